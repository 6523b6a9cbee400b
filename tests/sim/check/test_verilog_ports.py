"""``check --verilog`` with inputs tied to constants, results of several beats, and HQC's ties."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from amaranth.lib import data
from helpers import ROOT, needs

from greenmachine.cli.main import main
from greenmachine.codes import InputError, parse_code
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import model
from greenmachine.sim.check import check_verilog
from greenmachine.sim.check.serial import HqcBox
from greenmachine.sim.model.hqc import correct, decodable

pytestmark = needs("iverilog")

SERIAL = (ROOT / "tests" / "sim" / "serial_decoder.v").read_text()

# Decodes HQC's inner code at level 1, a copy a beat. RANK orders the messages that tie.
INNER = """
module mine (input clk, rst, input [127:0] s_axis_tdata, input s_axis_tvalid, output s_axis_tready,
    output reg [7:0] m_axis_tdata, output reg m_axis_tvalid, input m_axis_tready);
    reg [383:0] word;
    reg [1:0] copies;
    reg [127:0] rows [0:255];
    integer m, i, key, least;
    initial for (m = 0; m < 256; m = m + 1) for (i = 0; i < 128; i = i + 1)
        rows[m][i] = ^(m & (i | 128));
    assign s_axis_tready = !m_axis_tvalid;
    always @(posedge clk) begin
        if (m_axis_tready) m_axis_tvalid <= 0;
        if (s_axis_tvalid && s_axis_tready) begin
            word = {s_axis_tdata, word[383:128]};
            copies <= (copies + 1) % 3;
            least = 1 << 20;
            if (copies == 2) for (m = 0; m < 256; m = m + 1) begin
                key = 256 * $countones(word ^ {3{rows[m]}}) + RANK;
                if (key < least) {m_axis_tvalid, m_axis_tdata} <= {1'b1, m[7:0]};
                if (key < least) least = key;
            end
        end
        if (rst) {copies, m_axis_tvalid} <= 0;
    end
endmodule
"""


@pytest.fixture
def check(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(options, edits=None, *, width=1, bits=1, text=SERIAL, code="hadamard:3 --soft-bits 4"):
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new)
        Path("mine.v").write_text(text.replace("WIDTH", str(width)).replace("BITS", str(bits)))
        command = f"check {code} --verilog mine.v --top mine --words 20 {options}"
        return main(command.split()), *capsys.readouterr()

    return run


@pytest.mark.parametrize(("width", "bits"), [(1, 1), (2, 2), (8, 1), (8, 2), (8, 8)])
def test_a_right_decoder_passes_with_any_bits_a_beat(check, width, bits):
    status, out, err = check("--port 3=order --json", width=width, bits=bits)
    assert status == 0, err
    assert json.loads(out)["clocks_per_word"] == 8 + -(-3 // bits)


@pytest.mark.parametrize(
    ("edits", "shape", "complaint"),
    [
        ({"best >> BITS * beat": "best >> 2 - beat"}, {}, "full rate: .*beat 0 is message="),
        ({"% (1 << BITS)": "& beat < 2"}, {}, "beat 2 is message=0.*model has message=1"),
        ({">= order": ">= 2"}, {}, "beat 1 is .*last=1; the model has .*last=0"),
        ({">= order": ">= 4"}, {}, "beat 2 is .*last=0; the model has .*last=1"),
        ({"% (1 << BITS)": "| beat << 1"}, {"width": 2, "bits": 2}, "beat 1 is message=[23]"),
        ({" % (1 << BITS)": ""}, {"width": 8}, "beat 0 is message=[2-7]"),
        ({"tied && m_axis_tlast": "0"}, {}, "beat 2 is .*ambiguous=0.*model has .*ambiguous=1"),
        ({"sending, beat} <= 0": "sending} <= 0"}, {}, "after a reset in a message: "),
        ({"sending && m_axis_tready": "sending && (m_axis_tready || beat)"}, {}, "output pauses: "),
    ],
)
def test_a_wrong_serial_decoder_is_caught(check, edits, shape, complaint):
    status, out, _ = check("--port 3=order --json", edits, **shape)
    lines = ["{scenario}: {problem}".format(**d) for d in json.loads(out)["details"]]
    assert status == 1 and any(re.search(complaint, line) for line in lines), lines[:5]


def test_strict_holds_a_serial_message_to_the_tie_rule(check):
    assert check("--port 3=order --strict")[0] == 1
    lowest = {"{best, tied} <= {m[2:0], score == most}": "tied <= score == most"}
    lowest["most = score;"] = "begin most = score; best <= m; end"
    assert check("--port 3=order --strict", lowest)[0] == 0


def test_a_narrow_result_needs_tlast(check):
    status, _, err = check("--port 3=order --port m_axis_tlast=")
    assert status == 2 and "with no m_axis_tlast to end several beats" in err


@pytest.mark.parametrize(
    ("constant", "value"),
    [
        ("1", 1),
        ("007", 7),
        ("0b101", 5),
        ("0xAB_0000_0001", 0xAB_0000_0001),
        ("8'hff", 255),
        ("-1", 2**40 - 1),
    ],
)
def test_an_input_gets_its_constant(check, constant, value):
    locked = {"m_axis_tvalid = sending": f"m_axis_tvalid = sending && key == 40'd{value}"}
    status, _, err = check(f"--port 3=order --port={constant}=key --patience 50 --words 2", locked)
    assert (status, err) == (0, "")


def test_another_constant_makes_another_decoder(check):
    assert check("--port 2=order,key --patience 50")[0] == 1
    assert check("--port 2=order --port 2=key", code="hadamard:2 --soft-bits 4")[0] == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--port 8=order", "8 does not fit the 3 bits of order"),
        ("--port=-5=order", "-5 does not fit the 3 bits of order"),
        ("--port 2'd7=order", "no constant such as"),
        ("--port 1.5=order", "no constant such as"),
        ("--port 0b12=order", "no constant such as"),
        ("--port 3=order --port 2=order", "ties order to two different constants"),
        ("--port 3=size", "no spare input"),
        ("--port 3=m_axis_tuser --port m_axis_tuser=", "no spare input"),
        ("--port order=3", "write the constant first"),
    ],
)
def test_a_tie_that_cannot_be_made_is_refused(check, options, cause):
    status, out, err = check(options)
    assert (status, out) == (2, "") and cause in err, err


def test_a_constant_may_be_an_integer_in_python(check):
    check("--port 8=order")
    with pytest.raises(InputError, match="9 does not fit"):
        check_verilog("mine.v", "mine", "hadamard:3", soft_bits=4, ports={9: "order"})


@pytest.mark.parametrize(
    ("rank", "option", "status"), [("m % 128", "", 0), ("m", "", 1), ("m", "--no-strict", 0)]
)
def test_hqc_is_held_to_the_references_tie_rule(check, rank, option, status):
    assert check(option, {"RANK": rank}, text=INNER, code="hqc-1 --lanes 128")[0] == status


@pytest.mark.parametrize("name", ["hqc-1:full", "hqc-5:full:5.1"])
def test_a_word_for_hqcs_whole_code_decodes_by_the_tie_rule_alone(name):
    code = parse_code(name)
    box = HqcBox(DecoderSpec.of(code, lanes=8), data.StructLayout({"message": 8}), strict=True)
    word = box.words_to_check(3, 0)[-1:]
    assert decodable(code, word, soft=False).all()
    distances = (word.reshape(code.symbols, 1, -1) != model.encode(code.inner, range(256))).sum(2)
    others = np.stack([distances.argmin(1), 255 - distances[:, ::-1].argmin(1)])
    assert (correct(code, others) != model.decode(code, word).message).all()


@needs("verilator", "make", "g++")
@pytest.mark.slow
@pytest.mark.parametrize(("code", "status"), [("hqc-1:full:5.1", 0), ("hqc-1:full", 1)])
def test_a_decoder_of_hqcs_whole_code(check, code, status):
    assert main(["verilog", "hqc-1:full:5.1", "--lanes=128", "--name=mine", "-o", "ours.v"]) == 0
    text, options = Path("ours.v").read_text(), "--words 5 --simulator verilator"
    assert check(options, text=text, code=f"{code} --lanes 128")[0] == status
