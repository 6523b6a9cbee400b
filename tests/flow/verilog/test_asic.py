"""An export for an ASIC works from any state, and a header claims only the needs that there are."""

import re
import subprocess
from contextlib import suppress
from itertools import product
from pathlib import Path

import pytest
from helpers import make_core, needs

from greenmachine.cli.main import main
from greenmachine.codes import InputError
from greenmachine.design.cores import CORES
from greenmachine.design.options import flag
from greenmachine.design.spec import all_options, cores_taking
from greenmachine.rtl.decoder import Decoder

# A core gets the first of these that it takes. The first leaves entries of its table unwritten.
CODES = [
    "simplex:3",
    "nr:11:40",
    "rm:2:6",
    "parity:18",
    "hqc-1",
    "hqc-1:full",
    "product:extended-hamming:4",
    "dvbs2-header",
]
VALUES = {"false_alarm": 0.01, "attempts": 2, "iterations": 1}
SIZES = ("soft_bits", "lanes", "transform_lanes", "width", "target", "memory", "unquantized")


def smallest(kind, **options):
    """The arguments for each class of core that ``kind`` and ``options`` give for some code."""
    found = {}
    for code, given in product(CODES, [{"soft_bits": 3, **options}, options]):
        given = given | ({"lanes": 8} if code.startswith("hqc") else {})
        words = [flag(key) + f" {value}" * (value is not True) for key, value in given.items()]
        with suppress(InputError):
            core = make_core(kind, code, **given)
            found.setdefault(type(core), " ".join([code, "--core", kind, *words]))
    return found


def every_core_and_option():
    """Where none of ``CODES`` suits, the first stands in, so that its test fails with the cause."""
    for kind in CORES:
        plain = smallest(kind)
        yield from plain.values() or [f"{CODES[0]} --core {kind}"]
        for option in sorted(all_options().keys() - set(SIZES)):
            if kind in cores_taking(option) and CORES[kind].defaults.get(option) is not True:
                shapes = smallest(kind, **{option: VALUES.get(option, True)})
                yield from shapes.values() or [f"{CODES[0]} --core {kind} {flag(option)}"]


EVERY = list(every_core_and_option())
LARGE = [
    shape for shape in EVERY if re.search("^hqc|^rm:2:|^product|^dvbs2-header|--core uci ", shape)
]
SHAPES = [
    *(shape for shape in EVERY if shape not in LARGE),
    "nr:5:10 --soft-bits 4 --memory block --framed --tag-bits 3 --reset-low",
    "nr:4:10 --lanes 4 --memory none --framed --tag-bits 2",
    "rm:3 --soft-bits 3 --memory none",
    "paley:12 --soft-bits 3",
    "nr:7:20 --method blocks --soft-bits 3 --lanes 2 --framed",
    "hamming:3 --method trellis --soft-bits 3",
    "hamming:3 --method trellis --lanes 2",
]
MORE_SHAPES = [
    *LARGE,
    *(f"{s} --memory {memory}" for s in EVERY if s not in LARGE for memory in ("block", "none")),
    "mariner9 --soft-bits 4",
    "mariner9 --soft-bits 4 --memory none",
    "mariner9 --soft-bits 4 --lanes 8 --memory block",
    "mariner9 --lanes 32 --framed --tag-bits 16",
    "rm:1 --lanes 2 --framed --tag-bits 1 --runner-up",
    "rm:8 --soft-bits 4",
    "repetition:1",
    "repetition:5 --soft-bits 3 --framed",
    "projectors:1..7x3 --soft-bits 12 --lanes 2 --runner-up --memory block",
    "projectors:1..300,7,5 --soft-bits 3",
    "projectors:1..300,7,5 --core encoder",
    "dvbs2-pls --soft-bits 4 --tag-bits 2",
    "dvbs2-pls --core encoder --lanes 4 --tag-bits 4",
    "hqc-128 --lanes 8",
    "nr:7:20 --soft-bits 4",
    "nr:7:20 --soft-bits 4 --memory block",
    "nr:11:40 --soft-bits 4 --core programmable",
    "nr:5:10 --soft-bits 3 --lanes 2 --soft-output --runner-up",
    "nr:8:20 --soft-bits 4 --lanes 4 --framed --tag-bits 5",
    "nr:11 --soft-bits 4",
    "hamming:4 --runner-up --transform-lanes 8",
    "paley:20 --lanes 4 --framed",
    "paley:20 --core encoder",
    "paley:12 --core list",
    "rm:6 --core transform --width 9 --lanes 2 --framed --tag-bits 4 --memory block",
    "simplex:5 --core programmable --soft-bits 4 --framed --tag-bits 3",
    "nr:7:20 --core list --soft-bits 4 --lanes 4 --framed --tag-bits 3",
    "rm:4 --core peak --width 5 --lanes 2 --framed --tag-bits 2",
]


def run(command, folder):
    done = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def write_package(shape, name, folder):
    assert main(["verilog", *shape.split(), "--name", name, "--package", str(folder)]) == 0
    return Path(folder, f"{name}.v")


def in_icarus(name, folder):
    assert run(f"iverilog -g2001 -Wall -o {name}.vvp {name}.v {name}_tb.v", folder) == (0, "")
    return run(f"vvp -n {name}.vvp", folder)[1]


