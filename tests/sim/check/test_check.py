"""The check must fail when the hardware is wrong, and say where."""

import json
import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from helpers import greenmachine, needs

from greenmachine.cli.main import main
from greenmachine.codes import parse_code, rm
from greenmachine.rtl import Decoder, ListDecoder, Transform
from greenmachine.rtl.catalog import CODECS, OTHER_CORES
from greenmachine.sim.bench import AmaranthBench, CompiledBench
from greenmachine.sim.check import MismatchError, check, check_decoder
from greenmachine.sim.check.cases import make_cases
from greenmachine.sim.check.references import REFERENCES, reference_for
from greenmachine.sim.check.scenarios import make_scenarios


class Tampered(Decoder):
    """A good decoder with ``fault`` applied at its ports."""

    def __init__(self, fault):
        super().__init__(rm(3), soft_bits=3)
        self._fault = fault

    def elaborate(self, platform):
        m = Module()
        m.submodules.inner = inner = Decoder(self.code, soft_bits=3)
        wiring.connect(m, wiring.flipped(self.i), inner.i)
        wiring.connect(m, inner.o, wiring.flipped(self.o))
        self._fault(m, self, inner)
        return m


def never_ambiguous(m, outer, inner):
    m.d.comb += outer.o.payload.ambiguous.eq(0)


def ignores_ready(m, outer, inner):
    m.d.comb += inner.o.ready.eq(1)


def ignores_valid(m, outer, inner):
    m.d.comb += inner.i.valid.eq(1)


def wavers(m, outer, inner):
    with m.If(~outer.o.ready):
        m.d.comb += outer.o.payload.message.eq(0)


def remembers_past_reset(m, outer, inner):
    beat, own = Signal(3, reset_less=True), Signal(3)
    with m.If(outer.i.valid & outer.i.ready):
        m.d.sync += [beat.eq(beat + 1), own.eq(own + 1)]
    with m.If(beat != own):
        m.d.comb += inner.i.payload.eq(0)


def hangs(m, outer, inner):
    m.d.comb += outer.o.valid.eq(0)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (never_ambiguous, r"decoder, full rate: word 2, clock 41: .*ambiguous=0.*ambiguous=1"),
        (ignores_ready, "decoder, (output pauses|long stall)"),
        (ignores_valid, "an output too many|input pauses"),
        (wavers, "an offered output changed"),
        (remembers_past_reset, "decoder, (after|before) reset"),
        (hangs, "word 0, clock .* has not come"),
    ],
)
def test_a_fault_is_named(fault, message):
    with pytest.raises(MismatchError) as caught:
        check_decoder(Tampered(fault), words=12)
    assert any(re.search(message, str(mismatch)) for mismatch in caught.value.report.mismatches)


def test_a_result_on_the_wrong_clock():
    decoder = Decoder(rm(3))
    decoder.pace = replace(decoder.pace, latency=decoder.latency - 1)
    with pytest.raises(MismatchError, match="its output was due at clock"):
        check_decoder(decoder, words=4)


def test_the_command_fails_and_names_the_part(monkeypatch, capsys):
    good = Transform.elaborate

    def bad(self, platform):
        m = good(self, platform)
        m.d.comb += self.o.payload[0][2].eq(0)
        return m

    monkeypatch.setattr(Transform, "elaborate", bad)
    assert main(["check", "rm:2", "--soft-bits", "3", "--words", "6", "--json"]) == 1
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert report["mismatches"] > 0 and {d["core"] for d in report["details"]} == {"transform"}
    assert "transform, full rate: word" in err


def test_the_command_reports_what_it_saw(tmp_path):
    done = greenmachine(
        "check", "rm:3", "--lanes", 2, "--words", 5, "--json", "--vcd", tmp_path / "w.vcd"
    )
    report = json.loads(done.stdout)
    assert (done.returncode, report["words"], report["mismatches"]) == (0, 5, 0)
    assert (report["latency"], report["clocks_per_word"]) == (Decoder(rm(3), lanes=2).latency, 4)

    scopes, signals = [], set()
    for kind, *rest in (
        line.split() or [""] for line in (tmp_path / "w.vcd").read_text().splitlines()
    ):
        if kind == "$scope":
            scopes.append(rest[1])
        elif kind == "$upscope":
            scopes.pop()
        elif kind == "$var":
            signals.add(".".join([*scopes, rest[3]]))
    view = (tmp_path / "w.gtkw").read_text().splitlines()
    shown = [re.sub(r"\[\d+:0\]$", "", line) for line in view if line.startswith("bench.")]
    assert sum(".core." not in name for name in shown) == 11 and set(shown) <= signals


@needs("c++")
def test_both_simulators_see_the_same_clock_by_clock():
    (case,) = make_cases(
        reference_for(Decoder("projectors:1..7x3", soft_bits=3)), 8, 0, parts=False
    )
    runs = [scenario.run for scenario in make_scenarios(case, 0)]
    for a, b in zip(
        AmaranthBench(case.core).run(runs), CompiledBench(case.core).run(runs), strict=True
    ):
        assert a.input_clocks.tolist() == b.input_clocks.tolist()
        assert a.output_clocks.tolist() == b.output_clocks.tolist()
        assert a.outputs.tolist() == b.outputs.tolist()
        assert (a.clocks, a.waited, a.halted) == (b.clocks, b.waited, b.halted)


@needs("c++")
@pytest.mark.parametrize(
    ("name", "options"),
    [("hqc-128", {"lanes": 8}), ("nr:11", {"soft_bits": 4}), ("dvbs2-pls", {"soft_bits": 4})],
)
def test_the_standards_on_the_compiled_simulator(name, options):
    decoder = Decoder(parse_code(name), **options)
    assert not check_decoder(decoder, words=200, simulator="compiled").mismatches


@needs("c++")
def test_every_core_on_the_compiled_simulator():
    report = check(parse_code("mariner9"), soft_bits=4, words=2000, simulator="compiled")
    assert len(report.cores) == 5 and not report.mismatches


def test_no_compiler_names_the_other_engine(tmp_path):
    env = {"PATH": str(tmp_path), "GREENMACHINE_CACHE": str(tmp_path)}
    done = greenmachine("check", "rm:2", "--engine", "compiled", env=env)
    assert done.returncode == 2 and "C++ compiler" in done.stderr and "--engine rtl" in done.stderr


def test_a_long_check_goes_in_rounds_and_stops_at_the_first_that_fails(monkeypatch):
    monkeypatch.setattr("greenmachine.sim.check.rounds._SAMPLES_A_ROUND", 8 * 4)
    assert check_decoder(Decoder(rm(3)), words=10).words == 10
    with pytest.raises(MismatchError) as caught:
        check_decoder(Tampered(never_ambiguous), words=10)
    assert caught.value.report.words == 4


@pytest.mark.parametrize(
    ("kind", "options", "name"),
    [("list", {"soft_bits": 3}, "list decoder"), ("peak", {"width": 4}, "peak finder")],
)
def test_any_core_is_checked_by_its_name(kind, options, name):
    assert check("rm:2", core=kind, words=np.int64(8), **options).cores == (name,)


def test_every_core_has_a_reference():
    assert {*OTHER_CORES.values(), *chain(*CODECS.values())} <= set(REFERENCES)


@needs("c++")
def test_an_input_that_is_no_stream_keeps_its_value_when_compiled():
    core = ListDecoder("rm:2", soft_bits=3, threshold=5)
    assert not check_decoder(core, words=30, simulator="compiled").mismatches
