"""``check --verilog`` on a decoder written apart from ours, and on faults planted in it."""

import json
import re
from pathlib import Path

import pytest
from helpers import ROOT, needs

from greenmachine.cli.main import main
from greenmachine.codes import InputError
from greenmachine.rtl import Decoder
from greenmachine.sim.check import check_decoder, check_verilog

pytestmark = needs("iverilog")

RIGHT = (ROOT / "examples" / "rm3_decoder.v").read_text()
WRONG_RESULT = r"full rate: word \d+, clock \d+: the result is"
TAKE = "if (m_axis_tvalid && m_axis_tready) m_axis_tvalid <= 1'b0;"
ZEROED = {"[2:0] position;": "[2:0] position = 0;", "reg searching;": "reg searching = 0;"}
ZEROED |= {"reg        m_axis_tvalid,": "reg m_axis_tvalid = 0,"}

FAULTS = {
    "overflow": ({"signed [7:0] score": "signed [5:0] score"}, WRONG_RESULT),
    "a skipped index": (
        {"trial <= trial + 1": "trial <= trial + 1 + (trial == 4)"},
        "every message: .*has message=5,",
    ),
    "a wrong sign": ({"^ trial[3] ?": "^ trial[3] ^ (i == 5) ?"}, WRONG_RESULT),
    "unsigned samples": ({"{4{word[4*i+3]}}": "4'd0"}, WRONG_RESULT),
    "a halved score": ({"{best, 1'b0": "{best >>> 1, 1'b0"}, WRONG_RESULT),
    "never ambiguous": ({"1'b0, tied}": "2'd0}"}, r"ambiguous=0.*the model has.*ambiguous=1"),
    "no tlast": ({"m_axis_tlast = 1'b1": "m_axis_tlast = 1'b0"}, "last=0; the model"),
    "bits above the message": ({"{4'd0, winner}": "{tied, 3'd0, winner}"}, WRONG_RESULT),
    "a result lost in a stall": (
        {TAKE: "if (m_axis_tvalid) m_axis_tvalid <= 1'b0;"},
        "output pauses: .*(changed before it was taken|has not come)",
    ),
    "a result overwritten in a stall": ({" && !m_axis_tvalid;": ";"}, "(pauses|stall): "),
    "a result given twice": (
        {TAKE: "if (m_axis_tvalid && m_axis_tready && s_axis_tvalid) m_axis_tvalid <= 1'b0;"},
        "an output too many|the result is",
    ),
    "valid waits for ready": (
        {
            "output reg        m_axis_tvalid,": "output wire m_axis_tvalid_,",
            "reg tied;": "reg tied, m_axis_tvalid; assign m_axis_tvalid_ = m_axis_tvalid & READY;",
            "READY": "m_axis_tready",
        },
        "not offered while ready is low",
    ),
    "valid is ignored": ({"s_axis_tvalid && s_axis_tready": "s_axis_tready"}, "input pauses: "),
    "a count survives a reset": (ZEROED | {"position <= 0;": ""}, "after a reset when empty: "),
    "a result survives a reset": (
        ZEROED | {"            m_axis_tvalid <= 1'b0;": ""},
        "after a reset when full: ",
    ),
    "an X in a result": (
        {"{4'd0, winner}": "{4'd0, winner == 9 ? 4'bx : winner}"},
        "m_axis_tdata is X or Z while the output is valid: 0000xxxx",
    ),
    "an X on a handshake": ({"searching <= 1'b0;": ""}, "word 0, clock 0: s_axis_tready is X"),
    "a hang": ({"trial == 15": "trial == 15 && winner != 9"}, "the design hangs"),
    "an early finish": ({TAKE: TAKE + " if (winner == 9) $finish;"}, "the simulation ends"),
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edited(edits, text=RIGHT):
    for old, new in edits.items():
        assert old in text
        text = text.replace(old, new)
    return text


@pytest.fixture
def check(capsys):
    def run(text, *options, name="mine.v", top="rm3_decoder"):
        Path(name).write_text(text)
        shape = ["rm:3", "--soft-bits", "4", "--words", "40"]
        status = main(["check", *shape, f"--verilog={name}", "--top", top, *options])
        return status, *capsys.readouterr()

    return run


def test_a_right_decoder_passes_and_is_timed(check):
    # Eight beats, sixteen trials, and a clock for the result to leave.
    timing = "latency 17 clocks, 25 clocks a word"
    assert check(RIGHT) == (0, f"rm:3: 40 words, 0 mismatches (rm3_decoder)\n{timing}\n", "")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(check, fault):
    edits, complaint = FAULTS[fault]
    ports = ["--port", "m_axis_tvalid=m_axis_tvalid_"] * (fault == "valid waits for ready")
    status, out, err = check(edited(edits), "--json", *ports)
    details = json.loads(out)["details"]
    lines = ["{scenario}: word {word}, clock {clock}: {problem}".format(**d) for d in details]
    assert status == 1 and any(re.search(complaint, line) for line in lines), lines[-5:]
    first = details[0]
    assert len(first["samples"]) == 8
    assert f"word {first['word']} is {' '.join(map(str, first['samples']))}\n" in err


def test_strict_holds_ties_to_the_codes_rule(check):
    assert check(RIGHT, "--strict")[0] == 1
    ranked = {"tied <= 1'b1;": "{tied, winner} <= {1'b1, FIRST};"}
    ranked["FIRST"] = "trial[2:0] < winner[2:0] ? trial : winner"
    assert check(edited(ranked), "--strict")[0] == 0


def test_a_loop_in_no_time_is_reported(check, monkeypatch):
    monkeypatch.setattr("greenmachine.sim.bench.verilog._SECONDS_OF_SILENCE", 1)
    status, _, err = check(edited({TAKE: TAKE + " while (m_axis_tvalid) i = i + 1;"}))
    assert status == 1 and "full rate: word 0, clock 16: the design hangs" in err


def test_a_failure_has_its_waveform_and_the_designs_last_words(check):
    status, _, err = check(edited({TAKE: TAKE + ' if (tied) $fatal(1, "a tie");'}), "--vcd=w.vcd")
    assert status == 1 and re.search(r"printed: .*mine\.v:\d+: a tie", err)
    waves = Path("w.vcd").read_text()
    shown = re.findall(r"^greenmachine_bench\.(\w+)", Path("w.gtkw").read_text(), re.M)
    assert len(shown) == 12 and all(f" {name} " in waves for name in shown)
    assert f"b{int.from_bytes(b'full rate', 'big'):b} " in waves


WRAPPER = """`default_nettype none
module other (input wire aclk, aresetn, enable, input wire [7:0] \\in.data , input wire in_valid,
              output wire [3:0] bit, output wire done);
    wire [7:0] message;
    ours inner (.clk(aclk), .rst(!aresetn), .s_axis_tdata(\\in.data ),
        .s_axis_tvalid(in_valid & enable), .m_axis_tdata(message), .m_axis_tvalid(done),
        .m_axis_tready(1'b1));
    assign bit = message;
endmodule
"""
RENAMED = "clk=aclk rst=~aresetn s_axis_tdata=in.data s_axis_tvalid=in_valid m_axis_tdata=bit "
RENAMED += "m_axis_tvalid=done s_axis_tready= m_axis_tready= 1=enable"


@pytest.mark.parametrize("simulator", ["icarus", pytest.param("verilator", marks=pytest.mark.slow)])
def test_other_names_an_active_low_reset_and_no_ready(check, simulator):
    assert main(["verilog", "rm:3", "--soft-bits", "4", "--name", "ours", "-o", "ours.v"]) == 0
    options = [f"--port={pair}" for pair in RENAMED.split()]
    options += ["--verilog", "ours.v", "--strict", "--simulator", simulator]
    status, _, err = check(WRAPPER, *options, top="other")
    assert status == 0 and "never paused" in err, err


def test_our_own_export_passes_with_all_its_options():
    shape = "nr:5:20 --soft-bits 3 --lanes 8 --runner-up --framed --tag-bits 2"
    assert main(["verilog", *shape.split(), "--name", "ours", "-o", "ours.v"]) == 0
    report = check_verilog(
        "ours.v", "ours", "nr:5:20", soft_bits=3, lanes=8, runner_up=True, strict=True, words=30
    )
    header = Path("ours.v").read_text()
    assert f"Latency:    {report.latency} clocks" in header
    assert f"one word every {report.clocks_per_word} clocks" in header


def test_names_stay_text_and_includes_are_found(check):
    folder = Path("-a b$(touch x)`touch x`;'é")
    folder.mkdir()
    (folder / "last.svh").write_text("localparam int LAST = 15;\n")
    text = edited({"reg tied;": 'logic tied;\n`include "last.svh"', "== 15": "== LAST"})
    assert check(text, name=f'{folder}/"$(touch x)\n.sv')[0] == 0
    assert not list(Path().rglob("x"))


@needs("verilator", "make", "g++")
def test_verilator_finds_what_is_not_reset(check):
    edits = FAULTS["a count survives a reset"][0]
    name = "$(shell touch x) y.v"
    status, out, _ = check(edited(edits), "--simulator=verilator", "--json", name=name)
    report = json.loads(out)
    runs = {detail["scenario"] for detail in report["details"]}
    assert (status, report["latency"], report["clocks_per_word"]) == (1, 17, 25)
    assert "after a reset when empty" in runs and "full rate" not in runs
    assert not Path("x").exists()


@pytest.mark.parametrize(
    ("edits", "options", "cause"),
    [
        ({"reg tied;": "reg tied"}, [], r"cannot compile rm3_decoder:\n  mine\.v:\d+: syntax"),
        ({"rst": "reset"}, [], "has no port rst; .*--port rst=NAME.* It has clk, reset, "),
        ({"m_axis_tready": "go"}, [], "has none with --port m_axis_tready="),
        ({}, ["--top", "missing"], "cannot compile missing"),
        ({}, ["--top", "a(); $finish"], "cannot be the name of a Verilog module"),
        ({}, ["--port", "clk=a), .b("], r"has no port a\), \.b\("),
        ({}, ["--port", "clock=clk"], "our ports are clk, rst"),
        ({}, ["--port", "clk"], "write OURS=THEIRS"),
        ({}, ["--port", "rst=clk"], "for another port"),
        ({}, ["--port", "1=clk"], "no spare input"),
        ({"rst": "r"}, ["--port=rst=m_axis_tlast", "--port=m_axis_tlast="], "must be an input"),
        ({}, ["--lanes", "4"], "s_axis_tdata of rm3_decoder has 8 bits; .* 16"),
        ({}, ["--runner-up"], "m_axis_tuser of rm3_decoder has 10 bits; .* 18"),
        ({}, ["--verilog", "missing.v"], "cannot read missing.v"),
        ({}, ["--engine", "compiled"], "--engine is for our own cores"),
        ({}, ["-o", "mine.v"], "mine.v"),
    ],
)
def test_what_cannot_be_checked_exits_with_2(check, edits, options, cause):
    status, out, err = check(edited(edits), *options)
    assert (status, out) == (2, "") and re.search(cause, err), err


def test_its_options_need_a_file(capsys):
    assert main(["check", "rm:3", "--strict"]) == 2
    assert "--strict is for your own decoder" in capsys.readouterr().err


def test_an_amaranth_decoder_of_hqc_s_whole_code_is_sent_here():
    with pytest.raises(InputError, match="judge yours by `check --verilog`"):
        check_decoder(Decoder("hqc-1"), "hqc-1:full")
