"""That a wipe leaves nothing: every register and RAM word of the export, in Icarus.

Three copies of a core share one handshake. Two get different random words, and the third gets X,
which stands for any word at all.
"""

import re
import subprocess

import pytest
from helpers import needs

from greenmachine.flow.verilog import export
from greenmachine.rtl import Decoder, HqcDecoder
from greenmachine.rtl.axis import AxiStream

pytestmark = needs("iverilog")

BENCH = """
module bench;
    reg clk = 0, rst = 1, valid = 0;
    reg [{top}:0] a, b;
    wire ready, given, last;
    integer at, differ, unknown;
    always #5 clk = !clk;
    core one (.s_axis_tdata(a), .s_axis_tready(ready), .m_axis_tvalid(given), .m_axis_tlast(last),
        {shared});
    core two (.s_axis_tdata(b), {shared});
    core any (.s_axis_tdata({{{top} + 1{{1'bx}}}}), {shared});

    task send(input integer beats); begin
        repeat (beats) begin
            {{a, b, valid}} <= {{{random}, 1'b1}};
            @(posedge clk) while (!ready) @(posedge clk);
        end
        valid <= 0;
    end endtask

    task compare; begin
        #1 {{differ, unknown}} = 0;
        {comparisons}
        $display("%0d %0d", differ, unknown);
    end endtask

    initial begin
        @(posedge clk) rst <= 0;
        send({beats} * {first_words});
        while (!(given && last)) @(posedge clk);
        compare;
        repeat ({wipe} + 3) @(posedge clk);
        compare;
        $display("%0d 0", !ready);

        send({beats} * {words});
        repeat ({cut}) @(posedge clk);
        rst <= 1;
        @(posedge clk) rst <= 0;
        compare;
        repeat ({wipe}) @(posedge clk);
        compare;
        $display("%0d 0", !ready);
        $finish;
    end
endmodule
"""


def comparison(name, last):
    state = f"{name}[at]" if last else name
    return (
        f"for (at = 0; at <= {last or 0}; at = at + 1) begin "
        f"differ = differ + (one.{state} !== two.{state}); "
        f"unknown = unknown + (^any.{state} === 1'bx); end"
    )


def states(core, wipe, folder):
    """How many registers and RAM words differ, and how many are unknown, at each ``compare``."""
    verilog = export(AxiStream(core), "core")
    registers = re.findall(r"\breg\s+(?:\[\d+:0\]\s+)?(\w+)(?:\s+\[0:(\d+)\])?", verilog)
    width = core.i.payload.shape().size
    bench = BENCH.format(
        top=-(-width // 8) * 8 - 1,
        shared=".clk(clk), .rst(rst), .s_axis_tvalid(valid), .m_axis_tready(1'b1)",
        random=", ".join(["$random"] * (width // 16 + 1)),
        comparisons="\n".join(comparison(*found) for found in registers),
        beats=core.beats,
        first_words=1 + isinstance(core, HqcDecoder),  # It keeps the symbols of two.
        words=min(core.capacity, 5),
        cut=core.latency - 9,
        wipe=wipe,
    )
    (folder / "all.v").write_text(verilog + bench)
    subprocess.run(["iverilog", "-o", "all", "all.v"], cwd=folder, check=True)
    shown = subprocess.run(["vvp", "all"], cwd=folder, capture_output=True, text=True, timeout=300)
    return [tuple(map(int, pair)) for pair in re.findall(r"^(\d+) (\d+)$", shown.stdout, re.M)]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("kind", "code", "options"),
    [
        (HqcDecoder, "hqc-1:full", {"lanes": 8}),
        (Decoder, "hqc-1", {"lanes": 8}),
        slow(HqcDecoder, "hqc-5:full", {"lanes": 128, "target": "asic"}),
        slow(Decoder, "hqc-5", {"lanes": 8, "soft_bits": 3, "runner_up": True}),
        slow(Decoder, "mariner9", {"soft_bits": 4, "soft_output": True, "target": "asic"}),
    ],
)
def test_the_whole_state_is_the_same_for_any_two_words(kind, code, options, tmp_path):
    core = kind(code, wipe=True, **options)
    clocks = core.wipe_clocks
    found = states(core, clocks, tmp_path)
    assert len(found) == 6
    for before, after, waits in (found[:3], found[3:]):
        assert min(before) > 20, "the words should show in the state until it is wiped"
        assert after == (0, 0)
        assert waits == (0, 0)
