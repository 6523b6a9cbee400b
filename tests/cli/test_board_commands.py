"""``boards``, ``build``, ``program`` and ``virtual-board``, as a user runs them."""

import hashlib
import json
import os
import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import greenmachine, needs

from greenmachine.boards import build as building
from greenmachine.boards.catalog import BOARDS
from greenmachine.cli.main import main
from greenmachine.codes import CheckFailed, InputError, parse_code
from greenmachine.files.writing import write_folder
from greenmachine.flow.families.gowin import Gowin
from greenmachine.flow.families.gowin_timing import time_routed
from greenmachine.flow.families.ice40 import Ice40
from greenmachine.sim import tester

CORE = ["mariner9", "--soft-bits", 4]
SMALL = ["rm:2", "--no-tester", "--board", "icestick"]


def succeeds(*arguments, **options):
    result = greenmachine(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def path_with(folder, name, script):
    """An environment in which a shell script of that name is first on the PATH."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_boards_lists_them_all():
    boards = [json.loads(line) for line in succeeds("boards", "--json").splitlines()]
    assert [board["uart"] for board in boards] == [True] * 4 + [False] + [True] * 3
    names = [line.split()[0] for line in succeeds("boards").splitlines()[1:]]
    assert names == [board["name"] for board in boards]


@needs("icebox_vlog", "iverilog")
@pytest.mark.slow
@pytest.mark.slow
def test_the_icebreaker_bitstream_meets_its_clock_and_works(tmp_path):
    options = ["--board", "icebreaker", "-o", tmp_path, "--verify", "--json"]
    built = json.loads(succeeds("build", *CORE, *options))
    assert (tmp_path / "top.bin").stat().st_size > 100_000
    assert 0.85 * built["fmax_mhz"] < built["clock_mhz"] <= 0.975 * built["fmax_mhz"]
    assert built["words_per_second"] == round(built["clock_mhz"] * 1e6 / 32)
    assert built["tester"]
    assert built["verified"]["decoded"] > 0
    assert built["verified"]["bit_time_ns"] == pytest.approx(1000, rel=0.01)


@needs("iverilog")
@pytest.mark.parametrize(
    ("board", "name", "loader"),
    [
        ("ulx3s-12f", "top.bit", "-b ulx3s -m"),
        ("tang-nano-9k", "top.fs", "-b tangnano9k"),
        pytest.param("ulx3s-85f", "top.bit", "-b ulx3s -m", marks=pytest.mark.slow),
    ],
)
def test_the_other_families_bitstreams(board, name, loader, tmp_path, monkeypatch, capsys):
    verify = building.verify_bitstream

    def verify_then_with_erased_ram(placed):
        verified, routed = verify(placed), placed.folder / "routed.json"
        routed.write_text(re.sub(r'("INIT(VAL|_RAM)_\w\w": )"\w+"', r'\1"0"', routed.read_text()))
        with pytest.raises(CheckFailed, match="fails in simulation: its LEDs"):
            verify(placed)
        return verified

    monkeypatch.setattr(building, "verify_bitstream", verify_then_with_erased_ram)
    (tmp_path / "top.bin").write_bytes(bytes.fromhex("7eaa997e"))  # From an earlier build.
    options = f"--no-tester --clock 24 --baud 3000000 --verify --json --board {board}".split()
    assert main(["build", "rm:1", *options, "-o", str(tmp_path)]) == 0
    built = json.loads(capsys.readouterr().out)
    assert built["bitstream"] == str(tmp_path / name)
    assert built["sha256"] == hashlib.sha256((tmp_path / name).read_bytes()).hexdigest()
    assert built["clock_mhz"] == 24 < built["fmax_mhz"]
    if board == "tang-nano-9k":
        assert built["fmax_mhz"] == round(time_routed((tmp_path / "top.sdf").read_text()).mhz, 2)
    assert built["verified"]["decoded"] > 0

    script = (
        f'case "$*" in "{loader} "*) for last; do :; done; cp "$last" "{tmp_path}/loaded"; esac'
    )
    monkeypatch.setenv("PATH", path_with(tmp_path / "bin", "openFPGALoader", script)["PATH"])
    monkeypatch.delenv("OPENFPGALOADER", raising=False)
    assert main(["program", str(tmp_path)]) == 0
    assert (tmp_path / "loaded").read_bytes() == (tmp_path / name).read_bytes()
    assert main(["program", str(tmp_path / "top.bin"), "--board", board]) == 2
    assert f"is no {BOARDS[board].device.family} bitstream" in capsys.readouterr().err


@pytest.mark.slow
def test_the_same_bitstream_twice_whatever_the_folder_or_the_yosys_on_the_path(tmp_path):
    spaces = tmp_path / "my fpga work"
    environment = path_with(spaces, "yosys", "exit 1") | {"TMPDIR": str(spaces)}
    text = succeeds("build", *SMALL, "--clock", 48, "-o", tmp_path / "first")
    succeeds("build", *SMALL, "--clock", 48, "-o", "second one", cwd=spaces, env=environment)
    first, second = tmp_path / "first" / "top.bin", spaces / "second one" / "top.bin"
    assert first.read_bytes() == second.read_bytes()
    assert re.search(r"logic cells +\d+ of 1280", text)
    assert re.search(r"clock +48 MHz.*\ncodewords per second +12,000,000", text)


def test_a_missed_clock_says_by_how_much_and_keeps_the_last_bitstream(tmp_path):
    write_folder(tmp_path, {"top.bin": "the last one"})
    before = contents(tmp_path)
    result = greenmachine("build", "rm:2", "--no-tester", "--clock", 264, "-o", tmp_path)
    assert result.returncode == 1
    reached, short = re.search(r"reaches (\S+) MHz, (\S+) MHz .* of 264", result.stderr).groups()
    assert float(reached) + float(short) == pytest.approx(264, abs=0.11)
    assert contents(tmp_path) == before


def released_build(folder):
    """A folder as version 1 of ``build.json`` describes it, with no other record."""
    manifest = {
        **{"code": "rm:2", "board": "icestick", "soft_bits": None, "lanes": 1, "tester": False},
        **{"baud": 1000000, "logic_cells": 500, "brams": 2, "fmax_mhz": 190.0, "clock_mhz": 48.0},
        **{"clocks_per_word": 4, "words_per_second": 12000000, "verified": None, "attempts": None},
        "sha256": hashlib.sha256(b"released").hexdigest(),
    }
    (folder / "build.json").write_text(json.dumps(manifest))
    (folder / "top.bin").write_bytes(b"released")
    (folder / "nextpnr.log").write_text("Info: Program finished normally.")


@pytest.fixture
def no_tools(monkeypatch):
    """Builds in no time. Each file holds the name of the code."""

    def place(design, board, clocks, baud, folder):
        folder.mkdir()
        for name in building.outputs(board):
            (folder / name).write_text(design.spec.code.name)
        usage = SimpleNamespace(logic_cells=1, brams=1)
        return SimpleNamespace(
            design=design, folder=folder, clock=clocks[0], usage=usage, fmax_mhz=100
        )

    monkeypatch.setattr(building, "place_fastest", place)
    for family in (Ice40, Gowin):
        monkeypatch.setattr(family, "make_bitstream", lambda part, folder: None)


@pytest.mark.parametrize("first", ["icestick", "tang-nano-9k"])
def test_a_build_replaces_earlier_ones_and_a_released_one(first, tmp_path, no_tools):
    released_build(tmp_path)
    for code, board in [("rm:1", first), ("rm:2", "tang-nano-9k"), ("rm:3", "icestick")]:
        assert main(["build", code, "--board", board, "-o", str(tmp_path)]) == 0
        assert (tmp_path / BOARDS[board].device.bitstream).read_text() == code
        assert json.loads((tmp_path / "build.json").read_text())["board"] == board


@pytest.mark.parametrize(
    ("earlier", "board", "name"),
    [
        *((None, "icestick", name) for name in ("top.bin", "build.json", "nextpnr.log")),
        *(("ours", "icestick", name) for name in ("top.bin", "build.json", "nextpnr.log")),
        ("released", "icestick", "top.bin"),
        ("released", "tang-nano-9k", "top.fs"),
        ("released", "tang-nano-9k", "top.sdf"),
    ],
)
def test_a_build_replaces_no_file_of_the_user_s(
    earlier, board, name, tmp_path, no_tools, monkeypatch, capsys
):
    if earlier == "ours":
        building.build("rm:1", board, tmp_path)
    elif earlier == "released":
        released_build(tmp_path)
    with (tmp_path / name).open("a") as file:
        file.write("\n")
    before = contents(tmp_path)
    monkeypatch.setattr(building, "place_fastest", pytest.fail)
    with pytest.raises(InputError, match=f"{name} would be replaced"):
        building.build("rm:2", board, tmp_path)
    assert main(["build", "rm:2", "--board", board, "-o", str(tmp_path)]) == 2
    assert f"{name} would be replaced" in capsys.readouterr().err
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("words", "wipes"), [("hqc-1", True), ("hqc-1 --no-wipe", False), ("rm:2 --wipe", True)]
)
def test_build_and_the_virtual_board_wipe_alike(words, wipes, tmp_path, no_tools, monkeypatch):
    assert main(["build", *words.split(), "-o", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "build.json").read_text())["wipe"] is wipes
    monkeypatch.setattr(
        "greenmachine.cli.commands.virtual_board.VirtualBoard",
        lambda design, *_: SimpleNamespace(passed=design.wipes is wipes),
    )
    assert main(["virtual-board", *words.split(), "--board", "upduino-v3"]) == 0


def test_a_design_that_does_not_fit_says_by_how_much(tmp_path):
    options = [
        "--soft-bits",
        6,
        "--lanes",
        16,
        "--no-tester",
        "--board",
        "icestick",
        "-o",
        tmp_path / "out",
    ]
    result = greenmachine("build", "rm:4", *options)
    assert result.returncode == 1
    assert re.search(r"does not fit the hx1k: .* \d+ more than its", result.stderr)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_smallest_board_leaves_the_tester_out_and_says_so(tmp_path):
    options = ["--soft-bits", 8, "--board", "icestick", "--clock", 48, "-o", tmp_path, "--json"]
    result = greenmachine("build", "mariner9", *options)
    assert "leaving the tester out" in result.stderr
    assert json.loads(result.stdout)["tester"] is False


@pytest.mark.slow
def test_builds_for_a_platform_class_in_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from amaranth_boards.nandland_go import NandlandGoPlatform\n"
        "class Mine(NandlandGoPlatform): pass\n"
    )
    options = ["--board", "mine.py:Mine", "--verify", "--json"]
    built = json.loads(succeeds("build", "rm:3", *options, cwd=tmp_path))
    assert built["clock_mhz"] == 25  # Its package has no PLL.
    assert built["verified"]["decoded"] > 0


@pytest.mark.slow
@needs("icebox_vlog", "icebox_explain", "iceunpack", "iverilog")
def test_the_upduino_s_bitstream_lights_its_leds_with_2_ma(tmp_path):
    assert building.build("rm:2", "upduino-v3", tmp_path, tester=False, verify=True).verified
    subprocess.run(["iceunpack", "top.bin", "top.asc"], cwd=tmp_path, check=True)
    tiles = subprocess.check_output(["icebox_explain", "top.asc"], cwd=tmp_path, text=True)
    bits = {
        (y, bit)
        for y, tile in re.findall(r"\.ipcon_tile 0 (\d+)\n(.*?)\n\n", tiles, re.DOTALL)
        for bit in re.findall(r"IpConfig CBIT_(\d)", tile)
    }
    # By IceStorm's database: half-current mode, the enable, and one step for channels 0 and 2.
    assert bits == {("28", "4"), ("28", "5"), ("28", "6"), ("30", "2")}
    assert "PINTYPE" not in tiles


@needs("icebox_vlog", "iverilog")
def test_verify_fails_a_bitstream_with_a_fault(tmp_path, monkeypatch):
    pack = Ice40.make_bitstream

    def erase_block_ram_then_pack(part, folder):
        layout = (folder / "top.asc").read_text()
        erased = re.sub(r"(?m)^[0-9a-f]{64}$", "0" * 64, layout)
        (folder / "top.asc").write_text(erased)
        pack(part, folder)

    monkeypatch.setattr(Ice40, "make_bitstream", erase_block_ram_then_pack)
    with pytest.raises(CheckFailed, match="fails in simulation: its LEDs"):
        building.build("rm:2", "icestick", tmp_path, clock_mhz=24, tester=False, verify=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--board", "arty"], "unknown board 'arty'"),
        (["--clock", 999], "cannot make 999 MHz"),
        (["--clock", 12, "--baud", 3_000_000], "lower --baud"),
        (["--lanes", 3], "power of two"),
        (["-o", __file__], "not a folder"),
    ],
)
def test_build_refuses_bad_input_at_once(tmp_path, options, cause):
    result = greenmachine("build", "mariner9", *options, cwd=tmp_path)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr


@pytest.mark.parametrize("command", ["build", "virtual-board"])
@pytest.mark.parametrize("option", ["--iq", "--soft-output", "--false-alarm 0.01", "--runner-up"])
def test_what_the_link_cannot_carry_is_refused(command, option, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([command, "mariner9", "--soft-bits", "4", *option.split()]) == 2
    assert f"cannot carry {option.split()[0]}:" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.fixture
def built(tmp_path):
    """A folder like those that ``build`` writes. No test here can reach a real programmer."""
    bitstream = bytes.fromhex("ff0000ff7eaa997e") + bytes(100)
    (tmp_path / "top.bin").write_bytes(bitstream)
    manifest = {"board": "hx8k", "sha256": hashlib.sha256(bitstream).hexdigest()}
    (tmp_path / "build.json").write_text(json.dumps(manifest))
    return tmp_path


def test_program_runs_the_board_s_programmer(built):
    script = f'test "$1" = -S && cp "$2" "{built}/loaded"'
    environment = path_with(built / "bin", "iceprog", script) | {"ICEPROG": "iceprog"}
    succeeds("program", built, env=environment)
    assert (built / "loaded").read_bytes() == (built / "top.bin").read_bytes()


def test_program_reports_a_programmer_that_fails(built):
    environment = path_with(built / "bin", "iceprog", "exit 2") | {"ICEPROG": "iceprog"}
    result = greenmachine("program", built, env=environment)
    assert result.returncode == 1
    assert "plugged in" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["."], "iceprog, was not found; install IceStorm"),
        ([".", "--board", "icestick"], "built for hx8k, not for icestick"),
        (["build.json"], "no iCE40 bitstream"),
        (["elsewhere"], "there is no bitstream"),
    ],
)
def test_program_says_what_is_missing(built, arguments, cause):
    environment = {**os.environ, "PATH": str(built), "ICEPROG": "iceprog"}
    result = greenmachine("program", *arguments, cwd=built, env=environment)
    assert result.returncode == 2
    assert cause in result.stderr


@needs("c++")
def test_every_command_runs_on_the_virtual_board():
    command = [sys.executable, "-m", "greenmachine.cli", "virtual-board", *map(str, CORE)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            board = ["--engine", "board", "--port", process.stdout.readline().strip()]
            words = np.random.default_rng(0).integers(-8, 8, (40, 32))
            ber = ["ber", *CORE, "--channel", "awgn", "--points", 1, "--words", 200, "--json"]
            for arguments, text in [
                (["encode", "mariner9", "-"], "0\n17\n63\n"),
                (["decode", *CORE, "-", "--json"], "\n".join(map(str, words.tolist()))),
                (ber, ""),
            ]:
                assert succeeds(*arguments, *board, input=text) == succeeds(*arguments, input=text)

            counted = json.loads(succeeds(*ber, *board, "--on-chip", "--seed", 5))
            trial = {"channel": "awgn", "point": 1, "words": 200, "seed": 5}
            predicted = tester.predict(parse_code("mariner9"), soft_bits=4, **trial)
            assert {key: counted[key] for key in vars(predicted)} == vars(predicted)

            refused = greenmachine("decode", "rm:4", "-", *board, input="0" * 16)
            assert (refused.returncode, refused.stdout) == (2, "")
            assert "holds mariner9" in refused.stderr
        finally:
            process.terminate()
    assert process.returncode == 0
