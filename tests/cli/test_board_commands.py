"""``boards``, ``build``, ``program`` and ``virtual-board``, as a user runs them."""

import hashlib
import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from helpers import greenmachine, needs

from greenmachine.boards import build as building
from greenmachine.boards.catalog import BOARDS
from greenmachine.cli.main import main
from greenmachine.codes import CheckFailed, parse_code
from greenmachine.flow.families.ice40 import Ice40
from greenmachine.sim import tester

CORE = ["mariner9", "--soft-bits", 4]
SMALL = ["rm:2", "--no-tester", "--board", "icestick"]


def succeeds(*arguments, **options):
    result = greenmachine(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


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
    (tmp_path / "top.bin").write_text("the last one")
    result = greenmachine("build", "rm:2", "--no-tester", "--clock", 264, "-o", tmp_path)
    assert result.returncode == 1
    reached, short = re.search(r"reaches (\S+) MHz, (\S+) MHz .* of 264", result.stderr).groups()
    assert float(reached) + float(short) == pytest.approx(264, abs=0.11)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["the last one"]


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
