# amaranth: UnusedElaboratable=no
"""What every core does for a newcomer: names, NumPy's integers, a repr, and a clear refusal."""

from dataclasses import dataclass

import numpy as np
import pytest
from amaranth import Module
from amaranth.back import rtlil
from amaranth.lib import wiring
from amaranth.sim import Simulator
from helpers import any_core, make_core

from greenmachine.codes import Code, InputError, LinearCode, rm
from greenmachine.design.cores import CORES
from greenmachine.rtl import (
    Accumulator,
    Decoder,
    Encoder,
    ListDecoder,
    PeakFinder,
    ProgrammableDecoder,
    Transform,
)
from greenmachine.rtl.axis import AxiStream

MAKERS = [
    lambda n: Decoder("rm:3", soft_bits=n(3), lanes=n(2), transform_lanes=n(4)),
    lambda n: Encoder("rm:3", lanes=n(2)),
    lambda n: ListDecoder("rm:3", soft_bits=n(3), lanes=n(2), threshold=n(5)),
    lambda n: ProgrammableDecoder(max_n=n(8), max_k=n(4), soft_bits=n(3)),
    lambda n: Accumulator([n(1), n(3), n(1)], scramble=n(2), lanes=n(2), table_lanes=n(2)),
    lambda n: Transform(points=n(8), width=n(8), lanes=n(2)),
    lambda n: PeakFinder(points=n(8), width=n(8), lanes=n(2)),
    lambda n: AxiStream(Decoder(rm(n(3))), tag_bits=n(2)),
]


@pytest.mark.parametrize("make", MAKERS)
def test_numpy_integers_give_the_same_hardware(make):
    assert rtlil.convert(make(np.uint8), emit_src=False) == rtlil.convert(make(int), emit_src=False)


def test_a_repr_says_what_it_is():
    code = "'rm:3'"
    assert [repr(make(int)) for make in MAKERS] == [
        f"Decoder({code}, soft_bits=3, lanes=2, transform_lanes=4)",
        f"Encoder({code}, lanes=2)",
        f"ListDecoder({code}, soft_bits=3, lanes=2, threshold=5)",
        "ProgrammableDecoder(max_n=8, max_k=4, soft_bits=3)",
        "Accumulator([1, 3, 1], scramble=2, lanes=2, table_lanes=2)",
        "Transform(points=8, width=8, lanes=2)",
        "PeakFinder(points=8, width=8, lanes=2)",
        "AxiStream(Decoder(<LinearCode rm:3: n=8, k=4>), tag_bits=2)",
    ]


@pytest.mark.parametrize("kind", CORES)
def test_a_data_sheet_describes_every_bit_of_every_port(kind):
    core = any_core(kind, soft_bits=4)
    assert {*core.sheet.streams, *core.sheet.wires} == set(core.signature.members)
    for name, fields in core.sheet.streams.items():
        named = sorted(field.name for field in fields if field.name != "wrong_length")
        assert named == [""] or named == sorted(key for key, _ in getattr(core, name).p.shape())


def test_an_option_that_does_not_apply_is_named():
    with pytest.raises(InputError, match="--runner-up belongs to --core decoder"):
        make_core("peak", "rm:3", width=4, runner_up=True)
    with pytest.raises(InputError, match="a Code or a name such as 'mariner9', not a list"):
        Decoder([[1, 0, 1]])


@pytest.mark.parametrize(("soft_bits", "score"), [(None, 8), (4, 8 * 7)])
def test_an_encoder_connects_to_a_decoder(soft_bits, score):
    m, results = Module(), []
    m.submodules.encoder = encoder = Encoder("rm:3", lanes=4)
    m.submodules.decoder = decoder = Decoder("rm:3", soft_bits=soft_bits, lanes=4)
    wiring.connect(m, encoder.samples(m, soft_bits=soft_bits), decoder.i)

    async def testbench(ctx):
        ctx.set(decoder.o.ready, 1)
        for message in (11, 6):
            ctx.set(encoder.i.payload, message)
            ctx.set(encoder.i.valid, 1)
            await ctx.tick().until(encoder.i.ready)
            ctx.set(encoder.i.valid, 0)
            (result,) = await ctx.tick().sample(decoder.o.payload).until(decoder.o.valid)
            results.append((result.message, result.score))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run_until(1e-3)
    assert results == [(11, score), (6, score)]


@dataclass(frozen=True)
class FourWords(Code):
    with_complement: bool
    name, k, n, messages = "four words", 2, 4, 4

    def codeword(self, message):
        return (0b0000, 0b1100, 0b1111, 0b0011)[message]

    def tie_rank(self, message):
        return message % 2 if self.with_complement else 0, message


class HighestFirst(LinearCode):
    def tie_rank(self, message):
        return 0, -message


def test_a_tie_rule_that_hardware_cannot_follow_is_refused():
    assert Decoder(FourWords(with_complement=True)).plan.correlates
    with pytest.raises(InputError, match="tie_rank of four words puts message 1 before 2"):
        Decoder(FourWords(with_complement=False))
    with pytest.raises(InputError, match="tie_rank"):
        Decoder(HighestFirst((1, 2, 3), 2))
    with pytest.raises(InputError, match="tie_rank"):
        ProgrammableDecoder(max_n=4, max_k=2).configuration(HighestFirst((1, 2, 3), 2))
    assert Encoder(FourWords(with_complement=False)).clocks_per_word == 4  # It has no ties.
