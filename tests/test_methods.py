"""A method registers once, and then every command takes it."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data
from helpers import brute_force

from greenmachine.cli.main import main
from greenmachine.codes import InputError, parse_code
from greenmachine.design.methods import METHODS
from greenmachine.design.methods.base import Method
from greenmachine.design.options import option
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.rtl.catalog import CODECS, Codec
from greenmachine.rtl.core import Assembly, SpecifiedCore
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datasheet import DataSheet
from greenmachine.rtl.payloads import RESULT, result_members, sample_field, sample_layout
from greenmachine.sim.model import Results
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.decoders import MODELS


@dataclass(frozen=True)
class Majority(Method):
    name = "majority"
    summary = "the sign of the sum, for a repetition code"

    tie: int = option(0, "the message that a tie gives", type=int, metavar="M")

    def for_code(self, code):
        if set(code.projectors) != {1}:
            raise InputError(f"{code.name} is no repetition code")
        return self


class MajorityModel(Model):
    def decode(self, batch):
        sums = self.signed(batch).sum(axis=1)
        return Results(np.where(sums, sums < 0, self.spec.method.tie), abs(sums), sums == 0)


class MajorityDecoder(SpecifiedCore):
    def __init__(self, spec):
        code = self.adopt(spec).code
        gives = data.StructLayout(result_members(code.k, code.n, self.soft_bits))
        super().__init__(sample_layout(self.soft_bits, 1), gives)

    def describe(self):
        streams = {"i": [sample_field(self.soft_bits, 1)], "o": RESULT}
        return DataSheet("majority decoder", {}, streams, self.code)

    def assemble(self, m: Module):
        pipeline, n = Pipeline(m, self.fabric), self.code.n
        last, before = pipeline.pipe.counter(n, self.i.valid, "beat").last, Signal(signed(16))
        total = before + self.i.payload[0]
        with pipeline.pipe.m.If(self.i.valid):
            pipeline.pipe.m.d.sync += before.eq(Mux(last, 0, total))
        result = pipeline.deliver(self.o, self.i.valid & last)
        m.d.comb += [
            self.i.ready.eq(pipeline.advance),
            result.message.eq(Mux(total == 0, self.spec.method.tie, total < 0)),
            result.score.eq(abs(total)),
            result.ambiguous.eq(total == 0),
        ]
        return Assembly(Timing(n, n, 1, 1, capacity=2))


@pytest.fixture
def run(monkeypatch, tmp_path, capsys):
    monkeypatch.setitem(METHODS, "majority", Majority)
    monkeypatch.setitem(MODELS, "majority", MajorityModel)
    monkeypatch.setitem(CODECS, "majority", Codec(MajorityDecoder))
    monkeypatch.chdir(tmp_path)

    def run(command, *more, status=0):
        design = ["repetition:4", *more, "--soft-bits", "3", "--method", "majority", "--tie", "1"]
        assert main([command, *design]) == status
        return capsys.readouterr()[bool(status)]

    return run


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_decode(run, engine, tmp_path):
    words = [[3, -1, 2, 0], [-4, 1, 1, 1], [2, -2, 1, -1]]
    np.savetxt(tmp_path / "words", words, "%d")
    found = map(json.loads, run("decode", "words", "--json", "--engine", engine).splitlines())
    best = brute_force(parse_code("repetition:4"), words, soft=True)
    assert [tuple(result.values()) for result in found] == [
        *(b[:3] for b in best[:2]),
        (1, 0, True),
    ]


def test_ber(run):
    point = "--channel", "awgn", "--points", "0", "--words", "400", "--json"
    model, rtl = (json.loads(run("ber", *point, "--engine", e)) for e in ("model", "rtl"))
    assert model == rtl and model["word_low"] < model["theory"] < model["word_high"]


def test_check(run):
    assert "20 words, 0 mismatches (encoder, decoder)" in run("check", "--words", "20")


def test_vectors_and_compare(run):
    run("vectors", "-o", "v.csv")
    assert "256 of 256 results are right\n" in run("compare", "v.csv", "v.csv", "--strict")
    assert main(["compare", "repetition:4", "v.csv", "v.csv", "--soft-bits", "3", "--strict"]) == 1


def test_verilog_and_report(run):
    verilog = run("verilog")
    assert "majority decoder" in verilog and "--tie 1" in verilog
    assert json.loads(run("report", "--json"))["clocks_per_word"] == 4


def test_it_refuses_by_name_what_it_lacks(run):
    assert "--runner-up does not apply to --method majority" in run(
        "check", "--runner-up", status=2
    )
    with pytest.raises(InputError, match="--tie belongs to --method majority"):
        DecoderSpec.of("repetition:4", method="transform", tie=1)


@pytest.mark.parametrize(
    ("code", "method"),
    [("mariner9", "transform"), ("rm:2:6", "ensemble"), ("hqc-1:full", "concatenated")],
)
def test_the_default_follows_from_the_code(code, method):
    assert DecoderSpec.of(code) == DecoderSpec.of(code, method=method)
