"""Every command's outputs are checked before any work, and no input is lost."""

import json
import os
from importlib import import_module
from pathlib import Path

import pytest

from greenmachine.cli.main import COMMANDS, main

# Each command that has -o FILE. Where it takes a code, that is read from g.txt.
PRINTING = {
    "codes": "",
    "info": "g.txt",
    "design": "7 3",
    "matrix": "generator g.txt",
    "encode": "g.txt messages.txt",
    "decode": "g.txt words.txt",
    "explain": "g.txt words.txt",
    "explore": "g.txt",
    "ber": "g.txt --channel bsc --points 0.1 --words 10",
    "picture": "g.png --engine model",
    "check": "g.txt",
    "prove": "g.txt",
    "mutate": "g.txt",
    "vectors": "g.txt",
    "compare": "g.txt words.txt messages.txt",
    "verilog": "g.txt",
    "report": "g.txt",
    "boards": "",
}
OTHERS = {"build", "program", "virtual-board"}


def module(command):
    return import_module(f"greenmachine.cli.commands.{command.replace('-', '_')}")


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("v").mkdir()
    for name in ("g.txt", "g.png", "g.vcd", "g.gtkw", "v/top.v", "v/yosys.log", "v/build.json"):
        Path(name).write_text("1111\n0101\n0011\n")
    Path("v/vectors.csv").write_text("1,1,1,1\n0,1,0,1\n0,0,1,1\n")
    Path("words.txt").write_text("1111\n")
    Path("messages.txt").write_text("1\n")
    Path("loop.png").symlink_to("loop.png")
    os.link("g.txt", "twin.txt")


@pytest.fixture
def refusal(monkeypatch, capsys):
    """The message for a command line, which must be refused before it runs and change nothing."""

    def refuse(line):
        command, *arguments = line.split()
        monkeypatch.setattr(module(command), "run", lambda _: pytest.fail("it ran"))
        before = contents()
        assert main([command, *arguments]) == 2
        assert contents() == before
        return capsys.readouterr().err

    return refuse


def test_every_command_declares_its_files_and_is_tested_here():
    assert {*PRINTING, *OTHERS} == set(COMMANDS)
    assert all(callable(module(command).files) for command in COMMANDS)


@pytest.mark.parametrize("command", PRINTING)
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("new{}/", "it is a folder"),
        ("no/file{}", "No such file"),
        ("g.txt/file{}", "Not a directory"),
        ("x" * 300 + "{}", "too long"),
        ("out.vhd", "end"),
        ("out.xlsx", "end"),
    ],
    ids=lambda text: text[:16],
)
def test_an_unusable_name_is_refused(refusal, command, name, cause):
    name = name.format(".png" if command == "picture" else "")
    assert cause in refusal(f"{command} {PRINTING[command]} -o {name}")


@pytest.mark.parametrize("command", PRINTING)
def test_a_link_loop_is_refused(refusal, command):
    Path("loop").symlink_to("loop")
    name = "loop.png" if command == "picture" else "loop"
    assert "symbolic links" in refusal(f"{command} {PRINTING[command]} -o {name}")


@pytest.mark.parametrize(
    "line",
    [
        *(
            f"{command} {arguments} -o ./{name}"
            for command, arguments in PRINTING.items()
            for name in arguments.split()
            if name.endswith((".txt", ".png"))
        ),
        "info dual:g.txt -o twin.txt",
        "vectors v/vectors.csv --readmemh v",
        "verilog v/top.v --name top --package v",
        "check g.vcd --vcd g.vcd",
        "check g.gtkw --vcd g.vcd",
        "decode g.txt g.gtkw --engine rtl --vcd g.vcd",
        "explain g.txt g.png --plot g.png",
        "report rm:3 --liberty g.txt -o g.txt",
        "report v/yosys.log --logs v",
        "build v/build.json -o v",
        "ber g.png --channel bsc --points 0 --plot g.png",
    ],
)
def test_no_output_replaces_an_input(refusal, line):
    assert "would replace" in refusal(line)


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("verilog rm:2 --name top --package .", "top_tb.v"),
        ("verilog rm:2 --name top --package . -o top.v", "top.core"),
        ("verilog rm:2 --package .", ".greenmachine"),
        ("verilog rm:2 --prove", "export.vcd"),
        ("check rm:2 --vcd run.vcd", "run.gtkw"),
        ("vectors rm:2 --readmemh .", "words.hex"),
        ("picture", "mariner9.png"),
        ("prove rm:2", "export.vcd"),
        ("prove rm:2 --waveforms v", "v/output.vcd"),
        ("report rm:2 --logs .", "top.v"),
        ("build rm:2 -o .", "top.bin"),
    ],
)
def test_a_file_that_the_user_never_named_is_kept(refusal, line, name):
    Path(name).write_text("// My own, for greenmachine's decoder.\n")
    assert f"{name} would be replaced" in refusal(line)


