"""The line decoder: each bit's posterior in an extended Hamming code, by two Hadamard transforms.

It follows Hartmann and Rudolph's rule, in the form that Ashikhmin and Litsyn gave it. Position
``v`` of a line is the one where an error has the syndrome ``v``, beside the parity check.

1. Each ratio becomes a *doubt*, -log tanh of half its size. A parity check holds with a bias that
   is the exponential of minus the doubts in it, and one transform sums them for every check.
2. Those biases are the Fourier transform of the syndromes' distribution. Signed by the line's own
   syndrome, their sum is its chance, and a second transform gives that with each bit flipped.
3. The two chances, less each bit's own share in them, are the odds that the other bits give it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import add, xor

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from greenmachine.design.layout import log2
from greenmachine.design.memories import random_access
from greenmachine.design.ranges import ValueRange
from greenmachine.design.target import Target
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.butterflies import butterflies
from greenmachine.rtl.datapath.logic import blend, combine, delay, lookup, register
from greenmachine.rtl.datapath.memory import DelayLines, ram
from greenmachine.rtl.datapath.number import Number, add_up, resize, shape_of
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.product.ratios import BELIEF, SUREST

_FRACTION_BITS, _BIAS_BITS = 6, 8  # Of a doubt, and of a bias.

# Rounded down. Rounded to the nearest, a bit's share would be left in its own extrinsic ratio.
_DOUBTS = [
    int(-math.log2(math.tanh(size * math.log(2) / 2)) * (1 << _FRACTION_BITS))
    for size in range(1, SUREST + 1)
]
_BIASES = tuple(
    int(((1 << _BIAS_BITS) - 0.01) * 0.5 ** (doubt / (1 << _FRACTION_BITS)))
    for doubt in range(_BIAS_BITS << _FRACTION_BITS)
)
_MOST = (2 << _BIAS_BITS) - 1  # Of the sum of two biases, each with the half that was cut off.
_LOGIC_ROM_CELLS = 80  # What the biases take as a small table and a shifter.


@dataclass(frozen=True)
class Verdict:
    """A bit's ``belief`` as it came, and the ratio by which the other bits ``support`` its sign."""

    belief: Value
    support: Value

    @property
    def negative(self) -> Value:
        return BELIEF(self.belief).negative

    @property
    def bit(self) -> Value:
        """The decision on all the evidence. A tie keeps the sign."""
        return self.negative ^ (self.support + BELIEF(self.belief).level + 1)[-1]


def decode_lines(parent: Stage, beliefs: Burst[Value]) -> Burst[Verdict]:
    """A verdict for each ``BELIEF``. Lane ``j`` of step ``t`` is position ``t * lanes + j``."""
    stage, points = parent.part("line"), beliefs.steps * len(beliefs.lanes)
    m, bits = stage.m, range(log2(points) - 1, -1, -1)
    doubts = [
        Number(lookup(m, _DOUBTS, BELIEF(belief).level), ValueRange(0, _DOUBTS[0]))
        for belief in beliefs.lanes
    ]
    sums = butterflies(stage, _counted(_registered(stage, beliefs, doubts, "doubt")), bits)
    agreeing, differing = _signed_biases(stage.part("biases"), sums, beliefs)
    flipped = butterflies(stage, _counted(differing), bits)
    as_is = _sum_of_line(stage.part("sum"), agreeing)
    return _weigh(stage.part("odds"), beliefs, as_is, flipped)


def syndrome_of(bits: Value, step: Value) -> Value:
    """What a step's ``bits`` add to their line's syndrome, of which bit 0 is the parity."""
    parity, lanes = bits.xor(), range(len(bits))
    return Cat(parity, combine(lanes, bits), step & parity.replicate(len(step)))


def _registered(stage: Stage, burst: Burst, numbers: Sequence[Number], name: str) -> Burst[Number]:
    lanes = [number.registered(stage.m, f"{name}{at}") for at, number in enumerate(numbers)]
    return burst.followed_by(stage, lanes, 1, name)


def _counted(burst: Burst[Number]) -> Burst[Number]:
    return replace(burst, phase=burst.index)


