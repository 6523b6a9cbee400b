"""The interface between the link and the cores that serve it, and two helpers that both use."""

import numpy as np
from amaranth import Cat, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from greenmachine.boards.frames import Identity, Kind, to_bits

KINDS = data.StructLayout({kind.name: 1 for kind in Kind})
"""A frame's type, one-hot."""


def job_signature(identity: Identity) -> wiring.Signature:
    """How the link has an item served: it puts the item's bits, then takes those of the answer.

    ``put`` and ``take`` are strobes, and ``index`` counts them. ``ready`` and ``answer`` may take
    five clocks to follow ``index`` and four to follow ``answering``, and ``ready`` must not rise
    before ``answer`` is right.
    """
    longest = max(max(sizes) for sizes in identity.item_bytes.values())
    return wiring.Signature(
        {
            "clear": Out(1),  # High between items.
            "kind": Out(KINDS),
            "answering": Out(1),  # The whole item has been put.
            "index": Out(range(8 * longest)),
            "bit": Out(1),
            "put": Out(1),
            "take": Out(1),
            "ready": In(1),
            "answer": In(1),
        }
    )


def reached(counter: Value, value: int) -> Value:
    """High first when a counter that rises from zero is ``value``. Only the ones need a look."""
    return Cat(counter[n] for n in range(len(counter)) if value >> n & 1).all()


def bit_pairs(content: bytes) -> list[int]:
    """``content`` for a memory of two bits an entry, the narrowest that an iCE40's can be."""
    return (to_bits(content).reshape(-1, 2) @ np.array([1, 2])).tolist()
