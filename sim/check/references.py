"""The reference of each kind of core, and the one table in which they are registered."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
from amaranth import Shape
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes import Code, InputError, LinearCode, hadamard, repetition, rm
from greenmachine.design.layout import log2
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.timing import Timing
from greenmachine.rtl import (
    Accumulator,
    BlockDecoder,
    Decoder,
    Encoder,
    HqcDecoder,
    HqcEncoder,
    ListDecoder,
    PeakFinder,
    ProductDecoder,
    ProductEncoder,
    ProgrammableDecoder,
    SecondOrderDecoder,
    SisoDecoder,
    Synchronizer,
    Transform,
    TrellisDecoder,
    UciDecoder,
    UciEncoder,
)
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import SpecifiedCore
from greenmachine.sim import model
from greenmachine.sim.bench.payloads import (
    Packets,
    Payloads,
    pack,
    pack_fields,
    pack_words,
    unpack,
    unpack_bits,
)
from greenmachine.sim.bench.sliced import Output
from greenmachine.sim.check.cases import Case, Promise, Reference
from greenmachine.sim.check.hqc import HqcDecoderReference, HqcEncoderReference
from greenmachine.sim.check.lists import ListReference
from greenmachine.sim.check.product import (
    ProductDecoderReference,
    ProductEncoderReference,
    SisoReference,
)
from greenmachine.sim.check.samples import SampleReference
from greenmachine.sim.check.stimulus import (
    make_early_ties,
    make_messages,
    make_values,
    with_extremes,
)
from greenmachine.sim.check.sync import SyncReference
from greenmachine.sim.check.uci import UciDecoderReference, UciEncoderReference
from greenmachine.sim.model import Results
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.decoders import make_model


class EncoderReference(Reference):
    name, promise = "encoder", Promise.EVERY_CLOCK

    def stimulus(self, count: int, seed: int) -> NDArray:
        return make_messages(self.code, count, seed)

    def send(self, words: NDArray) -> Packets:
        return Packets.even(pack([(words, self.code.k)]), len(words))

    def expect(self, words: NDArray) -> Packets:
        lanes = self.core.lanes
        bits = np.pad(model.encode(self.code, words), ((0, 0), (0, -self.code.n % lanes)))
        beats = bits.shape[1] // lanes
        last = np.tile(np.arange(beats) == beats - 1, len(words))
        payloads = pack_fields(self.layout, {"bits": bits.reshape(-1, lanes), "last": last})
        return Packets.even(payloads, len(words))

    def read(self, outputs: Packets) -> NDArray[np.uint8]:
        lanes = self.core.lanes
        width = self.core.sheet.output_beats * lanes
        return unpack_bits(outputs.beats, lanes).reshape(len(outputs), width)[:, : self.code.n]


def _is_flag(name: object, member: data.Field) -> bool:
    return member.width == 1 and name != "message"


def _results(members: Mapping[Any, NDArray]) -> Results:
    found: dict[str, Any] = {f.name: members.get(f.name) for f in fields(Results)}
    return Results(**found)


class DecoderReference(SampleReference):
    """For any method's decoder whose payload has the fields of the model's ``Results``."""

    name, promise = "decoder", Promise.FULL_RATE

    @cached_property
    def model(self) -> Model:
        return make_model(self.core.spec)

    def words_to_check(self, count: int, seed: int) -> NDArray:
        words = self.stimulus(count, seed)
        if count >= 16 and not self.iq:
            words[-4:] = make_early_ties(self.code, self.core.soft_bits)
        return words

    def results(self, words: NDArray) -> Mapping[str, Any]:
        return vars(self.model.decode(self.model.words(words)))

    def expect(self, words: NDArray) -> Packets:
        return Packets.even(pack_fields(self.layout, self.results(words)), len(words))

    def read(self, outputs: Packets) -> Results:
        members = unpack(outputs.beats, self.layout)
        flags = {name: members[name] == 1 for name, f in self.layout if _is_flag(name, f)}
        return _results(members | flags)

    def receiver(self, count: int) -> tuple[list[Output], Callable[[], Any]]:
        """Where a result is one beat, each member goes straight into its array of the results."""
        if self.core.sheet.output_beats != 1 or self.code.k > 63:
            return super().receiver(count)
        shapes = {
            name: Shape.cast(getattr(member.shape, "elem_shape", member.shape))
            for name, member in self.layout
        }
        # One block for all numbers: the system gives that large pages, and far fewer page faults.
        numbers = [(name, f) for name, f in self.layout if not _is_flag(name, f)]
        sizes = np.cumsum([count * f.width // shapes[name].width for name, f in numbers])
        parts = iter(np.split(np.empty(sizes[-1], np.int64), sizes[:-1]))
        outputs: list[Output] = []
        arrays: dict[str, Any] = {}
        for name, member in self.layout:
            flat = np.empty(count, np.bool_) if _is_flag(name, member) else next(parts)
            rows, each = flat.reshape(count, -1), shapes[name]
            arrays[name] = rows if isinstance(member.shape, data.ArrayLayout) else flat
            outputs += [
                Output(member.offset + at * each.width, each.width, each.signed, column)
                for at, column in enumerate(rows.T)
            ]
        return outputs, lambda: _results(arrays)

    @property
    def word_size(self) -> int:
        return self.code.n

    def parts(self, words: NDArray, seed: int) -> Iterator[Case]:
        encoder = reference_for(make_core(self.core.spec.encoder))
        yield encoder.case(encoder.words_to_check(len(words), seed))


class RingDecoderReference(DecoderReference):
    """For one behind our intake, which is held to its timing in every clock."""

    promise = Promise.EVERY_CLOCK


class TransformDecoderReference(RingDecoderReference):
    @property
    def word_size(self) -> int:
        return max(self.code.n, self.core.plan.points)

    def parts(self, words: NDArray, seed: int) -> Iterator[Case]:
        """The encoder, and for a linear code the three parts as the plan has them."""
        core, code, plan = self.core, self.code, self.core.plan
        yield from super().parts(words, seed)
        if not isinstance(code, LinearCode):
            return
        if self.iq:  # I and Q each go through parts like these.
            words = words[:, :, 0]
        if plan.order:  # Otherwise the decoder has no transform, and the code's own table is tried.
            code = LinearCode(plan.addresses, max(plan.addresses).bit_length(), code.scramble)
        points, lanes = code.messages, min(core.transform_lanes, code.messages)
        accumulator = Accumulator(
            code.projectors,
            scramble=code.scramble,
            soft_bits=core.soft_bits,
            lanes=core.lanes,
            table_lanes=lanes,
        )
        yield AccumulatorReference(accumulator, code).case(words)

        width, wider = accumulator.width, accumulator.width + code.k
        tables = with_extremes(model.table(code, words, soft=self.soft), width, seed)
        yield TransformReference(Transform(points=points, width=width, lanes=lanes)).case(tables)

        finder = PeakFinder(points=points, width=wider, lanes=lanes, magnitude=bool(plan.sign))
        yield PeakReference(finder).case(with_extremes(model.transform(tables), wider, seed))


class ProgrammableReference(DecoderReference):
    """``code`` is loaded, and then a shorter one, which must not see what the first left."""

    name = "programmable decoder"

    @cached_property
    def model(self) -> Model:
        return make_model(DecoderSpec.of(self.code, soft_bits=self.core.soft_bits))

    def loads(self) -> Iterator[tuple[Payloads | None, Reference]]:
        for code in (self.code, repetition(self.code.n // 2)):
            beats, layout = self.core.configuration(code), self.core.config.payload.shape()
            members = {name: [beat[name] for beat in beats] for name, _ in layout}
            yield pack_fields(layout, members), ProgrammableReference(self.core, code)

    @property
    def timing(self) -> Timing:
        return self.core.timing(self.code)


class AccumulatorReference(SampleReference):
    name, promise = "accumulator", Promise.EVERY_CLOCK

    def expect(self, words: NDArray) -> Packets:
        tables = model.table(self.code, words, soft=self.soft)
        return Packets.even(pack_words(tables, self.core.table_lanes, self.core.width), len(words))


class ValueReference(Reference):
    """For a core that takes ``points`` signed values: ``lanes`` of ``width`` bits a beat."""

    promise = Promise.EVERY_CLOCK

    def stimulus(self, count: int, seed: int) -> NDArray:
        return make_values(self.core.points, self.core.width, count, seed)

    def send(self, words: NDArray) -> Packets:
        return Packets.even(pack_words(words, self.core.lanes, self.core.width), len(words))


class TransformReference(ValueReference):
    name = "transform"

    def expect(self, words: NDArray) -> Packets:
        lanes, wider = self.core.lanes, self.core.width + log2(self.core.points)
        return Packets.even(pack_words(model.transform(words), lanes, wider), len(words))

    def read(self, outputs: Packets) -> NDArray[np.int64]:
        lanes = list(unpack(outputs.beats, self.layout).values())
        return np.stack(lanes, axis=1).reshape(len(outputs), self.core.points)


class PeakReference(ValueReference):
    name = "peak finder"

    def expect(self, words: NDArray) -> Packets:
        order = log2(self.core.points)
        if self.core.magnitude:
            best = model.peak(rm(order), np.hstack([words, -words]))
        else:
            best = model.peak(hadamard(order), words)
        negative, index = np.divmod(best.message, self.core.points)
        members = vars(best) | {"index": index, "negative": negative}
        return Packets.even(pack_fields(self.layout, members), len(words))


REFERENCES: dict[type, type[Reference]] = {
    Accumulator: AccumulatorReference,
    BlockDecoder: RingDecoderReference,
    Decoder: TransformDecoderReference,
    Encoder: EncoderReference,
    HqcDecoder: HqcDecoderReference,
    HqcEncoder: HqcEncoderReference,
    ListDecoder: ListReference,
    PeakFinder: PeakReference,
    ProductDecoder: ProductDecoderReference,
    ProductEncoder: ProductEncoderReference,
    ProgrammableDecoder: ProgrammableReference,
    SisoDecoder: SisoReference,
    SecondOrderDecoder: RingDecoderReference,
    SpecifiedCore: DecoderReference,
    Synchronizer: SyncReference,
    Transform: TransformReference,
    TrellisDecoder: RingDecoderReference,
    UciDecoder: UciDecoderReference,
    UciEncoder: UciEncoderReference,
}
"""A new kind of core joins the checks, the engines and the exports' testbenches by a line here.

A decoder with the usual ports needs none.
"""


def reference_for(core: object, code: Code | None = None) -> Reference:
    """The reference for ``core``. ``code`` is for one that does not hold its own."""
    for kind in type(core).__mro__:
        if kind in REFERENCES:
            return REFERENCES[kind](core, code)
    raise InputError(f"a {type(core).__name__} has no reference to be checked against")
