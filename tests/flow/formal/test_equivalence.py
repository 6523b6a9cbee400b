# amaranth: UnusedElaboratable=no
import re
from pathlib import Path

import pytest
from amaranth.lib.memory import Memory
from helpers import make_core

from greenmachine.design.target import TARGETS
from greenmachine.flow.formal.prove import prove_export
from greenmachine.flow.verilog import export, printer
from greenmachine.rtl import Decoder, Encoder
from greenmachine.rtl.axis import AxiStream


@pytest.fixture(scope="module")
def shipped():
    core = AxiStream(Decoder("rm:3", soft_bits=4), framed=True, tag_bits=2)
    return core, export(core, "gm")


def test_the_export_equals_its_core(shipped, tmp_path):
    proof = prove_export(*shipped, "gm", waveforms=tmp_path)
    assert (proof.status, proof.depth) == ("proved", None) and not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "kind", ["decoder", "encoder", "transform", "programmable", "list", "peak"]
)
def test_every_core_for_every_target(kind, target, tmp_path):
    core = make_core(kind, "nr:5:20", soft_bits=3, target=target)
    assert prove_export(core, export(core, "gm"), "gm", waveforms=tmp_path).status == "proved"


def test_a_fault_in_the_printer_fails_with_a_waveform(monkeypatch, tmp_path):
    monkeypatch.setitem(printer._BINARY, "add", ("-", "difference"))
    core = Decoder("rm:3", soft_bits=2)
    proof = prove_export(core, export(core, "gm"), "gm", waveforms=tmp_path)
    assert proof.status == "failed" and "the file's m_axis_t" in proof.detail
    assert " s_axis_tdata " in Path(proof.waveform).read_text()


@pytest.mark.parametrize(
    ("old", "new", "detail"),
    [
        ("posedge", "negedge", "clk's rising edge"),
        (r"(table0\[\w+\] = \d+'h)0", r"\g<1>1", "the file's m_axis_t"),
        (r"(<= table0\[)\{", r"\1~{", "the file's m_axis_t"),
        (r"initial \w+ = 1'b0;", "", "it is not so that"),
        ("endmodule", "", "cannot be read"),
    ],
    ids=["edge", "contents", "address", "initial", "syntax"],
)
def test_a_misprint_is_found(shipped, old, new, detail, tmp_path):
    core, text = shipped
    wrong, count = re.subn(old, new, text)
    proof = prove_export(core, wrong, "gm", waveforms=tmp_path)
    assert count and proof.status == "failed" and detail in proof.detail


class Twins(Encoder):
    """Three RAMs of one shape: two that hold the same, and one that does not."""

    def assemble(self, m):
        assembly, bits = super().assemble(m), 0
        for at, data in enumerate((0, 0, 1)):
            m.submodules[f"twin{at}"] = ram = Memory(shape=1, depth=3, init=[1])
            write = ram.write_port()
            read = ram.read_port(transparent_for=[write] * (at == 1))
            m.d.comb += [write.addr.eq(self.i.payload), write.data.eq(self.i.payload[2 + data])]
            m.d.comb += [write.en.eq(self.i.valid), read.addr.eq(self.i.payload[at:])]
            bits ^= read.data
        m.d.comb += self.o.payload.bits.eq(bits)
        return assembly


def test_rams_of_one_shape_are_told_apart(tmp_path):
    text = export(Twins("rm:3"), "gm")
    assert prove_export(Twins("rm:3"), text, "gm", waveforms=tmp_path).status == "proved"
    crossed = text.replace("<= twin2[", "<= twin0[")
    assert prove_export(Twins("rm:3"), crossed, "gm", waveforms=tmp_path).status == "failed"
