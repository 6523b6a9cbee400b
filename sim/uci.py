"""Encoding and decoding 5G's small blocks, on the golden model or on the simulated cores."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import CheckFailed, InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import sample_range
from greenmachine.codes.uci import HEADER_BITS, MAX_E, MAX_K, Packet, Request
from greenmachine.rtl.uci import UciDecoder, UciEncoder
from greenmachine.sim.bench import SIMULATORS, Bench, Run, make_bench
from greenmachine.sim.bench.payloads import Packets
from greenmachine.sim.check.uci import UciDecoderReference, UciEncoderReference, as_words
from greenmachine.sim.model.uci import PacketResults

__all__ = ["Packet", "PacketResults", "Request", "UciEngine"]

ENGINES = ("model", *SIMULATORS)

_CLOCKS_A_RUN = 1 << 20  # Bounds the memory, and how long an interrupt waits for compiled code.


class UciEngine:
    """The 5G encoder and decoder. Every engine gives the same results.

    Parameters
    ----------
    engine : str
        ``"model"``; ``"rtl"``, Amaranth's simulator; or ``"compiled"``, which needs a C++ compiler.
    **options
        Those of ``UciDecoder``. The encoder has the same ``max_e`` and ``lanes``.

    Examples
    --------
    >>> UciEngine().encode([Request(k=1, qm=4, e=8, message=1)])
    ['1yxx1yxx']
    >>> UciEngine().decode([Packet(k=1, qm=4, samples=[-9, -7, 99, 99])]).message.tolist()
    [1]
    """

    def __init__(self, engine: str = "model", **options: Any) -> None:
        if engine not in ENGINES:
            raise InputError(f"the 5G cores run on {', '.join(ENGINES)}, not on {engine!r}")
        self.engine, self.decoder = engine, UciDecoder(**options)

    @cached_property
    def _decoding(self) -> "_Runner":
        return _Runner(UciDecoderReference(self.decoder), self.engine)

    @cached_property
    def _encoding(self) -> "_Runner":
        encoder = UciEncoder(max_e=self.decoder.max_e, lanes=self.decoder.lanes)
        return _Runner(UciEncoderReference(encoder), self.engine)

    def encode(self, requests: Iterable[Request]) -> list[str]:
        """Encode and rate-match messages.

        Parameters
        ----------
        requests : iterable of Request
            Or of plain tuples.

        Returns
        -------
        list of str
            Each packet, as 0, 1 and the placeholders x and y. It is empty for an impossible K, Qm
            or E.
        """
        rows = []
        for at, (k, qm, e, message) in enumerate(requests):
            header = _header(f"request {at}", k, qm)
            e = require_range(f"E of request {at}", e, 0, 2 * MAX_E - 1)
            most = (1 << min(header[0], MAX_K)) - 1
            rows.append([*header, e, require_range(f"message {at}", message, 0, most)])
        return self._encoding(np.array(rows)) if rows else []

    def decode(self, packets: Iterable[Packet]) -> PacketResults:
        """Decode packets, which may all differ in K, Qm and length.

        Parameters
        ----------
        packets : iterable of Packet
            Or of plain tuples. Their samples are whole numbers that fit ``soft_bits``.

        Returns
        -------
        PacketResults
        """
        rows = [self._row(f"packet {at}", *packet) for at, packet in enumerate(packets)]
        return self._decoding(as_words(rows)) if rows else PacketResults.zeros(0)

    def _row(self, name: str, k: int, qm: int, given: Any) -> NDArray:
        samples, (low, high) = np.asarray(given), sample_range(self.decoder.soft_bits)
        if samples.ndim != 1 or samples.dtype.kind not in "iuf":
            raise InputError(f"the samples of {name} must be one row of numbers")
        if (wrong := (samples < low) | (samples > high) | (samples != np.rint(samples))).any():
            at = int(wrong.argmax())
            raise InputError(
                f"{name}, sample {at}: {samples[at]} is not a whole number from {low} to {high}"
            )
        return np.concatenate([_header(name, k, qm), samples])


def _header(name: str, k: int, qm: int) -> list[int]:
    """What fits the ports is the core's to judge."""
    fields = {"K": k, "Qm": qm}.items()
    return [require_range(f"{f} of {name}", value, 0, 2**HEADER_BITS - 1) for f, value in fields]


class _Runner:
    """Gives what a core does for some words, from its reference or from a bench at full rate."""

    def __init__(self, reference: UciDecoderReference | UciEncoderReference, engine: str) -> None:
        self._reference = reference
        self._bench = None if engine == "model" else make_bench(reference.core, engine)

    def __call__(self, words: NDArray) -> Any:
        if self._bench is None:
            return self._reference.results(words)
        beats = np.concatenate(list(self._runs(self._bench, words)))
        return self._reference.read(Packets(beats, self._reference.output_beats(words)))

    def _runs(self, bench: Bench, words: NDArray) -> Iterator[NDArray[np.uint32]]:
        reference = self._reference
        runs = np.cumsum(reference.clocks(words)) // _CLOCKS_A_RUN
        for some in np.split(words, np.flatnonzero(np.diff(runs)) + 1):
            outputs = int(reference.output_beats(some).sum())
            clocks = int(reference.clocks(some).sum()) + reference.timing.max_latency
            (trace,) = bench.run([Run(reference.send(some).beats, outputs, clocks)])
            if len(trace.outputs) != outputs:
                raise CheckFailed(
                    f"the simulated {reference.name} gave {len(trace.outputs)} outputs "
                    f"in {clocks} clocks, not {outputs}"
                )
            yield trace.outputs
