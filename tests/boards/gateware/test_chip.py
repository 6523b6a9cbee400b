"""What is on a board's pins, in the RTLIL that synthesis gets."""

import json
import re

import pytest

from greenmachine.boards.catalog import find_board
from greenmachine.boards.clock import possible_clocks
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.gateware.chip import Chip
from greenmachine.boards.gateware.top import Top
from greenmachine.design.spec import DecoderSpec
from greenmachine.flow.tools.programs import run_yosys

TINY = BoardDesign(DecoderSpec.of("rm:1"), tester=False)


@pytest.mark.parametrize(
    ("name", "channels"),
    [
        ("upduino-v3", ["0", "2"]),
        ("amaranth_boards.upduino_v2:UpduinoV2Platform", ["0", "2"]),
        ("icesugar", []),
        ("icebreaker", []),
    ],
)
def test_leds_with_no_resistor_get_the_driver_s_lowest_current(name, channels):
    board = find_board(name)
    chip = Chip(TINY, board, possible_clocks(board)[0], None)
    rtlil = board.platform().prepare(chip, debug_verilog=False).files["top.il"]
    assert sorted(re.findall(r'RGB(\d)_CURRENT "0b000001"', rtlil)) == channels
    assert ('CURRENT_MODE "0b1"' in rtlil) == bool(channels)
    plain_outputs = re.findall(r"\\D_OUT_0", rtlil)
    assert len(plain_outputs) == 2 - len(channels)


def test_reset_outlasts_the_settling_of_an_oscillator_that_is_a_tenth_fast():
    for clock in possible_clocks(find_board("upduino-v3"))[::40]:
        assert Top(TINY, clock, None).wait_clocks / (1.1 * clock.mhz) >= 100 - 1e-9


@pytest.mark.parametrize(
    "name", ["ulx3s-12f", "ulx3s-85f", "amaranth_boards.ulx3s:ULX3S_45F_Platform"]
)
def test_a_ulx3s_holds_its_esp32_s_gpio_0_high(name, tmp_path):
    board = find_board(name)
    platform, chip = board.platform(), Chip(TINY, board, possible_clocks(board)[0], None)
    rtlil = platform.prepare(chip, debug_verilog=False).files["top.il"]
    [port] = (port for port, pin, _ in platform.iter_port_constraints_bits() if pin == "L2")
    (tmp_path / "top.il").write_text(rtlil)
    run_yosys(
        "read_rtlil top.il; proc; flatten; opt_expr; opt_clean; write_json top.json", tmp_path
    )
    top = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]
    wiring = (cell["connections"] for cell in top["cells"].values())
    [pad] = (ports for ports in wiring if ports.get("O") == top["ports"][port]["bits"])
    assert (pad["I"], pad["T"]) == (["1"], ["0"])
