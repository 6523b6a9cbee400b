"""Decode a product of two Reed-Muller codes iteratively, and plot the gain of each iteration.

Every row and every column of a frame is a word of RM(1, M). The two decoders take turns, and each
hands the other what it learned about a bit from the rest of its word: the extrinsic information.
"""

import argparse
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import greenmachine as gm
from greenmachine.codes import Code, rm
from greenmachine.sim.model import code_bit_llr

DAMPING = 0.25  # Max-log ratios are too sure of themselves, and more so as they go round.
POINTS_DB = np.arange(0, 4.1, 0.5)
FRAMES_AT_ONCE = 500


def encode(code: Code, bits: NDArray) -> NDArray:
    """Frames of k by k bits become frames of n by n: first the rows, then the columns."""
    for _ in range(2):
        words = gm.encode(code, (bits @ (1 << np.arange(code.k))).ravel())
        bits = words.reshape(len(bits), -1, code.n).swapaxes(1, 2)
    return bits


def extrinsic(code: Code, frames: NDArray) -> NDArray:
    """For each sample, what the other samples of its row say about it."""
    ratios = code_bit_llr(code, frames.reshape(-1, code.n), soft=True).reshape(frames.shape)
    return DAMPING * (ratios / 2 - frames)


def message_bits(code: Code, frames: NDArray) -> NDArray:
    """The ratios of the rows' message bits are, column by column, words of the code again."""
    for _ in range(2):
        ratios = gm.decode(code, frames.reshape(-1, code.n), soft=True, soft_output=True).llr
        frames = np.asarray(ratios).reshape(len(frames), -1, code.k).swapaxes(1, 2)
    return frames < 0


def decode(code: Code, received: NDArray, iterations: int) -> Iterator[NDArray]:
    """The message bits with no iteration, and after each."""
    yield message_bits(code, received)
    from_columns = np.zeros_like(received)
    for _ in range(iterations):
        from_rows = extrinsic(code, received + from_columns)
        from_columns = extrinsic(code, (received + from_rows).swapaxes(1, 2)).swapaxes(1, 2)
        yield message_bits(code, received + from_columns)


def bit_error_rates(code: Code, eb_n0_db: float, frames: int, iterations: int) -> NDArray:
    rng, errors = np.random.default_rng(0), np.zeros(iterations + 1)
    sigma = code.n / code.k / np.sqrt(2 * 10 ** (eb_n0_db / 10))
    for done in range(0, frames, FRAMES_AT_ONCE):
        bits = rng.integers(0, 2, (min(FRAMES_AT_ONCE, frames - done), code.k, code.k))
        received = rng.normal(1.0 - 2 * encode(code, bits), sigma)
        errors += [np.count_nonzero(found != bits) for found in decode(code, received, iterations)]
    return errors / (frames * code.k**2)


def plot(code: Code, rates: NDArray, path: str) -> None:
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    for iteration, curve in enumerate(rates.T):
        axes.semilogy(POINTS_DB[curve > 0], curve[curve > 0], "o-", label=str(iteration))
    title = f"The ({code.n**2}, {code.k**2}) product of RM(1, {code.k - 1}) with itself"
    axes.set(xlabel="Eb/N0 (dB)", ylabel="bit error rate", title=title)
    axes.grid(alpha=0.3)
    axes.legend(title="iterations")
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", nargs="?", default="product-code.png")
    parser.add_argument("--order", type=int, default=4, metavar="M")
    parser.add_argument("--frames", type=int, default=2000, help="at each point")
    parser.add_argument("--iterations", type=int, default=4)
    args = parser.parse_args()
    code = rm(args.order)
    rates = np.array([bit_error_rates(code, x, args.frames, args.iterations) for x in POINTS_DB])
    print(f"Eb/N0   bit error rate after 0 to {args.iterations} iterations")
    for point, row in zip(POINTS_DB, rates, strict=True):
        print(f"{point:.1f} dB ", *(f"{rate:.1e}" for rate in row))
    plot(code, rates, args.plot)


if __name__ == "__main__":
    main()
