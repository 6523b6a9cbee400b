"""The tables of the manual that a benchmark writes.

A table stands between ``<!-- NAME -->`` and ``<!-- end -->``, in the README or any page of
``docs``. The function that measures it is marked ``@table("NAME")``, in any file of this folder.
"""

import pkgutil
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from greenmachine.files.writing import replacing

ROOT = Path(__file__).parent.parent

Rows = Iterator[tuple[object, ...]]
"""The header, and then each row. A cell is text, or a number that is shown whole."""


@dataclass(frozen=True)
class Table:
    rows: Callable[[], Rows]
    derived: bool


_TABLES: dict[str, Table] = {}


def table(
    name: str, *, derived: bool = False
) -> Callable[[Callable[[], Rows]], Callable[[], Rows]]:
    """Register a table. A ``derived`` one only ``read``s others, and follows every run."""

    def register(rows: Callable[[], Rows]) -> Callable[[], Rows]:
        if name in _TABLES:
            raise ValueError(f"two tables are called {name!r}")
        _TABLES[name] = Table(rows, derived)
        return rows

    return register


def discover() -> dict[str, Table]:
    """Every table of this folder, by name."""
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name != "__main__":
            import_module(f"benchmarks.{module.name}")
    return _TABLES


def markdown(rows: Iterable[tuple[object, ...]]) -> str:
    cells = [[c if isinstance(c, str) else f"{c:,.0f}" for c in row] for row in rows]
    cells.insert(1, ["---"] * len(cells[0]))
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def locate(name: str) -> tuple[Path, re.Match[str]]:
    """The page that holds the table, and the table's text in it."""
    place = re.compile(rf"(?<=<!-- {re.escape(name)} -->\n)(\|.*\n)*(?=<!-- end -->)")
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        if found := place.search(page.read_text("utf-8")):
            return page, found
    raise LookupError(f"no page has a table between <!-- {name} --> and <!-- end -->")


def read(name: str) -> list[dict[str, str]]:
    """The rows that the manual shows now, each by the header's words."""
    header, _, *rows = (line[2:-2].split(" | ") for line in locate(name)[1][0].splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def write(name: str, text: str) -> None:
    page, old = locate(name)
    with replacing(page) as draft:
        draft.write_text(old.string[: old.start()] + text + old.string[old.end() :], "utf-8")
