"""Visiting every state of a small circuit, breadth first, with a state in each bit of an integer.

A core's control is a few long counters. They defeat the search for invariants, and BDDs spend most
of their time on thousands of levels, but the states themselves are few.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from greenmachine.flow.gates.aig import Aig, Bits

MOST_INPUTS = 6
"""Every state is tried with every value of up to so many inputs."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, for Fibonacci hashing.


@dataclass(frozen=True)
class Progress:
    """From any state, ``goal`` must come while the inputs are ``idle``: those given, and else 0."""

    goal: int
    idle: Mapping[int, int]


class Explorer:
    """The states of all that the bits ``holds`` and ``progress`` depend on. ``aig`` has no RAMs.

    ``counterexample`` has the inputs of each clock up to one in which something does not hold, or,
    if it is ``stuck``, up to a state from which the goal never comes.
    """

    def __init__(self, aig: Aig, holds: Bits, progress: Progress) -> None:
        self._aig, self._wanted = aig, [*holds, progress.goal]
        cone = sorted(aig.cone(self._wanted))
        self._registers = [node for node in cone if node in aig.next]
        self._gates = [(node, *aig.gates[node]) for node in cone if node in aig.gates]
        self.inputs = [node for node in cone if node not in aig.next and node not in aig.gates]
        self._idle = sum(progress.idle.get(bit, 0) << at for at, bit in enumerate(self.inputs))
        self.counterexample: list[dict[int, int]] = []
        self.stuck = False

    def levels(self) -> Iterator[int]:
        """Yield the number of states so far, until there are no more or a ``counterexample``."""
        choices = 1 << len(self.inputs)
        states = np.array([[self._aig.initial[bit] or 0] for bit in self._registers], np.uint8)
        # A trial is a state's number times `choices`, plus the inputs. Each state has its origin.
        known, origins, onward = _Numbering(_keys(states)), [np.zeros(1, int)], []
        while count := states.shape[1]:
            first = (known.count - count) * choices
            following, wanted = self._step(states)
            if not (good := wanted[:-1].all(axis=0)).all():
                return self._trace(first + int(good.argmin()), np.concatenate(origins))
            numbers, new = known.add(_keys(following))
            origins.append(first + new)
            idle = slice(self._idle, None, choices)
            onward.append(np.where(wanted[-1, idle], -1, numbers[idle]))
            states = following[:, new]
            yield known.count

        later = np.concatenate([*onward, np.full(1, -1, np.int32)])  # The last stands for the goal.
        for _ in range(len(later).bit_length()):
            later = later[later]
        if (later >= 0).any():
            self.stuck = True
            self._trace(
                int(later[later >= 0].min()) * choices + self._idle, np.concatenate(origins)
            )

    def _trace(self, trial: int, origins: np.ndarray) -> None:
        path = [trial]
        while state := path[-1] >> len(self.inputs):
            path.append(int(origins[state]))
        self.counterexample = [
            {bit: trial >> at & 1 for at, bit in enumerate(self.inputs)} for trial in reversed(path)
        ]

    def _step(self, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The next states and the wanted bits, with a row for a bit and a column for a trial."""
        choices = 1 << len(self.inputs)
        count = states.shape[1] * choices
        inputs = (np.arange(count) >> np.arange(len(self.inputs))[:, None] & 1).astype(np.uint8)
        rows = np.packbits(np.vstack([states.repeat(choices, 1), inputs]), 1, bitorder="little")
        values = {0: 0, 1: (ones := (1 << count) - 1)}
        for bit, row in zip(self._registers + self.inputs, rows, strict=True):
            values[bit] = value = int.from_bytes(row.tobytes(), "little")
            values[bit + 1] = value ^ ones
        for gate, a, b in self._gates:
            values[gate] = value = values[a] & values[b]
            values[gate + 1] = value ^ ones
        wanted = [*(self._aig.next[bit] for bit in self._registers), *self._wanted]
        packed = b"".join(values[bit].to_bytes(rows.shape[1], "little") for bit in wanted)
        rows = np.frombuffer(packed, np.uint8).reshape(len(wanted), -1)
        bits = np.unpackbits(rows, axis=1, count=count, bitorder="little")
        return bits[: len(self._registers)], bits[len(self._registers) :]


def _keys(states: np.ndarray) -> np.ndarray:
    """Each column in 64-bit words. ``packbits`` would be far slower, across rows."""
    packed = np.zeros(((len(states) + 63) // 64 * 8, states.shape[1]), np.uint8)
    for bit in range(8):
        packed[: len(states[bit::8])] |= states[bit::8] * np.uint8(1 << bit)
    return packed.T.copy().view(np.uint64).T


class _Numbering:
    """Numbers columns of ``_keys`` as they come: a hash table in a fifth of a ``dict``'s memory."""

    def __init__(self, keys: np.ndarray) -> None:
        self.count, self._keys = 0, keys[:, :0]
        self.add(keys)

    def add(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of each key; and the places of the new ones, in the order of their numbers."""
        if self.count + keys.shape[1] > self._keys.shape[1]:
            self._grow(1 << (self.count + keys.shape[1]).bit_length())
        numbers, waiting, new = np.empty(keys.shape[1], np.int32), np.arange(keys.shape[1]), []
        slots = self._slots(keys)
        while len(waiting):
            empty = np.flatnonzero(self._table[slots] < 0)
            taken, first = np.unique(slots[empty], return_index=True)
            new.append(waiting[empty[first]])
            self._table[taken] = self.count + np.arange(len(taken))
            self._keys[:, self.count : self.count + len(taken)] = keys[:, new[-1]]
            self.count += len(taken)
            numbers[waiting] = found = self._table[slots]
            other = (self._keys[:, found] != keys[:, waiting]).any(axis=0)
            waiting, slots = waiting[other], (slots[other] + 1) % len(self._table)
        return numbers, np.concatenate(new)

    def _slots(self, keys: np.ndarray) -> np.ndarray:
        mixed = np.zeros(keys.shape[1], np.uint64)
        for word in keys:
            mixed = (mixed ^ word) * _GOLDEN
            mixed = (mixed ^ mixed >> np.uint64(32)) * _GOLDEN
        return (mixed >> np.uint64(65 - len(self._table).bit_length())).astype(int)

    def _grow(self, room: int) -> None:
        keys, self._keys = self._keys[:, : self.count], np.empty((len(self._keys), room), np.uint64)
        self._keys[:, : self.count], self._table = keys, np.full(2 * room, -1, np.int32)
        waiting, slots = np.arange(self.count, dtype=np.int32), self._slots(keys)
        while len(waiting):
            empty = self._table[slots] < 0
            self._table[slots[empty]] = waiting[empty]
            other = self._table[slots] != waiting
            waiting, slots = waiting[other], (slots[other] + 1) % len(self._table)
