from dataclasses import replace
from pathlib import Path

import pytest

from greenmachine.flow.formal.claims.optimality import optimality
from greenmachine.flow.formal.prove import prove_property
from greenmachine.flow.formal.provers.model_checking import Checker
from greenmachine.rtl import Decoder
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.number import Number


def attempt(decoder, folder):
    return prove_property(optimality(decoder), timeout=600, waveforms=folder)


def never_negates(number, *_):
    return number


def subtracts_backwards(a, b, **_):
    return b - a


def misses_ties(a, b, target, merge=metrics._merge):
    return replace(merge(a, b, target), tied=a.tied)


@pytest.mark.parametrize(
    ("owner", "name", "fault", "lanes", "detail"),
    [
        (Number, "negate_if", never_negates, 1, "the table gives"),
        (Number, "minus", subtracts_backwards, 8, "gives the sum and the difference"),
        (metrics, "_merge", misses_ties, 1, "ambiguous is exact"),
    ],
    ids=["table", "butterfly", "search"],
)
def test_the_solver_finds_a_fault_in_each_part(
    owner, name, fault, lanes, detail, monkeypatch, tmp_path
):
    monkeypatch.setattr(owner, name, fault)
    monkeypatch.setattr(Checker, "simulate", lambda *_: None)  # It would find them first.
    proof = attempt(Decoder("rm:3", soft_bits=2, lanes=lanes), tmp_path)
    assert proof.status == "failed" and detail in proof.detail
    assert "$enddefinitions" in Path(proof.waveform).read_text()
