"""``check_decoder`` on components that are not ours."""

import pytest
from amaranth import DomainRenamer, Module, Signal, signed, unsigned
from amaranth.lib import data, fifo, stream, wiring
from helpers import needs

from greenmachine.codes import InputError
from greenmachine.rtl import Decoder
from greenmachine.sim.check import MismatchError, check_decoder


class Majority(wiring.Component):
    """``repetition:4`` by counting: plain payloads, no attributes, and a tie goes to 1."""

    def __init__(self, *, ones=2, sample=1, result=1):
        self._ones = ones
        i, o = stream.Signature(sample), stream.Signature(result)
        super().__init__({"i": wiring.In(i), "o": wiring.Out(o)})

    def elaborate(self, platform):
        m = Module()
        beat, ones = Signal(2), Signal(3)
        m.d.comb += self.i.ready.eq(~self.o.valid)
        with m.If(self.o.valid & self.o.ready):
            m.d.pixel += [self.o.valid.eq(0), ones.eq(0)]
        with m.If(self.i.valid & self.i.ready):
            m.d.pixel += [beat.eq(beat + 1), ones.eq(ones + self.i.p), self.o.valid.eq(beat == 3)]
        m.d.comb += self.o.p.eq(ones >= self._ones)
        return m


class Crossing(wiring.Component):
    """Samples come in on one clock, and are decoded on another."""

    def __init__(self):
        self._decoder = Decoder("rm:2", soft_bits=3)
        results = stream.Signature(self._decoder.o.payload.shape())
        super().__init__({"i": wiring.In(stream.Signature(signed(3))), "o": wiring.Out(results)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.queue = queue = fifo.AsyncFIFO(
            width=3, depth=8, w_domain="radio", r_domain="fast"
        )
        m.submodules.decoder = DomainRenamer("fast")(self._decoder)
        for source, sink in ((self.i, queue.w_stream), (queue.r_stream, self._decoder.i)):
            m.d.comb += [sink.p.eq(source.p), sink.valid.eq(source.valid)]
            m.d.comb += source.ready.eq(sink.ready)
        wiring.connect(m, self._decoder.o, wiring.flipped(self.o))
        return m


def test_a_plain_component_is_measured_and_its_ties_are_its_own():
    report = check_decoder(Majority(), "repetition:4", words=20, strict=False)
    assert (report.latency, report.clocks_per_word) == (1, 5)
    with pytest.raises(MismatchError, match="message=1; the model has message=0"):
        check_decoder(Majority(), "repetition:4", words=20)
    with pytest.raises(MismatchError, match="message=1; the model has message=0"):
        check_decoder(Majority(ones=1), "repetition:4", words=20, strict=False)


def test_our_decoder_in_another_domain():
    decoder = Decoder("rm:2", soft_bits=3, runner_up=True)
    assert check_decoder(DomainRenamer("fast")(decoder), words=8).latency == decoder.latency
    with pytest.raises(MismatchError):
        check_decoder(decoder, "parity:4", words=8)


@pytest.mark.parametrize(
    "simulator", ["rtl", pytest.param("compiled", marks=[needs("c++"), pytest.mark.slow])]
)
def test_two_domains_and_an_asynchronous_fifo(simulator):
    report = check_decoder(Crossing(), "rm:2", words=8, simulator=simulator)
    assert report.latency > Decoder("rm:2", soft_bits=3).latency


@pytest.mark.parametrize(
    ("make", "code", "cause"),
    [
        (Majority, None, r"check_decoder\(decoder, code\)"),
        (Module, "rm:2", "has no stream i"),
        (lambda: Majority(sample=unsigned(4)), "rm:2", "a hard bit or signed"),
        (lambda: Majority(result=data.StructLayout({"a": 1})), "rm:2", "message; it has a"),
    ],
)
def test_what_is_no_decoder_is_refused(make, code, cause):
    with pytest.raises(InputError, match=cause):
        check_decoder(make(), code)
