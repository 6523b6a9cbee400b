"""The Gowin's timing and carry chains, on netlists small enough to work out on paper."""

import json
from importlib.resources import files

import pytest

from greenmachine.boards.verify import gowin, routed
from greenmachine.codes import CheckFailed
from greenmachine.flow.families.catalog import find_device
from greenmachine.flow.families.gowin_timing import time_routed

FLIP_FLOP = """(IOPATH CLK Q (333:395:458) (333:395:458))
(SETUPHOLD (posedge D) (posedge CLK) (250:324:399) (0:0:0))"""
LUT_RAM = "(IOPATH CLK DO\\[0\\] (321:356:392) (321:356:392))"


def sdf(kind, arcs, *wires, late=0):
    """The cell ``x$`` and two flip-flops, the second clocked ``late``. A wire takes 1 ns."""
    cells = [("rPLL", "pll", ""), ("DFF", "a", FLIP_FLOP), ("DFF", "b", FLIP_FLOP)]
    clocks = {"a/CLK": 260, "b/CLK": 260 + late, "x\\$/CLK": 260, "x\\$/CLKB": 260}
    links = [("pll/CLKOUT", pin, time) for pin, time in clocks.items() if "LUT" not in kind]
    links = links or [("pll/CLKOUT", pin, clocks[pin]) for pin in ("a/CLK", "b/CLK")]
    links += [(*wire.replace("x/", "x\\$/").split(), 1000) for wire in wires]
    lines = [f"(INTERCONNECT {a} {b} (1:2:{time}) (1:2:{time}))" for a, b, time in links]
    for cell in [*cells, (kind, "x\\$", arcs)]:
        lines.append('(CELL\n(CELLTYPE "{}")\n(INSTANCE {})\n{})'.format(*cell))
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("kind", "arcs", "wires", "period"),
    [
        ("LUT4", "(IOPATH I3 F (1:2:7) (1:2:9))", ["a/Q x/I3", "x/F b/D"], 458 + 2009 + 399),
        ("LUT4", "", ["a/Q x/I3", "x/F b/D"], 458 + 2625 + 399),
        ("LUT3", "", ["a/Q x/I1", "a/Q x/I2", "x/F b/D"], 458 + 3098 + 399),
        ("DP", "", ["x/DOB1 b/D"], 3460 + 1000 + 399),
        ("DP", "", ["a/Q x/ADB3"], 458 + 1000 + 43),
        ("DP", "", ["a/Q x/DIB0"], 458 + 1000 + 43),
        ("RAM16SDP4", LUT_RAM, ["a/Q x/DI\\[0\\]"], 458 + 1000 + 43),
    ],
)
def test_a_path_is_timed_with_or_without_its_arcs(kind, arcs, wires, period):
    assert time_routed(sdf(kind, arcs, *wires)).period == period


@pytest.mark.parametrize(("device", "grade"), [("gw1nr-9", "C6/I5"), ("gw2a-18", "C8/I7")])
def test_the_missing_delays_are_apycula_s(device, grade):
    chipdb, part = pytest.importorskip("apycula.chipdb"), find_device(device)
    known = chipdb.load_chipdb(str(files("apycula") / f"{part.die}.msgpack.xz")).timing[grade]
    theirs = [known["lut"][f"{pin}_f"] for pin in "abcd"]
    theirs += [known["bram"]["clkb_dob_bypass"], known["bram"]["clkb_adb_set"]]
    lut, *rams = part.delays
    assert [*lut, *rams] == pytest.approx([1000 * max(delays) for delays in theirs], abs=1.5)


def test_a_late_clock_leaves_more_time():
    assert time_routed(sdf("LUT4", "", "a/Q b/D", late=100)).period == 458 + 1000 + 399 - 100


def test_a_cell_with_unknown_delays_gives_no_clock():
    with pytest.raises(CheckFailed, match=r"no delay for A0, DOUT0 of the MULT9X9 x\$"):
        time_routed(sdf("MULT9X9", "", "a/Q x/A0", "x/DOUT0 b/D"))


def chain_head(folder, table, **carry_in):
    alu = {
        "type": "ALU",
        "parameters": {"RAW_ALU_LUT": f"{table:032b}"},
        "attributes": {},
        "connections": {"I0": [2], "COUT": [3], "SUM": [], **carry_in},
    }
    top = {"cells": {"head": alu}, "ports": {}}
    (folder / "routed.json").write_text(json.dumps({"modules": {"top": top}}))
    return folder / "routed.json"


@pytest.mark.parametrize("carry_in", [{}, {"CIN": []}])
def test_a_carry_that_depends_on_an_open_input_is_refused(tmp_path, carry_in):
    netlist = chain_head(tmp_path, 0x505A, **carry_in)  # COUT = I0 | CIN.
    with pytest.raises(CheckFailed, match="carry-in that nothing drives"):
        routed.to_verilog(netlist, gowin.CELLS)
    with pytest.raises(CheckFailed, match="carry-in that nothing drives"):
        find_device("gw1nr-9").make_bitstream(tmp_path)


@pytest.mark.parametrize(("table", "carry_in"), [(0x000A, {}), (0x505A, {"CIN": [4]})])
def test_a_sound_carry_is_taken(tmp_path, table, carry_in):
    assert "assign n3 =" in routed.to_verilog(chain_head(tmp_path, table, **carry_in), gowin.CELLS)
