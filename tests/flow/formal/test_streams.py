from pathlib import Path

import pytest
from amaranth import Signal

from greenmachine.design.timing import Timing
from greenmachine.flow.formal.claims.streams import streams
from greenmachine.flow.formal.prove import prove_property
from greenmachine.rtl import Transform
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datasheet import DataSheet, Field


def attempt(core, folder):
    return prove_property(streams(core), timeout=600, waveforms=folder)


class Register(Core):
    """It holds one beat, and has a ``fault``."""

    def __init__(self, fault):
        self.fault = fault
        super().__init__(2, 2)

    def describe(self):
        return DataSheet("register", {}, {name: [Field("", "tdata", "")] for name in "io"})

    def assemble(self, m):
        i, o, beats = self.i, self.o, Signal(range(2000))
        m.d.comb += i.ready.eq(~o.valid)
        with m.If(i.valid & i.ready):
            m.d.sync += [o.valid.eq(1), o.payload.eq(i.payload), beats.eq(beats + 1)]
        with m.Elif(o.ready):
            m.d.sync += o.valid.eq(0)
        self.fault(m, self, beats == 1000)  # Random simulation does not get that far.
        return Assembly(Timing(1, 2, 1, 1, capacity=1))


def test_a_transform_keeps_the_rules(tmp_path):
    proof = attempt(Transform(points=4, width=2), tmp_path)
    assert (proof.status, proof.depth) == ("proved", None)


def wavers(m, core, late):
    with m.If(core.o.valid):
        m.d.sync += core.o.payload.eq(core.i.payload)


def hangs(m, core, late):
    with m.If(late):
        m.d.comb += core.i.ready.eq(0)


def repeats(m, core, late):
    with m.If(late):
        m.d.sync += core.o.valid.eq(1)


@pytest.mark.parametrize(
    ("fault", "detail"),
    [(wavers, "an offer stays"), (hangs, "the core goes on"), (repeats, "no word leaves")],
)
def test_a_fault_fails_with_a_waveform(fault, detail, tmp_path):
    proof = attempt(Register(fault), tmp_path)
    assert proof.status == "failed" and detail in proof.detail
    assert " o__valid " in Path(proof.waveform).read_text()
