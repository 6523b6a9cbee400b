"""Several users share one channel on Walsh codes, and one transform core separates them all."""

import numpy as np

from greenmachine.codes import hadamard
from greenmachine.sim import model
from greenmachine.sim.hardware import simulate_transform

CHIPS = 64
SAMPLE_BITS = 6
NOISE = 2.0
USERS = {5: ("Mariner", 1), 12: ("Voyager", 2), 33: ("Pioneer", 1), 50: ("Galileo", 8)}
"""By Walsh code: what the user sends, and how loud it arrives."""


def main() -> None:
    walsh = 1 - 2 * model.encode(hadamard(6), range(CHIPS)).astype(int)
    channel = np.random.default_rng(0).normal(0, NOISE, (8 * 7, CHIPS))
    for code, (text, amplitude) in USERS.items():
        bits = np.unpackbits(np.frombuffer(text.encode(), np.uint8)).astype(int)
        channel += amplitude * np.outer(1 - 2 * bits, walsh[code])

    limit = 1 << SAMPLE_BITS - 1
    samples = np.clip(np.rint(channel), -limit, limit - 1)
    # Coefficient c of each word is the correlation with Walsh code c: every user at once.
    spectra = simulate_transform(samples, width=SAMPLE_BITS)
    for code in np.flatnonzero(np.abs(spectra).mean(axis=0) > CHIPS / 2).tolist():
        heard = np.packbits(spectra[:, code] < 0).tobytes()
        print(f"code {code:2}: {heard.decode('ascii', 'replace')}")


if __name__ == "__main__":
    main()
