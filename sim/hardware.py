"""The simulated cores as an engine: batches in, batches out, at full rate."""

from functools import cached_property

import numpy as np
from amaranth import Value
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import CheckFailed, Code
from greenmachine.codes.hardware.layout import require_lanes
from greenmachine.codes.samples import sample_bits
from greenmachine.rtl import Decoder, Encoder, Transform
from greenmachine.rtl.core import Core
from greenmachine.sim import model
from greenmachine.sim.bench import Bench, Run, make_bench
from greenmachine.sim.bench.payloads import Payloads, chunks, pack, pack_words, unpack, unpack_bits
from greenmachine.sim.engine import as_samples
from greenmachine.sim.model import Results

_CLOCKS_A_RUN = 1 << 20  # ValueRange the memory, and how long an interrupt waits for compiled code.


def _stream(bench: Bench, core: Core, inputs: Payloads, outputs_a_word: int) -> Payloads:
    """What ``core`` gives for whole words of ``inputs``."""
    step = max(_CLOCKS_A_RUN // core.clocks_per_word, 1) * core.beats
    parts = [np.zeros((0, chunks(len(Value.cast(core.o.payload)))), np.uint32)]
    for start in range(0, len(inputs), step):
        beats = inputs[start : start + step]
        words = len(beats) // core.beats
        clocks = (words + 1) * core.clocks_per_word + core.max_latency
        (trace,) = bench.run([Run(beats, words * outputs_a_word, clocks)])
        if len(trace.outputs) != words * outputs_a_word:
            raise CheckFailed(
                f"the simulated {type(core).__name__.lower()} gave {len(trace.outputs)} outputs "
                f"in {clocks} clocks, not {words * outputs_a_word}"
            )
        parts.append(trace.outputs)
    return np.concatenate(parts)


class HardwareEngine:
    """An ``Encoder`` and a ``Decoder`` in simulation. Each is built when it is first used.

    ``simulator`` is ``"rtl"``, Amaranth's own, or ``"compiled"``, which needs a C++ compiler.
    """

    def __init__(
        self,
        code: Code,
        *,
        soft_bits: int | None = None,
        lanes: int = 1,
        transform_lanes: int | None = None,
        runner_up: bool = False,
        simulator: str = "rtl",
    ) -> None:
        sample_bits(soft_bits)
        require_lanes(lanes, code.n)
        self.code, self.soft_bits, self._lanes = code, soft_bits, lanes
        self._transform_lanes, self._runner_up = transform_lanes, runner_up
        self._simulator = simulator

    @cached_property
    def _encoder(self) -> tuple[Bench, Core]:
        core = Encoder(self.code, lanes=self._lanes)
        return make_bench(core, self._simulator), core

    @cached_property
    def _decoder(self) -> tuple[Bench, Core]:
        core = Decoder(
            self.code,
            soft_bits=self.soft_bits,
            lanes=self._lanes,
            transform_lanes=self._transform_lanes,
            runner_up=self._runner_up,
        )
        return make_bench(core, self._simulator), core

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        inputs = pack([(model.as_messages(self.code, messages), self.code.k)])
        bench, core = self._encoder
        bits = unpack_bits(_stream(bench, core, inputs, core.clocks_per_word), self._lanes)
        return bits.reshape(len(inputs), core.clocks_per_word * self._lanes)[:, : self.code.n]

    def decode(self, words: ArrayLike) -> Results:
        samples = as_samples(self.code, words, self.soft_bits)
        bench, core = self._decoder
        inputs = pack_words(samples, self._lanes, sample_bits(self.soft_bits))
        fields = unpack(_stream(bench, core, inputs, 1), core.o.payload.shape())
        return Results(
            fields["message"], fields["score"], fields["ambiguous"] == 1, fields.get("runner_up")
        )


def simulate_transform(
    rows: ArrayLike, *, width: int, lanes: int = 1, simulator: str = "rtl"
) -> NDArray[np.int64]:
    """Send each row of signed ``width``-bit values through a simulated ``Transform``."""
    batch = np.atleast_2d(rows)
    core = Transform(points=batch.shape[1], width=width, lanes=lanes)
    low, high = -1 << width - 1, (1 << width - 1) - 1
    model.require_samples(batch, low, high, f"a {width}-bit value ({low} to {high})")
    outputs = _stream(
        make_bench(core, simulator), core, pack_words(batch, lanes, width), core.beats
    )
    fields = unpack(outputs, core.o.payload.shape())
    return np.stack(list(fields.values()), axis=1).reshape(batch.shape)
