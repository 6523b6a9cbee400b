"""A 5G base station's uplink control in one slot: several users, and one decoder for them all.

Each user sends in half of the slots, and is silent in the others. Give ``compiled`` or ``rtl`` as
an argument to run the hardware in place of the model.
"""

import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from greenmachine.sim.channels import quantize
from greenmachine.sim.uci import Packet, Request, UciEngine

SLOTS = 3000


class User(NamedTuple):
    name: str
    k: int
    qm: int
    e: int
    snr_db: float  # Of each bit.
    noise: float  # In steps of a sample. The decoder is not told.


USERS = (
    User("1 ACK bit, QPSK", 1, 2, 24, 0, 4),
    User("1 ACK bit, 16QAM", 1, 4, 96, -3, 30),
    User("2 ACK bits, 64QAM", 2, 6, 108, -1, 12),
    User("4 bits, PUCCH 2", 4, 2, 32, 0, 6),
    User("7 bits, PUCCH 3", 7, 2, 288, -8, 20),
    User("11 bits of CSI", 11, 2, 96, -2, 10),
)


def scramble(codeword: str, sequence: NDArray) -> NDArray:
    """TS 38.211 6.3.1.1: an x is sent as 1, and a y as the scrambled bit before it."""
    marks = np.array(list(codeword))
    bits = (marks == "1") ^ sequence
    return np.select([marks == "x", marks == "y"], [True, np.roll(bits, 1)], bits)


def descramble(values: NDArray, sequence: NDArray, user: User) -> NDArray:
    """A y is descrambled with the bit of the position before it; an x may stay as it is."""
    if user.k == 1 and user.qm > 1:
        sequence = sequence.copy()
        sequence[1 :: user.qm] = sequence[:: user.qm]
    return np.where(sequence, -values, values)


def receive(user: User, codeword: str | None, rng: np.random.Generator) -> Packet:
    """Random bits stand in for the scrambling sequence, and Gaussian noise for the demapper."""
    sequence, values = rng.random(user.e) < 0.5, rng.normal(0, user.noise, user.e)
    if codeword is not None:
        values += user.noise * 10 ** (user.snr_db / 20) * (1 - 2 * scramble(codeword, sequence))
    return Packet(user.k, user.qm, quantize(descramble(values, sequence, user), 8))


def main(engine_name: str = "model") -> None:
    engine, rng = UciEngine(engine_name, max_e=4608, lanes=4), np.random.default_rng(0)
    turns = USERS * SLOTS
    sends = rng.random(len(turns)) < 0.5
    messages = rng.integers(0, [1 << user.k for user in turns])
    codewords = engine.encode(
        Request(user.k, user.qm, user.e, message)
        for user, message in zip(turns, messages, strict=True)
    )
    results = engine.decode(
        receive(user, codeword if sent else None, rng)
        for user, codeword, sent in zip(turns, codewords, sends, strict=True)
    )
    missed = ~results.detected | (results.message != messages)
    print(f"{'user':20}false alarms  misses")
    for at, user in enumerate(USERS):
        own = np.arange(len(turns)) % len(USERS) == at
        alarms, misses = results.detected[own & ~sends].mean(), missed[own & sends].mean()
        print(f"{user.name:20}{alarms:12.1%}{misses:8.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
