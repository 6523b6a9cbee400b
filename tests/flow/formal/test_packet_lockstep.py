from pathlib import Path

import pytest

from greenmachine.flow.formal.claims.lockstep import lockstep
from greenmachine.flow.formal.claims.stream_rules import packet_encoder_rules
from greenmachine.flow.formal.prove import prove_property
from greenmachine.rtl import UciDecoder, UciEncoder
from greenmachine.rtl.datapath import logic
from greenmachine.rtl.datapath.intake import _Ring


def attempt(claim, folder):
    return prove_property(claim, timeout=600, waveforms=folder)


def small():
    return UciDecoder(max_e=8, soft_bits=2, transform_lanes=8)


@pytest.mark.slow
def test_every_packet_gives_one_result(tmp_path):
    proof = attempt(lockstep(small), tmp_path)
    assert (proof.status, proof.depth) == ("proved", None)


def test_a_ring_that_is_never_full_fails(monkeypatch, tmp_path):
    def always_room(self, *arguments):
        careful(self, *arguments)
        self.ready |= 1

    careful = _Ring.__init__
    monkeypatch.setattr(_Ring, "__init__", always_room)
    proof = attempt(lockstep(small), tmp_path)
    assert proof.status == "failed" and "$enddefinitions" in Path(proof.waveform).read_text()


@pytest.mark.slow
def test_a_search_that_loses_count_of_one_k_fails(monkeypatch, tmp_path):
    def cut_short(self, m, most, final, enable, name, **options):
        counts(self, m, most, final[:-1] if name == "index" else final, enable, name, **options)

    counts = logic.VariableSequencer.__init__
    monkeypatch.setattr(logic.VariableSequencer, "__init__", cut_short)
    proof = attempt(lockstep(small), tmp_path)
    assert (proof.status, proof.detail) == (
        "failed",
        "it is not so that each launch gives one result",
    )


def test_an_encoder_that_drops_a_request_fails(tmp_path):
    class Greedy(UciEncoder):
        def assemble(self, m):
            assembly = super().assemble(m)
            m.d.comb += self.i.ready.eq(1)
            return assembly

    assert attempt(packet_encoder_rules(Greedy()), tmp_path).status == "failed"
