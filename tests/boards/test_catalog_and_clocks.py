"""Boards by name and by class, and their clocks against IceStorm's own calculator."""

import re
import subprocess
import sys
from itertools import pairwise

import pytest
from helpers import needs

from greenmachine.boards.catalog import BOARDS, Board, find_board
from greenmachine.boards.clock import possible_clocks, usable_clocks
from greenmachine.codes import InputError

PRIMER = "amaranth_boards.tang_primer_20k:TangPrimer20kDockPlatform"


@pytest.mark.parametrize(
    ("name", "device", "pll", "has_uart", "led_pins"),
    [
        ("icebreaker", "up5k", "SB_PLL40_PAD", True, ["37", "11"]),
        ("iCEstick", "hx1k", "SB_PLL40_CORE", True, ["95", "99"]),
        ("hx8k", "hx8k", "SB_PLL40_CORE", True, ["C3", "B3"]),
        ("icesugar", "up5k", "SB_PLL40_PAD", True, ["41", "40"]),
        ("upduino_v3", "up5k", "SB_PLL40_CORE", False, ["39", "41"]),
        ("ulx3s-12f", "ecp5-12k", "EHXPLLL", True, ["B2", "C2"]),
        ("ULX3S-85F", "ecp5-85k", "EHXPLLL", True, ["B2", "C2"]),
        ("tang_nano_9k", "gw1nr-9", "rPLL", True, ["10", "11"]),
        (PRIMER, "gw2a-18", "rPLL", True, ["C13", "A13"]),
        ("amaranth_boards.ulx3s:ULX3S_45F_Platform", "ecp5-45k", "EHXPLLL", True, ["B2", "C2"]),
        ("amaranth_boards.nandland_go:NandlandGoPlatform", "hx1k", None, True, ["56", "57"]),
        ("amaranth_boards.tinyfpga_bx:TinyFPGABXPlatform", "lp8k", "SB_PLL40_CORE", False, ["B3"]),
    ],
)
def test_a_board_s_facts_come_from_its_platform(name, device, pll, has_uart, led_pins):
    board = find_board(name)
    assert (board.device.name, board.pll, board.has_uart) == (device, pll, has_uart)
    assert [led.io.metadata[0].name for led in board.request_leds(board.platform())] == led_pins


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("arty", "unknown board 'arty'; the boards are icebreaker"),
        ("no_such_file.py:Mine", "cannot load no_such_file.py"),
        ("amaranth_boards.icestick:Mine", "defines no 'Mine'"),
        ("amaranth_boards.arty_a7:ArtyA7_35Platform", "no iCE40 platform class"),
        ("amaranth_boards.tang_nano:TangNanoPlatform", "its part is GW1N-LV1QN48C6/I5, not one of"),
        ("amaranth.vendor:LatticeICE40Platform", "cannot use the board"),
    ],
)
def test_an_unusable_board_is_refused_with_the_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        find_board(name)


@needs("icepll")
@pytest.mark.parametrize("name", ["icebreaker", "upduino-v3"])
def test_icepll_can_make_the_same_clocks(name):
    clocks = [clock for clock in possible_clocks(BOARDS[name]) if clock.pll]
    for clock in clocks[::9]:
        divr, divf, divq = clock.dividers
        assert clock.reference_mhz * (divf + 1) / (divr + 1) / 2**divq == pytest.approx(clock.mhz)
        command = ["icepll", "-i", str(clock.reference_mhz), "-o", str(clock.mhz)]
        achieved = re.search(
            r"([\d.]+) MHz \(achieved", subprocess.check_output(command, text=True)
        )
        assert float(achieved[1]) == pytest.approx(clock.mhz, abs=1e-3)
    assert len(clocks) > 100


@pytest.mark.parametrize(("package", "has_pll"), [("QN84", False), ("CM81", True)])
def test_which_packages_of_the_1k_parts_have_a_pll(package, has_pll):
    platform = type(
        "Mine", (BOARDS["icestick"].platform,), {"device": "iCE40LP1K", "package": package}
    )
    assert bool(Board("mine", "Mine", platform).pll) == has_pll


@pytest.mark.parametrize(("name", "fastest"), [("icebreaker", 1), ("upduino-v3", 1.1)])
def test_a_design_must_meet_a_period_that_jitter_has_shortened(name, fastest):
    for clock in possible_clocks(BOARDS[name]):
        assert 1 / clock.required_mhz == pytest.approx(0.975 / (fastest * clock.mhz))


def test_the_ecp5_s_pll_keeps_to_its_data_sheet():
    clocks = possible_clocks(BOARDS["ulx3s-12f"])
    for clock in (clock for clock in clocks if clock.pll):
        clki_div, clkop_div, clkos_div = clock.dividers
        vco = 25 / clki_div * clkop_div
        assert 25 / clki_div >= 10 and 400 <= vco <= 800
        assert vco / clkos_div == pytest.approx(clock.mhz)
    assert max(b.mhz / a.mhz for a, b in pairwise(clocks) if b.mhz < 300) < 1.025


def test_the_primer_s_leds_are_on_pins_that_the_bitstream_frees():
    assert {"done", "ready"} <= set(find_board(PRIMER).device.freed)


def test_a_tang_nano_20k_whose_rgb_led_is_serial(nano_20k):
    board = find_board(nano_20k)
    assert (board.device.name, board.device.die) == ("gw2a-18", "GW2A-18C")
    assert [led.io.metadata[0].name for led in board.request_leds(board.platform())] == ["15", "16"]


@pytest.mark.parametrize(
    ("name", "device"), [("tang-nano-9k", "GW1NR-9 C6/I5"), (PRIMER, "GW2A-18 C8/I7")]
)
def test_apycula_s_calculator_can_make_the_gowin_s_clocks(name, device, monkeypatch, capsys):
    gowin_pll = pytest.importorskip("apycula.gowin_pll")
    clocks = [clock for clock in possible_clocks(find_board(name)) if clock.pll]
    for clock in clocks[::23]:
        monkeypatch.setattr(
            sys, "argv", ["gowin_pll", "-d", device, "-i", "27", "-o", str(clock.mhz)]
        )
        gowin_pll.main()
        theirs = re.findall(r"DIV_SEL\((\d+)\)", capsys.readouterr().out)
        assert tuple(map(int, theirs)) == clock.dividers
    assert len(clocks) > 100


def test_a_wanted_clock_is_never_exceeded():
    assert [clock.mhz for clock in usable_clocks(BOARDS["icestick"], 115200, 100)] == [99]


def test_every_usable_clock_makes_the_baud_rate():
    for clock in usable_clocks(BOARDS["icebreaker"], 3_000_000):
        assert abs(clock.mhz / round(clock.mhz / 3) / 3 - 1) <= 0.01


@pytest.mark.parametrize(
    ("mhz", "baud", "cause"),
    [
        (400, 9600, "cannot make 400 MHz; the nearest that it can make is 270 MHz"),
        (14, 9600, "is 12 or 16.125 MHz"),
        (16.5, 1_000_000, "3.1% off"),
    ],
)
def test_refuses_what_the_pll_or_the_baud_rate_cannot_do(mhz, baud, cause):
    with pytest.raises(InputError, match=cause):
        usable_clocks(BOARDS["icebreaker"], baud, mhz)
