import re
from dataclasses import replace
from pathlib import Path

import pytest

from greenmachine.codes import rm
from greenmachine.flow.formal.claims.lockstep import lockstep
from greenmachine.flow.formal.claims.optimality import optimality
from greenmachine.flow.formal.claims.properties import Monitor
from greenmachine.flow.formal.claims.stream_rules import output_rules, word_order
from greenmachine.flow.formal.claims.streams import offers_stay
from greenmachine.flow.formal.prove import Proof, prove, prove_property
from greenmachine.rtl import Decoder, Encoder
from greenmachine.rtl.datapath.intake import _Ring
from greenmachine.rtl.datapath.stage import Stage


def attempt(claim, folder):
    return prove_property(claim, timeout=600, waveforms=folder)


def broken(fault):
    class Broken(Decoder):
        def assemble(self, m):
            assembly = super().assemble(m)
            fault(m, self)
            return assembly

    return Broken(rm(2), soft_bits=2)


def always_ready(m, core):
    m.d.comb += core.i.ready.eq(1)


def wavers(m, core):
    with m.If(core.o.ready):
        m.d.comb += core.o.payload.message.eq(0)


def test_a_wavering_offer_fails_with_a_waveform(tmp_path):
    proof = attempt(output_rules(broken(wavers)), tmp_path / "new")
    assert proof.status == "failed"
    assert re.match("it is not so that (an offer stays|results are offered)", proof.detail)
    assert "$enddefinitions" in Path(proof.waveform).read_text()


def test_a_lost_word_is_not_proved_away(tmp_path):
    proof = attempt(lockstep(lambda: broken(always_ready)), tmp_path)
    assert proof.status == "failed" and "it is not so that" in proof.detail
    assert "$enddefinitions" in Path(proof.waveform).read_text()


@pytest.mark.parametrize("memory", ["auto", "none"])
def test_a_register_left_out_of_reset_fails(memory, monkeypatch, tmp_path):
    def forgetful(self, width, name):
        register = control(self, width, name)
        register._reset_less = name.startswith("done")
        return register

    control = Stage.control
    monkeypatch.setattr(Stage, "control", forgetful)
    proof = attempt(lockstep(lambda: Decoder("mariner9", soft_bits=4, memory=memory)), tmp_path)
    assert proof.status == "failed" and " rst " in Path(proof.waveform).read_text()


def test_slots_read_out_of_turn_are_found(monkeypatch, tmp_path):
    def backwards(self, m, slots, begun, written, launch):
        in_turn(self, m, slots, begun, written, launch)
        self.read_slot = self.read_slot ^ 1

    in_turn = _Ring.__init__
    monkeypatch.setattr(_Ring, "__init__", backwards)
    proof = attempt(word_order(Decoder(rm(3), soft_bits=4)), tmp_path)
    assert (proof.status, proof.detail) == ("failed", "it is not so that words keep their order")


def test_a_proof_that_reaches_no_result_fails(tmp_path):
    monitor = Monitor(Encoder(rm(2)))
    offers_stay(monitor)
    never = monitor.given & ~monitor.core.o.valid
    proof = attempt(monitor.unbounded("empty", "", never, monitor.core.i.payload), tmp_path)
    assert (proof.status, proof.detail) == ("failed", "it never happens that a result is reached")


def test_a_claim_is_no_better_than_its_premises(monkeypatch):
    def only_lockstep_fails(claim, **_):
        return Proof(claim.name, "", "failed" if claim.name == "lockstep" else "proved")

    monkeypatch.setattr("greenmachine.flow.formal.prove.prove_property", only_lockstep_fails)
    proof = next(proof for proof in prove("rm:2") if proof.name == "optimality")
    assert (proof.status, proof.detail) == ("undecided", "it rests on lockstep")


def test_no_time_is_no_proof(tmp_path):
    proof = prove_property(optimality(Decoder(rm(4), soft_bits=4)), timeout=0.1, waveforms=tmp_path)
    assert proof.status == "undecided"


def test_time_runs_out_before_the_design_is_read(tmp_path):
    claim = lockstep(lambda: Decoder(rm(2)))
    ballast = "".join(f"module \\unused{number}\nend\n" for number in range(1_000_000))
    slow = replace(claim, rtlil=claim.rtlil + ballast)
    assert prove_property(slow, timeout=1, waveforms=tmp_path).status == "undecided"
