"""The detector behind a fixed decoder's stages, against the model's flag."""

import numpy as np
import pytest
from amaranth import signed
from amaranth.lib import data

from greenmachine.codes import parse_code
from greenmachine.codes.detection import make_rule
from greenmachine.codes.quantizer import quantize
from greenmachine.design.layout import lay_out_decoder
from greenmachine.design.plan import make_plan
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.detection import detect
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.search import find_peak
from greenmachine.rtl.payloads import sample_layout
from greenmachine.sim import model
from greenmachine.sim.bench import AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack_words, unpack
from greenmachine.sim.model import detection


class Detector(Core):
    def __init__(self, code, soft_bits, lanes):
        self.rule = make_rule(code, 0.05, soft=bool(soft_bits), soft_bits=soft_bits)
        _, self.layout, self.peak = lay_out_decoder(
            make_plan(code), soft_bits=soft_bits, lanes=lanes, transform_lanes=None
        )
        gives = data.StructLayout({"score": signed(18), "detected": 1})
        super().__init__(sample_layout(soft_bits, lanes), gives)

    def assemble(self, m):
        pipeline = Pipeline(m)
        intake = make_intake(pipeline, self.layout.table, self.i)
        table = read_table(intake, self.i.payload)
        spectrum = butterflies(pipeline.pipe, table, self.layout.stages)
        found = find_peak(pipeline.pipe, spectrum, self.peak)
        found, detected = detect(intake, self.i, found, self.rule)
        out = pipeline.deliver(self.o, found.valid, found.lanes[0].soon)
        m.d.comb += [out.score.eq(found.lanes[0].score), out.detected.eq(detected)]
        return Assembly(intake.timing(found.latency))


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes"),
    [
        *[("nr:3:14", 8, 4), ("rm:4", 12, 16), ("nr:3:14", 6, 8), ("rm:4", 3, 2)],
        ("rm:4", None, 16),
        ("nr:3:8", 5, 8),  # So short that agreeing signs do not count.
    ],
)
def test_the_flag_is_the_model_s_under_pauses(name, soft_bits, lanes):
    code, rng = parse_code(name), np.random.default_rng(lanes)
    values = 1.0 - 2 * model.encode(code, rng.integers(0, code.messages, 80))
    values += rng.normal(0, 0.8, values.shape)
    values *= np.geomspace(0.1, 2 ** (soft_bits or 1), len(values))[:, None]
    words = quantize(values, soft_bits) if soft_bits else (values < 0).astype(int)
    scores = model.scores(code, words, soft=bool(soft_bits)).max(axis=1)
    flags = detection.detect(code, words, scores, 0.05, soft=bool(soft_bits), soft_bits=soft_bits)
    assert 10 < flags.sum() < 70

    core = Detector(code, soft_bits, lanes)
    pauses = np.concatenate([np.zeros(60), rng.integers(0, 4, 97), np.full(40, 2)]).astype(np.uint8)
    beats = pack_words(words, lanes, soft_bits or 1, filler=-3)
    (trace,) = AmaranthBench(core).run([Run(beats, len(words), 20_000, pauses=pauses)])
    got = unpack(trace.outputs, core.o.payload.shape())
    assert got["score"].tolist() == scores.tolist()
    assert got["detected"].tolist() == flags.tolist()