@dataclass(frozen=True)
class _PerLine:
    """A ``value`` that belongs to a whole line, and is there with the strobe ``ready``.

    That comes with the given ``latency``, as a burst counts it. A line has ``steps`` steps.
    """

    value: Value
    ready: Value
    latency: int
    steps: int

    def held_for(self, m: Module, latency: int, name: str, *, first: bool = True) -> "_PerLine":
        """The value in all steps of the burst of that ``latency``; ``first`` if not yet held."""
        held = self
        while held.latency < latency:
            # A register keeps the value for one line, so the next may wait that long to copy it.
            clocks = 1 if first else min(latency - held.latency, self.steps)
            load = delay(m, held.ready, clocks - 1, f"{name}_due{held.latency}")
            value = Signal(self.value.shape(), name=f"{name}_at{held.latency}", reset_less=True)
            m.d.sync += value.eq(blend(load, held.value, value))
            ready = register(m, load, f"{name}_ready{held.latency}")
            held, first = _PerLine(value, ready, held.latency + clocks, self.steps), False
        return held


def _accumulate(
    m: Module, burst: Burst, term: Value, join: Callable[[Value, Value], Value], name: str
) -> _PerLine:
    """``join`` of ``term`` over the steps of each line, in the shape of ``term``."""
    total = Signal(term.shape(), name=name, reset_less=True)
    m.d.sync += total.eq(Mux(burst.first, term, join(total, term)))
    ready = register(m, burst.last, f"{name}_whole")
    return _PerLine(total, ready, burst.latency + burst.steps, burst.steps)


def _signed_biases(
    stage: Stage, sums: Burst[Number], beliefs: Burst[Value]
) -> tuple[Burst[Number], Burst[Number]]:
    """The sum and the difference of the biases of each check and its complement.

    Each is negated if the signs of the ``beliefs`` fail that check.
    """
    m, lanes = stage.m, range(len(sums.lanes))
    whole = _PerLine(sums.lanes[0].raw[:-1], sums.first, sums.latency, sums.steps)
    whole = whole.held_for(m, sums.latency + 1, "all_doubts")
    pairs, clocks = [], 0
    for lane, number in enumerate(sums.lanes):
        plain = register(m, number.raw, f"sum{lane}")
        negated = register(m, number.raw, f"minus{lane}", inverted=not stage.target.subtracts)
        # A coefficient is the doubts outside its check less those inside, and the first is all.
        pair = []
        for name, twice in (("check", whole.value - negated), ("complement", whole.value + plain)):
            doubt = register(m, twice[1 : len(whole.value) + 1], f"{name}{lane}_doubt")
            bias, clocks = _bias(m, stage.target, doubt, f"{name}{lane}")
            pair.append(bias)
        pairs.append(pair)
    early: Burst[Value] = sums.followed_by(stage, [], 1 + clocks, "early")

    signs = Cat(BELIEF(belief).negative for belief in beliefs.lanes)
    term = register(m, syndrome_of(signs, beliefs.index), "syndrome_term")
    syndrome = _accumulate(m, beliefs.followed_by(stage, [], 1, "term"), term, xor, "syndrome")
    held = syndrome.held_for(m, early.latency, "syndrome").value
    agreeing, differing, span = [], [], ValueRange(-_MOST, _MOST)
    for lane, (bias, other) in zip(lanes, pairs, strict=True):
        fails = (held[1:] & Cat(Const(lane, log2(len(lanes))), early.index)).xor()
        # With the half that was cut off, a bias is negated by inverting its bits.
        u = _inverted_if(bias, register(m, fails, f"fails{lane}"))
        v = _inverted_if(other, register(m, fails ^ held[0], f"complement_fails{lane}"))
        u, plain = register(m, u, f"u{lane}"), register(m, v, f"v{lane}")
        negated = register(m, v, f"minus_v{lane}", inverted=not stage.target.subtracts)
        agreeing.append(Number.of((Cat(1, u).as_signed() + Cat(1, plain).as_signed()) >> 1, span))
        differing.append(Number.of(u - negated, span))
    signed_biases: Burst[Value] = early.followed_by(stage, [], 2, "signed")
    return (
        _registered(stage, signed_biases, agreeing, "agreeing"),
        _registered(stage, signed_biases, differing, "differing"),
    )


def _inverted_if(bias: Value, invert: Value) -> Value:
    return Cat(bias ^ invert.replicate(len(bias)), invert).as_signed()


