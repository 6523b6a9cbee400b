"""Write mariner9-sent.txt and mariner9-noisy.txt, the input of `make demo`, into a folder."""

import sys
from pathlib import Path

import numpy as np

from greenmachine.codes import mariner9
from greenmachine.sim import channels, model

WORDS, EBN0_DB, SOFT_BITS, SEED = 256, 4.0, 4, 1971


def main(folder: Path) -> None:
    code, rng = mariner9(), np.random.default_rng(SEED)
    sent = rng.integers(code.messages, size=WORDS)
    codewords = model.encode(code, sent)
    values = channels.transmit(code, codewords, channel="awgn", point=EBN0_DB, rng=rng)
    scale = channels.choose_scale(code, "awgn", EBN0_DB, SOFT_BITS)
    samples = channels.to_samples(values, SOFT_BITS, scale)
    flipped = np.mean((values < 0) != codewords)
    header = (
        f"{WORDS} simulated Mariner 9 words, one a line, as 32 samples of {SOFT_BITS} bits.\n"
        "The messages in mariner9-sent.txt were encoded, with bit 0 as +1 and bit 1 as -1, and\n"
        f"Gaussian noise at Eb/N0 = {EBN0_DB:g} dB was added: {flipped:.1%} of the values changed "
        f"sign.\nThen they were multiplied by {scale:g}, rounded and clipped. "
        f"Made by make_mariner9_words.py, seed {SEED}."
    )
    np.savetxt(folder / "mariner9-noisy.txt", samples, "%2d", header=header)
    np.savetxt(folder / "mariner9-sent.txt", sent, "%d")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
