"""Find the headers in a noisy stream of DVB-S2 frames whose phase is unknown.

The stream has one sample a symbol. A correlator for the start of frame picks candidates, and the
simulated hardware decodes each. A candidate is a frame if its score holds enough of its energy.
"""

import argparse

import numpy as np
from numpy.typing import NDArray

import greenmachine as gm
from greenmachine.sim.hardware import HardwareEngine

HEADER, START_OF_FRAME, SLOT, PILOTS = 90, 26, 90, 36  # In symbols.
SHORT_FRAME_BITS = 16_200
SOFT_BITS, STEPS = 4, 3.5  # A sample's bits, and the steps that the stream's RMS magnitude gets.

# The share of a window's energy that a correlation must hold. Gaussian noise passes the first at
# 0.75^25 of all positions, and the second at 128 * 0.7^89 at most: 8e-4 and 2e-12.
CANDIDATE, FRAME = 0.25, 0.3

MODCODS = {
    4: ("QPSK 1/2", 2),
    7: ("QPSK 3/4", 2),
    12: ("8PSK 3/5", 3),
    13: ("8PSK 2/3", 3),
    16: ("8PSK 8/9", 3),
}


def header(number: int) -> NDArray:
    """The symbols of a PLS number, in π/2-BPSK."""
    signs = 1.0 - 2 * gm.encode("dvbs2-header", [number])[0]
    return signs * np.resize([1, 1j], HEADER) * np.exp(1j * np.pi / 4)


def transmit(frames: int, es_n0_db: float, rng: np.random.Generator) -> tuple[NDArray, dict]:
    """A stream that begins within a frame, and the PLS number that was sent at each position."""

    def payload(symbols: int, bits: int) -> NDArray:
        return np.exp(2j * np.pi * rng.integers(0, 1 << bits, symbols) / (1 << bits))

    pieces, sent = [payload(int(rng.integers(500, 3000)), 2)], {}
    for modcod in rng.choice(list(MODCODS), frames).tolist():
        has_pilots, bits = int(rng.integers(2)), MODCODS[modcod][1]
        slots = SHORT_FRAME_BITS // bits // SLOT
        sent[sum(map(len, pieces))] = number = modcod << 2 | 0b10 | has_pilots
        # Scrambled data and pilots look like random symbols.
        pieces += [
            header(number),
            payload(slots * SLOT + has_pilots * PILOTS * ((slots - 1) // 16), bits),
        ]
    symbols = np.concatenate(pieces)
    phase = 2 * np.pi * (rng.random() + 2e-4 * np.arange(len(symbols)))  # The carrier is off.
    noise = rng.normal(0, np.sqrt(10 ** (-es_n0_db / 10) / 2), (len(symbols), 2)) @ [1, 1j]
    return symbols * np.exp(1j * phase) + noise, sent


def find_frames(stream: NDArray, engine: HardwareEngine) -> dict[int, int]:
    """The PLS number at each position where a header begins."""
    scaled = stream * STEPS / np.sqrt(np.mean(abs(stream) ** 2))
    top = 1 << SOFT_BITS - 1
    samples = np.clip(np.rint(scaled.view(float)), -top, top - 1).view(complex)
    windows = np.lib.stride_tricks.sliding_window_view(samples, HEADER)

    def energy(rows: NDArray) -> NDArray:
        return rows.shape[1] * (abs(rows) ** 2).sum(axis=1)

    starts = windows[:, :START_OF_FRAME]
    match = abs(starts @ header(0)[:START_OF_FRAME].conj()) ** 2
    candidates = np.flatnonzero(match > CANDIDATE * energy(starts))
    results = engine.decode(windows[candidates])
    found = results.score > FRAME * energy(windows[candidates])
    return dict(zip(candidates[found].tolist(), results.message[found].tolist(), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=6)
    parser.add_argument("--es-n0", type=float, default=2, help="in dB")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--engine", choices=["rtl", "compiled"], default="rtl")
    args = parser.parse_args()
    stream, sent = transmit(args.frames, args.es_n0, np.random.default_rng(args.seed))
    engine = HardwareEngine("dvbs2-header", soft_bits=SOFT_BITS, iq=True, simulator=args.engine)
    found = find_frames(stream, engine)
    for position, number in found.items():
        name = MODCODS.get(number >> 2, ("never sent",))[0]
        kind = ("normal", "short")[number >> 1 & 1] + ", pilots" * (number & 1)
        print(f"sample {position:6}: MODCOD {number >> 2:2} ({name}), {kind}")
    right = len(found.items() & sent.items())
    print(f"found {right} of {len(sent)} frames, and {len(found) - right} that were not sent")


if __name__ == "__main__":
    main()
