# amaranth: UnusedElaboratable=no
"""A design that cannot finish is refused from its layout, before it is assembled."""

import logging

import pytest

from greenmachine.cli.main import main
from greenmachine.flow.size import count_operators, notice_long_run, require_feasible
from greenmachine.flow.verilog.cells import flatten
from greenmachine.rtl import Decoder, UciDecoder
from greenmachine.sim.check.references import reference_for


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        ("decode rm:12 WORD --engine rtl", "use --engine model or fewer lanes"),
        ("decode rm:12 WORD --engine compiled", "use --engine model or fewer lanes"),
        ("check rm:12", "use fewer lanes"),
        ("verilog rm:12", "an export takes up to"),
        ("report rm:12", "synthesis takes up to"),
    ],
)
def test_a_huge_design_is_refused_unassembled(command, cure, tmp_path, monkeypatch, capsys):
    monkeypatch.delattr(Decoder, "assemble")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "WORD").write_text("0" * 4096)
    assert main([*command.split(), "--lanes", "4096"]) == 2
    assert cure in capsys.readouterr().err


def test_a_refusal_names_the_other_simulator_where_that_can():
    with pytest.raises(ValueError, match="use --engine model or --engine rtl or fewer lanes"):
        require_feasible(Decoder("rm:11", lanes=2048), "compiled", instead=("model", "rtl"))


def test_only_a_large_design_gets_a_notice(caplog):
    caplog.set_level(logging.INFO, "greenmachine")
    for core in (Decoder("nr:11", lanes=32), Decoder("rm:12"), Decoder("hqc-128", lanes=8)):
        require_feasible(core, "compiled")
    assert not caplog.messages
    require_feasible(Decoder("rm:10", lanes=1024), "rtl")
    assert "may take minutes" in caplog.text


def test_a_long_run_gets_a_notice():
    core = Decoder("mariner9")
    assert notice_long_run(core, "rtl", 10**5)
    assert not notice_long_run(core, "rtl", 600) and not notice_long_run(core, "compiled", 10**5)


def test_short_packets_in_a_long_build_get_no_notice():
    core = UciDecoder()
    assert not notice_long_run(core, "rtl", 600, reference_for(core).usual_clocks)


@pytest.mark.parametrize(
    ("name", "lanes"), [("rm:4", 16), ("rm:6", 2), ("nr:8:20", 4), ("paley:12", 2)]
)
def test_the_estimate_is_near_the_netlists_count(name, lanes):
    core = Decoder(name, soft_bits=4, lanes=lanes)
    adders = sum(cell.kind in ("add", "sub") for cell in flatten(core).cells)
    assert adders / 3 < count_operators(core) < 3 * adders
