"""Cores that are put together here, from the stages alone."""

import numpy as np
import pytest
from amaranth import Cat, signed
from amaranth.lib import data
from scipy.linalg import hadamard

from greenmachine.codes import parse_code
from greenmachine.design.layout import lay_out_decoder
from greenmachine.design.plan import make_plan
from greenmachine.rtl.core import Assembly, Core
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.intake import make_intake
from greenmachine.rtl.datapath.pipeline import Pipeline
from greenmachine.rtl.datapath.readout import read_table
from greenmachine.rtl.datapath.search import best
from greenmachine.sim.bench import AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack, unpack


def lay_out(code, lanes, transform_lanes, merge=False):
    return lay_out_decoder(
        make_plan(parse_code(code)),
        soft_bits=4,
        lanes=lanes,
        transform_lanes=transform_lanes,
        merge=merge,
    )


def simulate(core, fields, outputs, paused):
    pauses = np.random.default_rng(1).integers(0, 4, 97 if paused else 1).astype(np.uint8) * paused
    (trace,) = AmaranthBench(core).run([Run(pack(fields), outputs, 20_000, pauses=pauses)])
    assert len(trace.outputs) == outputs
    return unpack(trace.outputs, core.o.payload.shape()), trace


class TwoTransforms(Core):
    """Two words come side by side, with a tag; their spectra leave side by side."""

    def __init__(self, order):
        _, self.layout, _ = lay_out(f"hadamard:{order}", 1, 1)
        wide = signed(4 + order)
        super().__init__(
            data.StructLayout({"a": signed(4), "b": signed(4), "tag": 3}),
            data.StructLayout(
                {"a": wide, "b": wide, "tag": 3, "index": order, "first": 1, "last": 1}
            ),
        )

    def assemble(self, m):
        pipeline, beat = Pipeline(m), self.i.payload
        intake = make_intake(pipeline, self.layout.table, self.i, tag=beat.tag)
        a, b = (
            butterflies(pipeline.pipe, read_table(intake, [sample]), self.layout.stages)
            for sample in (beat.a, beat.b)
        )
        out = pipeline.deliver(self.o, a.valid)
        m.d.comb += [out.a.eq(a.lanes[0].value), out.b.eq(b.lanes[0].value)]
        m.d.comb += Cat(out.tag, out.index, out.first, out.last).eq(
            Cat(b.tag, b.index, b.first, b.last)
        )
        return Assembly(intake.timing(a.latency))


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize(("order", "in_ram"), [(2, False), (6, True)])
def test_two_transforms_behind_one_intake(order, in_ram, paused):
    core, n, words = TwoTransforms(order), 1 << order, 7
    assert (core.layout.table.banks is not None) == in_ram
    rng = np.random.default_rng(order)
    (a, b), tags = rng.integers(-8, 8, (2, words, n)), rng.integers(0, 8, (words, n))
    got, trace = simulate(
        core, [(a.ravel(), 4), (b.ravel(), 4), (tags.ravel(), 3)], words * n, paused
    )
    assert got["a"].tolist() == (a @ hadamard(n)).ravel().tolist()
    assert got["b"].tolist() == (b @ hadamard(n)).ravel().tolist()
    assert got["tag"].tolist() == np.repeat(tags[:, -1], n).tolist()
    assert got["index"].tolist() == [*range(n)] * words
    assert (got["first"] == (got["index"] == 0)).all()
    assert (got["last"] == (got["index"] == n - 1)).all()
    assert paused or trace.output_clocks[0] - trace.input_clocks[n - 1] == core.latency


class FirstScores(Core):
    """Searches the first ``top + 1`` scores of nr:8 by magnitude; ``top`` comes with each word."""

    def __init__(self, lanes, transform_lanes, merge):
        self.plan, self.layout, self.peak = lay_out("nr:8", lanes, transform_lanes, merge)
        super().__init__(
            data.StructLayout({"samples": data.ArrayLayout(signed(4), lanes), "top": 7}),
            data.StructLayout({"index": 7, "score": signed(10), "ambiguous": 1, "top": 7}),
        )

    def assemble(self, m):
        pipeline, beat, table = Pipeline(m), self.i.payload, self.layout.table
        lane_bits = table.out_lanes.bit_length() - 1
        intake = make_intake(
            pipeline,
            table,
            self.i,
            tag=beat.top,
            final=lambda top: (top | self.plan.points - 1)[lane_bits:],
        )
        spectrum = butterflies(pipeline.pipe, read_table(intake, beat.samples), self.layout.stages)
        scores = metrics.magnitude(spectrum)
        if self.peak.merged:
            scores = metrics.merged(pipeline.pipe, spectrum, by_magnitude=True)
        found = best(pipeline.pipe, scores, shared_bits=1, within=lambda top: top)
        (peak,) = found.lanes
        out = pipeline.deliver(self.o, found.valid, peak.soon)
        m.d.comb += [out.index.eq(peak.index), out.score.eq(peak.score)]
        m.d.comb += [out.ambiguous.eq(peak.ambiguous), out.top.eq(found.tag)]
        return Assembly(intake.timing(found.latency))


@pytest.mark.parametrize(
    ("lanes", "transform_lanes", "merge"), [(1, 1, True), (1, 8, False), (32, 4, True)]
)
def test_a_word_s_tag_sets_the_length_of_its_scan(lanes, transform_lanes, merge):
    core, rng = FirstScores(lanes, transform_lanes, merge), np.random.default_rng(lanes)
    assert core.plan.in_tie_order and core.peak.merged == merge
    tops = (1 << rng.permutation([*range(merge, 8)] * 2)) - 1
    words = rng.integers(-2, 3, (len(tops), 32))
    fields = [(lane, 4) for lane in words.reshape(-1, lanes).T]
    got, trace = simulate(core, [*fields, (np.repeat(tops, 32 // lanes), 7)], len(tops), False)

    code = parse_code("nr:8")  # Message bit 0 inverts a word, so index j is message 2j.
    book = np.array([[code.codeword(2 * j) >> i & 1 for i in range(32)] for j in range(128)])
    sizes = [abs(row[: top + 1]) for row, top in zip(words @ (1 - 2 * book).T, tops, strict=True)]
    assert got["top"].tolist() == tops.tolist()
    assert got["index"].tolist() == [row.argmax() for row in sizes]
    assert got["score"].tolist() == [row.max() for row in sizes]
    assert got["ambiguous"].tolist() == [
        (row == row.max()).sum() > 1 or not row.any() for row in sizes
    ]
    if lanes == 32:  # The input keeps up, so the results are as far apart as their scans are long.
        steps = np.maximum(tops + 1, 32) // transform_lanes
        assert np.diff(trace.output_clocks).tolist() == steps[1:].tolist()