def in_verilator(names, folder, seeds):
    """What the testbenches print from each seed's random state. One build serves them all."""
    top = ["module all;"]
    for name in names:
        bench = Path(folder, f"{name}_tb.v").read_text()
        top = [re.sub(r'\$display\("PASS.*\s*\$finish;', "", bench), *top, f"{name}_tb {name}();"]
    done = " && ".join(f"{name}.phase == {name}.DONE" for name in names)
    top += [f'always @(posedge {names[0]}.clk) if ({done}) begin $display("PASS"); $finish; end']
    Path(folder, "all.v").write_text("\n".join([*top, "endmodule\n"]))
    random = "--x-initial unique --x-assign unique"
    quick = "-MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0 -MAKEFLAGS VM_PARALLEL_BUILDS=0"
    files = " ".join(f"{name}.v" for name in ["all", *names])
    status, output = run(f"verilator --binary {random} {quick} --top-module all {files}", folder)
    assert status == 0, output
    return [
        run(f"obj_dir/Vall +verilator+rand+reset+2 +verilator+seed+{s}", folder)[1] for s in seeds
    ]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("asic")


def packaged(shape, folder):
    """The module's name. Both simulators get the same files."""
    name = "asic_" + "_".join(re.findall(r"[a-z0-9]+", shape))
    if not Path(folder, f"{name}.v").exists():
        write_package(f"{shape} --target asic", name, folder)
    return name


@needs("iverilog", "verilator")
@pytest.mark.parametrize(
    "shape", [*SHAPES, *(pytest.param(shape, marks=pytest.mark.slow) for shape in MORE_SHAPES)]
)
def test_it_sets_nothing_and_passes_from_all_x(shape, folder):
    name = packaged(shape, folder)
    text = Path(folder, f"{name}.v").read_text()
    assert not re.search(r"initial|\(\*|zeros, as|iCE40|^ *reg [^;]*=", text, re.M)
    held = re.search(r"// Reset: +(\d+) clock", text)[1]
    assert f"RESET_CLOCKS = {held};" in Path(folder, f"{name}_tb.v").read_text()
    assert run(f"verilator --lint-only -Wall {name}.v", folder) == (0, "")
    assert (output := in_icarus(name, folder)).startswith("PASS"), output


@needs("verilator", "make", "g++")
@pytest.mark.parametrize(
    "shapes",
    [
        pytest.param(SHAPES[::4], id="a few"),
        pytest.param(SHAPES, id="some", marks=pytest.mark.slow),
        # Designs that share a build all run for as long as the slowest.
        pytest.param(MORE_SHAPES[len(LARGE) :], id="more", marks=pytest.mark.slow),
        *(pytest.param([shape], id=shape, marks=pytest.mark.slow) for shape in LARGE),
    ],
)
def test_it_passes_from_random_state(shapes, folder):
    for output in in_verilator([packaged(shape, folder) for shape in shapes], folder, range(1, 6)):
        assert output.startswith("PASS"), output


def spoil_ram(file):
    text, rams = re.subn(r"(_index\] = )\d+'h0;", r"\1$random;", file.read_text())
    file.write_text(text)
    return rams


@needs("iverilog")
@pytest.mark.parametrize(
    ("shape", "relies"),
    [
        ("nr:5:10 --soft-bits 3", True),
        ("nr:5:10 --soft-bits 3 --target ecp5", True),
        ("rm:3 --soft-bits 3", False),
        ("rm:2 --soft-bits 3 --core programmable", False),
    ],
)
def test_the_header_asks_for_zeroed_ram_only_where_other_contents_fail(shape, relies, tmp_path):
    file = write_package(shape, "dut", tmp_path)
    header = file.read_text().partition("\n\n")[0].replace("\n// ", " ")
    assert ("start as zeros" in header) == relies
    assert ("3 microseconds" in header) == ("ecp5" not in shape)
    assert spoil_ram(file)
    assert ("FAIL: output beat" if relies else "PASS") in in_icarus("dut", tmp_path)


@pytest.mark.parametrize("shape", ["rm:3 --core encoder", "nr:5:10 --memory none"])
def test_a_core_with_no_ram_asks_for_nothing_at_power_up(shape, capsys):
    assert main(["verilog", *shape.split()]) == 0
    assert not re.search("zeros|iCE40|microseconds", capsys.readouterr().out)


@needs("iverilog")
def test_the_testbench_holds_reset_for_just_as_long_as_the_header_says(tmp_path, monkeypatch):
    monkeypatch.setattr(Decoder, "reset_clocks", 3)
    file = write_package("rm:2 --target asic", "dut", tmp_path)
    text = file.read_text()
    assert "// Reset:      3 clocks with rst high" in text
    monitor = 'always @(posedge clk) if (rst) $write("r"); endmodule'
    file.write_text(text.replace("endmodule", monitor))
    assert in_icarus("dut", tmp_path).startswith("r" * 2 * 3 + "PASS")


def unreset(folder):
    """An export in which the output's valid flag has lost its reset."""
    file = write_package("rm:2 --target asic", "dut", folder)
    text, count = re.subn(r"if \(rst\) (o_valid <=)", r"if (rst && $time > 5) \1", file.read_text())
    assert count == 1
    file.write_text(text)


@needs("iverilog")
def test_icarus_finds_a_register_that_the_first_reset_misses(tmp_path):
    unreset(tmp_path)
    assert "X or Z" in in_icarus("dut", tmp_path)


@pytest.mark.slow
@needs("verilator", "make", "g++")
def test_verilator_finds_it_from_some_states(tmp_path):
    unreset(tmp_path)
    passed = {output.startswith("PASS") for output in in_verilator(["dut"], tmp_path, range(1, 21))}
    assert passed == {True, False}
