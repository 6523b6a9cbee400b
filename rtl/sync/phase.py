"""The phase of a symbol, which is all that the synchronizer keeps of it."""

from amaranth import Cat, Module, Mux, Value

from greenmachine.design.sync import PHASES, TANGENTS
from greenmachine.rtl.datapath.logic import lookup, register

PHASE_CLOCKS = 7
"""For how long I and Q must hold still before their phase shows."""


def phase_of(m: Module, i: Value, q: Value) -> Value:
    """The angle of ``i + jq`` in 32nds of a turn. It is found in one octant, and then mirrored."""
    across, up = register(m, abs(i), "across"), register(m, abs(q), "up")
    steep = register(m, up > across, "steep")
    large = register(m, Mux(steep, up, across), "large")
    small = register(m, Mux(steep, across, up), "small")
    past = Cat(
        register(
            m,
            small.shift_left(4) >= register(m, large * border, f"border{border}"),
            f"past{border}",
        )
        for border in TANGENTS
    )
    # The borders are passed in order, so only counts in unary occur.
    counts = [bits.bit_count() if bits & bits + 1 == 0 else None for bits in range(1 << len(past))]
    angle = register(m, lookup(m, counts, past), "in_octant")
    mirrored = [_mirror(bits & 7, bits >> 3) for bits in range(64)]
    return register(m, lookup(m, mirrored, Cat(angle, steep, i[-1], q[-1])), "phase")


def _mirror(angle: int, octant: int) -> int | None:
    """``octant`` has a bit each for a steep angle, a negative I and a negative Q."""
    if angle > len(TANGENTS):
        return None
    for bit, axis in enumerate((PHASES // 4, PHASES // 2, PHASES)):
        angle = axis - angle if octant >> bit & 1 else angle
    return angle % PHASES
