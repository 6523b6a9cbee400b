"""The frame synchronizer: how soon it locks, how rarely it errs, and its size.

The figures for streams come from the model, to which ``check`` holds the hardware bit for bit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.tables import ROOT, Rows, table
from greenmachine.design.sync import CLOCKS_A_SYMBOL, SOFT_BITS
from greenmachine.files.writing import replacing
from greenmachine.flow.report import report
from greenmachine.rtl import Synchronizer
from greenmachine.sim.model.sync import frames
from greenmachine.sim.satellite import KNOWN, SHORTEST, digitize, payload, receive, transmit

_LOWEST = -2.35  # The Es/N0 at which DVB-S2's strongest code still works.
_GR_DVBS2RX = 2  # Its documentation gives this as its lowest.
_RUNS, _FRAMES = 200, 30


@dataclass(frozen=True)
class Channel:
    """``wander`` is the phase's random step each symbol, in degrees rms. ``drift`` is the
    frequency's step, in cycles a symbol."""

    es_n0_db: float
    inverted: bool | None = False
    wander: float = 0
    drift: float = 0


@dataclass
class Tally:
    """Sends runs of frames, each with a carrier of its own, and counts what became of them."""

    channel: Channel
    sent: int = 0
    wrong: int = 0
    locks: list[float] = field(default_factory=list)
    heard: list[bool] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)

    def stream(self, runs: int, count: int, among: Sequence[int], rng: np.random.Generator) -> None:
        """One stream. Between its runs the carrier jumps, and half the time there is a gap."""
        truth: dict[tuple[int, int, bool], float] = {}

        def pieces() -> Iterator[NDArray]:
            done, channel = 0, self.channel
            for run in range(runs):
                numbers = rng.choice(among, count).tolist()
                lead = int(rng.integers(1, 8000)) * (run % 2 == 0)
                symbols, starts = transmit(numbers, rng, lead)
                symbols[:lead] *= run == 0
                inverted = rng.random() < 0.5 if channel.inverted is None else channel.inverted
                offset = rng.uniform(-0.2, 0.2)
                offsets = offset - np.sign(offset) * channel.drift * np.arange(len(symbols))
                steps = rng.normal(0, channel.wander / 360, len(symbols) if channel.wander else 1)
                received = receive(
                    symbols,
                    rng,
                    channel.es_n0_db,
                    offsets,
                    inverted=inverted,
                    jitter=steps.cumsum(),
                )
                for start, number in zip(starts.tolist(), numbers, strict=True):
                    truth[done + start, number, inverted] = offsets[start]
                done += len(symbols)
                yield digitize(received, SOFT_BITS)

        found = {
            (f.position, f.message, f.inverted): f.frequency
            for f in frames(pieces())
            if f.confident
        }
        self.sent, self.wrong = self.sent + len(truth), self.wrong + len(found.keys() - truth)
        self.errors += [found[key] - truth[key] for key in found.keys() & truth]
        for heard in np.reshape([key in found for key in truth], (runs, count)).tolist():
            self.locks.append(heard.index(True) + 1 if any(heard) else np.inf)
            self.heard += heard[heard.index(True) + 1 :] if any(heard) else []

    def lock(self, share: float) -> float:
        """The headers by which that share of the runs had one that was confident and right."""
        return float(np.quantile(self.locks, share, method="inverted_cdf"))

    def figures(self) -> tuple[object, ...]:
        locks = (f"{self.lock(share):g}".replace("inf", f"> {_FRAMES}") for share in (0.5, 0.95))
        rms = np.sqrt(np.mean(np.square(self.errors)))
        return *locks, f"{1 - np.mean(self.heard):.2%}", self.wrong, f"{rms:.1e}"


_FIGURES = "frames to lock, median", "in 95%", "lost once locked", "wrong", "frequency error, rms"


def from_reset(channel: Channel, runs: int = _RUNS) -> Tally:
    tally, rng = Tally(channel), np.random.default_rng(0)
    for _ in range(runs):
        tally.stream(1, _FRAMES, KNOWN, rng)
    return tally


@table("sync-locking")
def locking_rows() -> Rows:
    yield "Es/N0 (dB)", "spectrum", *_FIGURES
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes, points = figure.subplots(), (-3.5, -3, _LOWEST, -1.5, 0, 2, 4)
    tallies = {point: from_reset(Channel(point)) for point in points}
    for point in (-3.5, _LOWEST, 0, 4):
        yield f"{point:g}", "upright", *tallies[point].figures()
    for point in (_LOWEST, 0):
        yield f"{point:g}", "inverted", *from_reset(Channel(point, True)).figures()
    for share, label in ((0.5, "median"), (0.95, "in 95% of runs")):
        axes.plot(points, [tally.lock(share) for tally in tallies.values()], "o-", label=label)
    for point, label in ((_LOWEST, "DVB-S2's lowest"), (_GR_DVBS2RX, "gr-dvbs2rx's lowest")):
        axes.axvline(point, color="grey", linestyle="--")
        axes.text(point + 0.08, 0.95, label, va="top", transform=axes.get_xaxis_transform())
    axes.set(xlabel="Es/N0 (dB)", ylabel="frames to lock", ylim=(0, None))
    axes.grid(alpha=0.25)
    axes.legend(loc="center right")
    with replacing(ROOT / "docs/sync.png") as draft:
        figure.savefig(draft, format="png", dpi=110, metadata={"Software": None})


@table("sync-carrier")
def carrier_rows() -> Rows:
    yield "carrier", "Es/N0 (dB)", *_FIGURES
    for point in (_LOWEST, 3):
        channels = {f"phase steps of {x}°": Channel(point, wander=x) for x in (1, 3, 6)}
        channels |= {f"drift of {x:.0e}": Channel(point, drift=x) for x in (1e-9, 1e-8, 1e-7)}
        for name, channel in channels.items():
            yield name, f"{point:g}", *from_reset(channel, _RUNS // 5).figures()


@table("sync-trust")
def trust_rows() -> Rows:
    yield "stream", "length", "confident and wrong"
    rng = np.random.default_rng(1)
    for point in (_LOWEST, 0, 10):
        tally = Tally(Channel(point, inverted=None))
        tally.stream(4000, 25, SHORTEST, rng)
        yield f"jumps and gaps at {point:g} dB", f"{tally.sent:,} frames", tally.wrong

    def piece(at: int, es_n0_db: float) -> NDArray:
        symbols = payload(10**5, rng, (2, 4, 8)[at % 3])
        return digitize(receive(symbols, rng, es_n0_db, rng.uniform(-0.2, 0.2)), SOFT_BITS)

    for name, es_n0_db in (("noise", -100), ("payload of π/2-BPSK, QPSK and 8PSK", 15)):
        found = frames(piece(at, es_n0_db) for at in range(1000))
        yield name, "10⁸ symbols", sum(frame.confident for frame in found)


@table("sync-size")
def size_rows() -> Rows:
    yield "device", "cells", "block RAMs", "MHz", "million symbols/s"
    for device in ("up5k", "hx8k"):
        found = report(Synchronizer(), device)
        mhz = found.fmax_mhz or 0
        rate = f"{mhz / CLOCKS_A_SYMBOL:.1f}"
        yield device.upper(), found.logic_cells, found.brams, f"{mhz:.1f}", rate
