"""Words of HQC's whole code for the tests of the model, the hardware and the commands."""

import numpy as np
from helpers import vectors

from greenmachine.codes import parse_code
from greenmachine.sim import model

LEVELS = (1, 3, 5)
LEVELS_5_1 = ("1:5.1", "3:5.1", "5:5.1")


def full(level):
    """The code of one of ``LEVELS`` or ``LEVELS_5_1``."""
    number, colon, revision = str(level).partition(":")
    return parse_code(f"hqc-{number}:full{colon}{revision}")


def known(level):
    """What the reference implementation gave."""
    number, colon, revision = str(level).partition(":")
    return vectors(f"hqc{'-' * len(colon)}{revision}-full-{number}")


def bits_of(cases, key):
    octets = np.array([list(bytes.fromhex(case[key])) for case in cases], np.uint8)
    return np.unpackbits(octets, 1, bitorder="little")


def _number(text):
    return int.from_bytes(bytes.fromhex(text), "little")


def outside(level, kind):
    """The messages and the words of the reference implementations' ``encode`` or ``decode``."""
    message, word = ("message", "codeword") if kind == "encode" else ("decoded", "received")
    cases = known(level)[kind]
    return [_number(case[message]) for case in cases], bits_of(cases, word)


def damaged(code, places, seed=0):
    """Random messages, and their words with other symbols at each list of ``places``."""
    rng = np.random.default_rng(seed)
    messages = [int.from_bytes(rng.bytes(code.message_bytes), "little") for _ in places]
    words = model.encode(code, messages).reshape(len(places), code.symbols, -1)
    for word, wrong in zip(words, places, strict=True):
        word[wrong] ^= model.encode(code.inner, rng.integers(1, 256, len(wrong)))
    return messages, words.reshape(len(places), -1)


def every_count(code, most, seed=0):
    """Places of 0 to ``most`` wrong symbols: anywhere, at both ends, and all in the parity."""
    rng, order = np.random.default_rng(seed), np.arange(code.symbols)
    ends = np.column_stack([order, order[::-1]]).ravel()
    return [
        places[:count]
        for count in range(most + 1)
        for places in (rng.permutation(order), ends, rng.permutation(code.parity_symbols))
    ]
