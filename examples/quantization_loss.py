"""What hard, 3-bit and 4-bit samples cost, in dB, measured on the compiled hardware.

For each width it finds the Eb/N0 at which the word error rate is TARGET, and compares that with
what theory needs for samples that are not quantized. It prints the table in docs/error-rates.md.
"""

import argparse
import math
from functools import partial

from scipy.optimize import brentq

from greenmachine.codes import Code, parse_code
from greenmachine.sim.ber import MAX_WORDS, error_rate
from greenmachine.sim.theory import word_error_rate

TARGET = 1e-3
STEP_DB = 0.25


def needed(code: Code, soft_bits: int | None, start: float, errors: int, engine: str) -> tuple:
    """The Eb/N0 that gives TARGET, and the half-width of its 95% interval."""
    measure = partial(
        error_rate, code, channel="awgn", words=MAX_WORDS, soft_bits=soft_bits, engine=engine
    )
    # Walk up to the target with quick measurements, then measure well on both sides of it.
    point = start
    while measure(point=point, errors=min(errors, 200)).word_error_rate > TARGET:
        point += STEP_DB
    points = point - 1.5 * STEP_DB, point + 0.5 * STEP_DB
    before, after = (math.log(measure(point=x, errors=errors).word_error_rate) for x in points)
    share = (before - math.log(TARGET)) / (before - after)
    # The logarithm of a rate that rests on E errors has a variance of 1 / E.
    spread = 1.96 * math.hypot(share, 1 - share) / math.sqrt(errors) / (before - after)
    return points[0] + share * 2 * STEP_DB, spread * 2 * STEP_DB


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("code", nargs="?", default="mariner9", help="one whose theory is exact")
    parser.add_argument("--errors", type=int, default=5000, help="wrong words at each point")
    parser.add_argument("--engine", choices=["compiled", "model"], default="compiled")
    args = parser.parse_args()
    code = parse_code(args.code)
    theory = partial(word_error_rate, code, channel="awgn", soft=True)
    if not theory(point=0).exact:
        parser.error(f"there is no exact theory for {code.name}")
    ideal = brentq(lambda point: theory(point=point).rate - TARGET, -2, 20)
    print("| samples | Eb/N0 needed | cost |\n|---|---|---|")
    print(f"| unquantized (theory) | {ideal:.2f} dB | |")
    for soft_bits in (4, 3, None):
        point, spread = needed(code, soft_bits, round(ideal, 1), args.errors, args.engine)
        label = f"{soft_bits}-bit" if soft_bits else "hard"
        print(f"| {label} | {point:.2f} dB | {point - ideal:.2f} ± {spread:.2f} dB |", flush=True)


if __name__ == "__main__":
    main()
