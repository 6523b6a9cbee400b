import re
import shutil

import pytest
from helpers import ROOT

from benchmarks import tables
from benchmarks.__main__ import main


def test_each_table_has_one_place_and_each_place_a_table():
    pages = "".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    places = re.findall(r"<!-- ([\w-]+) -->\n(?:\|.*\n)*<!-- end -->", pages)
    assert sorted(places) == sorted(tables.discover())


def test_the_derived_tables_follow_the_measured_ones():
    derived = {name: table for name, table in tables.discover().items() if table.derived}
    assert "headline" in derived
    for name, table in derived.items():
        assert tables.locate(name)[1][0] == tables.markdown(table.rows())


@pytest.fixture
def manual(tmp_path, monkeypatch):
    tables.discover()
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    shutil.copy(ROOT / "README.md", tmp_path)
    monkeypatch.setattr(tables, "ROOT", tmp_path)
    monkeypatch.setattr(tables, "_TABLES", dict(tables.discover()))
    return tmp_path


def test_a_new_table_is_measured_alone_into_its_own_page(manual):
    tables.table("new")(lambda: iter([("what", "count"), ("a\\1", 1234)]))
    page = manual / "docs/new.md"
    page.write_text("Above\n<!-- new -->\n| old |\n<!-- end -->\nBelow\n")
    main(["new"])
    rows = "| what | count |\n| --- | --- |\n| a\\1 | 1,234 |\n"
    assert page.read_text() == f"Above\n<!-- new -->\n{rows}<!-- end -->\nBelow\n"
    assert tables.read("new") == [{"what": "a\\1", "count": "1,234"}]
    for other in ("README.md", "docs/performance.md"):
        assert (manual / other).read_text() == (ROOT / other).read_text()


def test_the_readme_takes_up_a_new_measurement(manual):
    rows = [row | {"median, MHz": "64.0"} for row in tables.read("seeds")]
    tables.write("seeds", tables.markdown([tuple(rows[0]), *(tuple(r.values()) for r in rows)]))
    main(["headline"])
    assert tables.read("headline")[0]["million codewords/s"] == "2.0"  # 32 clocks a word.


@pytest.mark.parametrize(("name", "cause"), [("homeless", "no page has"), ("nil", "unknown table")])
def test_a_mistake_is_found_before_anything_is_measured(manual, capsys, name, cause):
    tables.table("homeless")(lambda: pytest.fail("it was measured"))
    with pytest.raises(SystemExit):
        main([name])
    assert cause in capsys.readouterr().err