@pytest.mark.parametrize(
    ("line", "name", "edited"),
    [
        ("verilog rm:{} --name top --package new", "new/top_tb.v", "{}// Mine.\n"),
        ("vectors rm:{} --readmemh new", "new/words.hex", "{}0\n"),
        ("check rm:{} --words 1 --vcd run.vcd", "run.gtkw", "[*] GTKWave Analyzer\n"),
        ("picture --engine model --size 1{}", "mariner9.png", "another"),
    ],
)
def test_what_we_wrote_is_replaced_until_the_user_changes_it(refusal, line, name, edited):
    assert main(line.format(1).split()) == 0
    first = Path(name).read_bytes()
    assert main(line.format(2).split()) == 0 and Path(name).read_bytes() != first
    Path(name).write_text(edited.format(Path(name).read_text("latin-1")))
    assert "would be replaced" in refusal(line.format(1))


def test_two_packages_share_a_folder_and_a_named_file_is_replaced():
    for name in ("one", "two", "one"):
        assert main(["verilog", "rm:1", "--name", name, "--package", "v"]) == 0
    assert main(["verilog", "rm:1", "--name", "top", "--package", "v", "-o", "v/top.v"]) == 0
    assert "module top" in Path("v/top.v").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "check rm:2 --vcd z -o z",
        "check rm:2 --vcd g.txt -o twin.txt",
        "verilog rm:2 --name top --package new -o new/top_tb.v",
        "vectors rm:2 --readmemh new/er -o new/er/../er/vectors.csv",
        "report rm:2 --logs new -o new/yosys.log",
    ],
)
def test_two_outputs_need_two_names(refusal, line):
    assert "name the same file" in refusal(line)


@pytest.mark.parametrize(
    "line",
    [
        "verilog rm:2 -o m.npy",
        "info rm:2 -o facts.csv",
        "decode rm:2 words.txt --json -o m.csv",
        "ber rm:2 --channel bsc --points 0 --csv -o r.json",
        "ber rm:2 --channel bsc --points 0 --json -o r.csv",
        "check rm:2 --vcd wave.fst",
    ],
)
def test_an_ending_promises_a_format(refusal, line):
    assert "promises" in refusal(line)


@pytest.mark.parametrize(
    "line",
    ["verilog rm:2 --package", "vectors rm:2 --readmemh", "report rm:2 --logs", "build rm:2 -o"],
)
def test_a_file_is_no_folder(refusal, line):
    assert "not a folder" in refusal(f"{line} g.txt/inside")


@pytest.mark.parametrize("command", ["info", "design", "matrix", "decode", "ber", "compare"])
def test_a_json_name_gets_json(command):
    assert main([command, *PRINTING[command].split(), "-o", "out.json"]) == 0
    assert isinstance(json.loads(Path("out.json").read_text()), dict)


def test_an_output_may_go_into_a_new_folder_of_the_same_command():
    assert main(["verilog", "rm:2", "--name", "top", "--package", "new", "-o", "new/x.v"]) == 0
    assert Path("new/x.v").read_text() == Path("new/top.v").read_text()


def test_a_failure_leaves_no_new_folder():
    assert main(["vectors", "nonsense", "--readmemh", "new/er"]) == 2
    assert not Path("new").exists()


@pytest.mark.parametrize(
    "line",
    [
        "info {}.txt -o {}",
        "verilog {}.txt -o {}",
        "ber {}.txt --channel bsc --points 0.1 --words 10 -o {} --plot {}.svg",
    ],
)
def test_names_need_not_be_utf8(line):
    name = os.fsdecode(b"caf\xe9")
    Path("g.txt").rename(f"{name}.txt")
    assert main(line.replace("{}", name).split()) == 0
    assert "caf" in Path(name).read_text(encoding="utf-8")