def _bias(m: Module, target: Target, doubt: Value, name: str) -> tuple[Value, int]:
    """Two to the power of minus ``doubt``, and the clocks that it takes."""
    inside = log2(len(_BIASES))
    vanishes = register(m, doubt[inside:].any(), f"{name}_vanishes")
    layout = random_access(_BIAS_BITS, len(_BIASES), target=target)
    pays = layout.cells <= _LOGIC_ROM_CELLS or target.memory == "block"
    if layout.kind == "block" and pays and target.fpga:
        port = ram(m, replace(layout, init=_BIASES), f"{name}_biases").read_port()
        m.d.comb += port.addr.eq(doubt)
        return Mux(vanishes, 0, port.data), 1
    mantissa = lookup(m, _BIASES[: 1 << _FRACTION_BITS], doubt[:_FRACTION_BITS])
    mantissa = register(m, mantissa, f"{name}_mantissa")
    halvings = register(m, doubt[_FRACTION_BITS:inside], f"{name}_halvings")
    return register(m, Mux(vanishes, 0, mantissa >> halvings), f"{name}_bias"), 2


def _sum_of_line(stage: Stage, burst: Burst[Number]) -> _PerLine:
    levels, most = log2(len(burst.lanes)), _MOST * burst.steps * len(burst.lanes)
    term = add_up(stage.m, burst.lanes, levels, "lanes").cast(ValueRange(-most, most))
    return _accumulate(stage.m, burst.followed_by(stage, [], levels, "step"), term.raw, add, "sum")


def _weigh(
    stage: Stage, beliefs: Burst[Value], as_is: _PerLine, flipped: Burst[Number]
) -> Burst[Verdict]:
    """Take each bit's own share out of the chances ``as_is`` and ``flipped``, and compare them."""
    m, late = stage.m, max(as_is.latency + 1 - flipped.latency, 0)
    chances = [delay(m, x.raw, late, f"flipped{at}") for at, x in enumerate(flipped.lanes)]
    flipped = flipped.followed_by(stage, flipped.lanes, late, "flipped")
    as_is = as_is.held_for(m, flipped.latency, "as_is")
    later = as_is.held_for(m, flipped.latency + 2, "as_is", first=False)
    wait = flipped.latency - beliefs.latency
    waited = DelayLines(m, stage.target).delay(Cat(beliefs.lanes), wait, "beliefs")
    verdicts = []
    for lane, chance in enumerate(chances):
        belief = waited.word_select(lane, BELIEF.size)
        level, name = BELIEF(belief).level, f"lane{lane}"
        # The chance that the others give is one chance less the other over the bit's own odds.
        right = later.value - _share(stage, chance, level, f"{name}_share_of_flipped")
        wrong = delay(m, chance, 2, name) - _share(stage, as_is.value, level, f"{name}_share")
        shape = shape_of(flipped.lanes[lane].range)
        right = _leading_one(m, register(m, resize(right, shape), f"{name}_right"), f"{name}_right")
        wrong = _leading_one(m, register(m, resize(wrong, shape), f"{name}_wrong"), f"{name}_wrong")
        right = register(m, right, f"{name}_log_right")
        wrong = register(m, wrong, f"{name}_log_wrong", inverted=not stage.target.subtracts)
        support = register(m, resize(right - wrong, signed(5)), f"{name}_support")
        verdicts.append(Verdict(delay(m, belief, 6, f"{name}_belief"), support))
    return flipped.followed_by(stage, verdicts, 6, "verdict")


def _share(stage: Stage, chance: Value, level: Value, name: str) -> Value:
    """``chance >> level + 1``, two clocks later, for a subtractor."""
    m = stage.m
    coarse = register(m, chance.shift_right(1) >> Cat(0, level[1:]), f"{name}_coarse")
    fine = coarse >> register(m, level[0], f"{name}_odd")
    return register(m, fine, name, inverted=not stage.target.subtracts)


def _leading_one(m: Module, number: Value, name: str) -> Value:
    """The place of the highest one in ``number``, a clock later; 0 unless it is positive."""
    place: Value = Const(0, 4)
    for at in range(0, len(number) - 1, 4):
        _, b, c, d = Cat(number[:-1][at : at + 4], Const(0, 3))[:4]
        within = Cat(register(m, Cat(d | b & ~c, d | c), f"{name}_in{at}"), Const(at // 4, 2))
        found = register(m, number[:-1][at : at + 4].any(), f"{name}_any{at}")
        place = Mux(found, within, place) if at else within
    return Mux(register(m, number[-1], f"{name}_negative"), 0, place)
