"""Exact arithmetic in the fewest bits: every number carries its value range along."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Const, Module, Mux, Shape, Value

from greenmachine.design.ranges import ZERO, ValueRange
from greenmachine.rtl.datapath import logic

_SHORTEST_CHAIN = 4  # A narrower number is negated by LUTs alone.
_WIDEST_LUT_SUBTRACTOR = 5
_WIDE = 16  # From here on, neither LUTs alone nor a chain with a LUT at each end are quick enough.


def shape_of(span: ValueRange) -> Shape:
    return Shape(span.width, span.low < 0)


def resize(value: Value, shape: Shape) -> Value:
    """``value`` extended or cut to ``shape``, which the caller knows it fits."""
    if value.shape() == shape:
        return value
    if shape.width == 0:
        return Const(0, 0)
    fill = value[-1] if value.shape().signed else Const(0, 1)
    missing = shape.width - len(value)
    bits = Cat(value, fill.replicate(missing)) if missing > 0 else value[: shape.width]
    return bits.as_signed() if shape.signed else bits


def _negated(bits: Value, *, chain: bool) -> tuple[Value, Value]:
    """``-bits``, which is ``~(bits - 1)``, and whether any is set."""
    if not chain or len(bits) < _SHORTEST_CHAIN:
        return Cat(bits[j] ^ bits[:j].any() for j in range(len(bits))), bits.any()
    # The chain starts with the two lowest bits in one cell. Subtracting sets its carry input.
    upper = bits[1:].as_unsigned()
    less = Cat(bits[0], Const(-1, len(upper) - 1)) - ~upper
    return Cat(bits[0], ~less[:-1]), ~less[-1]


@dataclass(frozen=True)
class Number:
    """A number within ``range``. ``raw`` lacks the lowest bit if the range says what it is."""

    raw: Value
    range: ValueRange

    @classmethod
    def of(cls, raw: Value, span: ValueRange) -> "Number":
        return cls(resize(raw, shape_of(span)), span)

    @classmethod
    def sample(cls, bits: Value, span: ValueRange) -> "Number":
        """A sample from a port. A hard bit, read as signed, is already 0 for +1 and -1 for -1."""
        return cls(bits.as_signed(), span)

    @classmethod
    def zero(cls) -> "Number":
        return cls(Const(0, 0), ZERO)

    @property
    def value(self) -> Value:
        if self.range.parity is None:
            return self.raw
        bits = Cat(Const(self.range.parity, 1), self.raw)
        return bits.as_signed() if self.range.low < 0 else bits

    @property
    def is_negative(self) -> Value:
        return self.raw[-1] if self.range.low < 0 else Const(0, 1)

    @property
    def is_zero(self) -> Value:
        if self.range.parity or self.range == ZERO:
            return Const(self.range == ZERO, 1)
        return ~self.raw.any()

    def cast(self, span: ValueRange) -> "Number":
        """The same number in another range, which the caller knows to hold."""
        if span.parity is None:
            return Number.of(self.value, span)
        halved = self.raw.shift_right(1) if self.range.parity is None else self.raw
        return Number.of(halved, span)

    def __add__(self, other: "Number") -> "Number":
        if ZERO in (self.range, other.range):
            return other if self.range == ZERO else self
        span = self.range + other.range
        if span.parity is None:
            return Number.of(self.value + other.value, span)
        if self.range.parity and other.range.parity:  # Two dropped ones make a carry.
            return Number.of(self.raw - ~resize(other.raw, shape_of(span)), span)
        return Number.of(self.raw + other.raw, span)

    def __sub__(self, other: "Number") -> "Number":
        if other.range == ZERO:
            return self
        span = self.range + -other.range
        if span.parity is None:
            return Number.of(self.value - other.value, span)
        if other.range.parity and not self.range.parity:  # The dropped bits make a borrow.
            return Number.of(self.raw + ~resize(other.raw, shape_of(span)), span)
        return Number.of(self.raw - other.raw, span)

    def minus(self, other: "Number", *, chain: bool) -> "Number":
        """``self - other``. A ``chain`` that cannot invert is larger than LUTs, for few bits."""
        span = self.range + -other.range
        narrow = len(self.raw) == len(other.raw) <= _WIDEST_LUT_SUBTRACTOR
        if chain or not narrow or {self.range.parity, other.range.parity} != {None}:
            return self - other
        borrow, bits = Value.cast(Const(0)), []
        for a, b in zip(*(resize(x.raw, shape_of(span)) for x in (self, other)), strict=True):
            bits.append(a ^ b ^ borrow)
            borrow = Mux(a ^ b, b, borrow)
        return Number.of(Cat(bits), span)

    def negate_if(
        self, negate: Value, span: ValueRange | None = None, *, chain: bool = True
    ) -> "Number":
        """``-self`` or ``self``, in one cell a bit if a ``chain``'s cells can also choose."""
        if isinstance(negate, Const):
            return Number.zero() - self if negate.value else self
        if self.range == ZERO:
            return self
        span = span or ValueRange.hull([self.range, -self.range])
        raw = resize(self.raw, Shape(span.width))
        if span.parity:  # An odd number's dropped bit absorbs the 1 of ``~x + 1``.
            return Number.of(raw ^ negate.replicate(span.width), span)
        if not chain and len(raw) >= _WIDE:
            return Number.of((raw ^ negate.replicate(span.width)) + negate, span)
        # A cell with one net on both of its carry inputs can keep nextpnr's router busy for ever.
        negated, _ = _negated(raw, chain=len(self.raw) >= _SHORTEST_CHAIN)
        return Number.of(Cat(raw[0], logic.blend(negate, negated, raw)[1:]), span)

    def magnitude(self, *, chain: bool = True) -> tuple["Number", Value]:
        """Its size, and whether that is zero, which one carry ``chain`` tells, or else LUTs."""
        span = abs(self.range)
        if self.range.low >= 0 or self.range.parity or (not chain and span.width >= _WIDE):
            return self.negate_if(self.is_negative, span, chain=chain), self.is_zero
        raw = self.raw[: span.width]
        negated, any_set = _negated(raw, chain=chain)
        size = Cat(raw[0], logic.blend(self.is_negative, negated, raw)[1:])
        return Number.of(size, span), ~any_set

    def __abs__(self) -> "Number":
        return self.magnitude()[0]

    def zero_unless(self, keep: Value) -> "Number":
        if isinstance(keep, Const):
            return self if keep.value else Number.zero()
        span = ValueRange.hull([self.range, ZERO])
        return Number.of(Mux(keep, self.cast(span).raw, 0), span)

    def registered(self, m: Module, name: str) -> "Number":
        return Number(logic.register(m, self.raw, name), self.range)


def add_up(m: Module, numbers: Sequence[Number], levels: int, name: str) -> Number:
    """The sum of ``numbers``, through ``levels`` levels of registered adders."""
    numbers = list(numbers) or [Number.zero()]
    for level in range(levels):
        pairs = [numbers[at : at + 2] for at in range(0, len(numbers), 2)]
        numbers = [
            sum(pair[1:], pair[0]).registered(m, f"{name}_sum{level}_{at}")
            for at, pair in enumerate(pairs)
        ]
    (total,) = numbers
    return total
