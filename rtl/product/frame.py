"""A frame in memory, which gives ``lanes`` neighbours of a row, or of a column, in each clock.

The sample at ``(x, y)`` is in bank ``(x ^ y) % lanes``, so neighbours in either direction are in
different banks. A pass counts its *place* from 0: the step within a line, and above it the line.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Value

from greenmachine.codes.product import RATIO_BITS, ProductCode
from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.memory import ram

_SWAPS_A_CLOCK = 2


@dataclass(frozen=True)
class Access:
    """The address in each bank, and the ``twist``: lane ``j`` meets bank ``j ^ twist``."""

    addresses: list[Value]
    twist: Value


@dataclass(frozen=True)
class Banking:
    """How the frames of ``code`` are spread over ``lanes`` banks."""

    code: ProductCode
    lanes: int

    @property
    def places(self) -> int:
        return self.code.n // self.lanes

    @property
    def twist_clocks(self) -> int:
        return -(-log2(self.lanes) // _SWAPS_A_CLOCK)

    def in_row(self, place: Value) -> Access:
        row = place[log2(self.code.row_code.n // self.lanes) :]
        return Access([place] * self.lanes, row[: log2(self.lanes)])

    def access(self, m: Module, place: Value, by_rows: Value, name: str) -> Access:
        """For a ``place`` of a pass in either direction, a clock later."""
        low, steps = log2(self.lanes), log2(self.code.column_code.n // self.lanes)
        step, x = place[:steps], place[steps:]
        addresses = [
            Mux(by_rows, place, Cat(x[low:], x[:low] ^ Const(bank, low), step))
            for bank in range(self.lanes)
        ]
        return Access(
            [register(m, address, f"{name}{bank}") for bank, address in enumerate(addresses)],
            register(m, Mux(by_rows, self.in_row(place).twist, x[:low]), f"{name}_twist"),
        )

    def twisted(self, m: Module, values: Sequence[Value], twist: Value, name: str) -> list[Value]:
        """From lanes to banks or back, in ``twist_clocks``."""
        values = list(values)
        for bit in range(log2(self.lanes)):
            values = [Mux(twist[bit], values[j ^ 1 << bit], x) for j, x in enumerate(values)]
            if (len(twist) - 1 - bit) % _SWAPS_A_CLOCK == 0:
                values = [register(m, x, f"{name}{j}_{bit}") for j, x in enumerate(values)]
                twist = register(m, twist, f"{name}_twist{bit}")
        return values


class FrameMemory:
    """A ratio for each sample. It is read in one clock, and written ``twist_clocks`` late."""

    def __init__(self, m: Module, banking: Banking, target: Target, name: str) -> None:
        self._m, self._banking, self._name = m, banking, name
        layout = random_access(RATIO_BITS, banking.places, target=target)
        self._banks = [ram(m, layout, f"{name}{bank}") for bank in range(banking.lanes)]

    def read(self, access: Access) -> list[Value]:
        """What each bank holds."""
        ports = [bank.read_port() for bank in self._banks]
        self._m.d.comb += [p.addr.eq(at) for p, at in zip(ports, access.addresses, strict=True)]
        return [port.data.as_signed() for port in ports]

    def write(self, access: Access, lanes: Sequence[Value], valid: Value) -> None:
        m, late, name = self._m, self._banking.twist_clocks, self._name
        values = self._banking.twisted(m, lanes, access.twist, f"{name}_lane")
        valid = delay(m, valid, late, f"{name}_write")
        for at, (bank, address) in enumerate(zip(self._banks, access.addresses, strict=True)):
            port, address = bank.write_port(), delay(m, address, late, f"{name}_address{at}")
            m.d.comb += [port.addr.eq(address), port.data.eq(values[at]), port.en.eq(valid)]
