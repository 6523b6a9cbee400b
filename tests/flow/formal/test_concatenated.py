from dataclasses import replace

from greenmachine.flow.formal.claims.concatenated import concatenated_streams
from greenmachine.flow.formal.prove import prove_property
from greenmachine.rtl import HqcDecoder
from greenmachine.rtl.hqc.corrector import Corrector


def attempt(core, folder):
    return prove_property(concatenated_streams(core), timeout=600, waveforms=folder)


def test_symbols_too_close_for_the_inner_decoder_fail(tmp_path):
    core = HqcDecoder("hqc-1:full", lanes=128)
    core.symbol_clocks = 8
    proof = attempt(core, tmp_path)
    assert proof.status == "failed" and "inner" in proof.detail


def test_a_delay_of_another_length_is_no_stand_in(tmp_path):
    class Hasty(HqcDecoder):
        def inner_decoder(self):
            inner = super().inner_decoder()
            inner.pace = replace(inner.pace, latency=inner.latency - 1)
            return inner

    proof = attempt(Hasty("hqc-1:full", lanes=128), tmp_path)
    assert proof.status == "failed" and "after the inner latency" in proof.detail


def test_a_corrector_that_drops_a_byte_fails(tmp_path, monkeypatch):
    whole = Corrector.elaborate

    def hasty(self, platform):
        m = whole(self, platform)
        m.d.sync += self.o.payload.last.eq(1)
        return m

    monkeypatch.setattr(Corrector, "elaborate", hasty)
    proof = attempt(HqcDecoder("hqc-1:full", lanes=128), tmp_path)
    assert proof.status == "failed" and "last ends each word" in proof.detail


def test_a_second_word_let_in_fails(tmp_path):
    class Greedy(HqcDecoder):
        def assemble(self, m, *stand_ins):
            assembly = super().assemble(m, *stand_ins)
            m.d.comb += self.i.ready.eq(1)
            return assembly

    assert attempt(Greedy("hqc-1:full", lanes=128), tmp_path).status == "failed"
