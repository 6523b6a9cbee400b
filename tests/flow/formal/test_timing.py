# amaranth: UnusedElaboratable=no
from pathlib import Path

import pytest
from amaranth.lib.memory import Memory

from greenmachine.flow.formal.claims.timing import constant_time
from greenmachine.flow.formal.prove import prove_property
from greenmachine.rtl import Decoder, ListDecoder


def attempt(core, folder):
    return prove_property(constant_time(core), timeout=600, waveforms=folder)


def with_fault(fault):
    class Faulty(Decoder):
        def assemble(self, m):
            assembly = super().assemble(m)
            fault(m, self)
            return assembly

    return Faulty("rm:3", soft_bits=4)


def withholds_ready(m, core):
    with m.If(core.o.valid & core.o.payload.ambiguous):
        m.d.comb += core.i.ready.eq(0)


def looks_the_score_up(m, core):
    m.submodules.seen = seen = Memory(shape=1, depth=4, init=[])
    write, read = seen.write_port(), seen.read_port()
    m.d.comb += [write.en.eq(1), write.data.eq(1), read.addr.eq(core.o.payload.score)]
    m.d.comb += core.o.payload.ambiguous.eq(read.data)


@pytest.mark.parametrize(
    ("fault", "what"),
    [(withholds_ready, "i.ready"), (looks_the_score_up, "addressing of core.seen")],
)
def test_a_leak_fails_with_a_waveform(fault, what, tmp_path):
    proof = attempt(with_fault(fault), tmp_path)
    assert proof.status == "failed" and f"{what} is the same for any samples" in proof.detail
    assert "$scope module other" in Path(proof.waveform).read_text()


def test_a_list_is_as_long_as_its_samples_make_it(tmp_path):
    assert attempt(ListDecoder("rm:2", soft_bits=2), tmp_path).status == "failed"


def test_a_path_that_no_signal_takes_is_no_leak(tmp_path):
    def harmless(m, core):
        a, b = core.i.payload[0][:2]
        with m.If((a & b) > (a | b)):
            m.d.comb += core.i.ready.eq(0)

    assert attempt(with_fault(harmless), tmp_path).status == "proved"
