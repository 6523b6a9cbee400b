"""Gates, covered with four-input LUTs in one greedy pass.

A bit is a number: 0 and 1 are the constants, and ``bit ^ 1`` is the inverse, which costs nothing.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

_LUT_INPUTS = 4
_SHARED = 2  # A gate that feeds more than so many others keeps a LUT of its own.


class Gates:
    """Equal gates are made once, and a gate with a constant input not at all."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], int] = {}
        self._inputs: dict[int, tuple[int, ...]] = {}
        self._fixed: set[int] = set()

    def source(self, *key: object) -> int:
        """A bit that no LUT computes, such as a register's."""
        return self._known.setdefault(key, 2 * len(self._known) + 2)

    def gate(self, kind: str, *bits: int) -> int:
        node = self.source(kind, *bits)
        self._inputs[node] = tuple({bit & ~1 for bit in bits} - {0})
        return node

    def both(self, a: int, b: int) -> int:
        a, b = sorted((a, b))
        return 0 if a in (0, b ^ 1) else b if a in (1, b) else self.gate("and", a, b)

    def either(self, a: int, b: int) -> int:
        return self.both(a ^ 1, b ^ 1) ^ 1

    def differ(self, a: int, b: int) -> int:
        low, high = sorted((a & ~1, b & ~1))
        node = 0 if low == high else self.gate("xor", low, high) if low else high
        return node ^ (a ^ b) & 1

    def choose(self, select: int, high: int, low: int) -> int:
        if min(select, high, low) < 2 and high != low:
            return self.either(self.both(select, high), self.both(select ^ 1, low))
        return low if high == low else self.gate("mux", select, high, low)

    def cells(self, registers: Mapping[int, int], others: Iterable[int]) -> int:
        """The logic cells for the next values of ``registers``, and for the ``others``.

        A LUT takes in each gate that fits and feeds few others. It shares a cell with its register
        if it feeds nothing else.
        """
        wanted = [bit & ~1 for bit in (*others, *registers.values())]
        users, waiting = Counter(wanted), list(set(wanted))
        while waiting:
            for node in self._inputs.get(waiting.pop(), ()):
                users[node] += 1
                waiting += [node] * (users[node] == 1)
        leaves: dict[int, set[int]] = {}
        for node in sorted(users.keys() & self._inputs.keys()):  # Each comes after its inputs.
            leaves[node] = self._cover(self._inputs[node], leaves, users)
        uses, waiting = Counter(wanted), list(set(wanted))
        while waiting:
            for node in leaves.get(waiting.pop(), ()):
                uses[node] += 1
                waiting += [node] * (uses[node] == 1)
        luts = uses.keys() & leaves.keys()
        shared = sum(bit & ~1 in luts and uses[bit & ~1] == 1 for bit in registers.values())
        return len(luts) + len(registers) - shared

    @staticmethod
    def _cover(inputs: Sequence[int], leaves: Mapping[int, set[int]], users: Counter) -> set[int]:
        own = set(inputs)
        for node in sorted(own & leaves.keys(), key=lambda node: (users[node], len(leaves[node]))):
            wider = own - {node} | leaves[node]
            if len(wider) <= _LUT_INPUTS and users[node] <= _SHARED:
                own = wider
        return own
