"""The end of the recursion: RM(2, 3), the parity code, decoded exactly by Wagner's rule."""

from dataclasses import dataclass

from amaranth import Cat, Const, Mux, Signal, Value

from greenmachine.codes.second_order import PARITY_VARIABLES, monomials
from greenmachine.design.layout import log2
from greenmachine.design.ranges import ValueRange
from greenmachine.rtl.datapath import metrics
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.number import Number, add_up
from greenmachine.rtl.datapath.search import best
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.second_order.attempts import Held, Timeline

_POINTS = 1 << PARITY_VARIABLES


@dataclass(frozen=True)
class Decision:
    """An attempt's outcome, all of which can be read from the clock ``latency`` on.

    ``parts`` hold the coefficients of the ``monomials``, which are masks of variables. ``score``
    is never negative. ``tied`` says that the parity code had another word as good.
    """

    parts: list[Held]
    monomials: list[int]
    score: Held
    tied: Held
    latency: int

    def coefficients(self, clock: int) -> dict[int, Value]:
        bits = Cat(part.at(clock) for part in self.parts)
        return {monomial: bits[at] for at, monomial in enumerate(self.monomials)}


def even_parity(parent: Stage, samples: Burst[Number], period: int) -> Decision:
    """Take each sample's sign. If their parity is odd, the smallest sample's is wrong."""
    stage = parent.part("parity")
    m, steps = stage.m, samples.steps
    timeline = Timeline(stage, samples.valid & samples.first, samples.latency, period)
    signs = Signal(_POINTS, reset_less=True)
    m.d.sync += signs.eq(Cat(signs[len(samples.lanes) :], *(x.is_negative for x in samples.lanes)))
    sums = [Cat(signs[x] for x in range(_POINTS) if not x & ~mask).xor() for mask in range(_POINTS)]
    polynomial = timeline.hold(Cat(sums), samples.latency + steps, "polynomial")

    sizes = [abs(x).registered(m, f"size{at}") for at, x in enumerate(samples.lanes)]
    burst = samples.followed_by(stage, sizes, 1, "size")
    total = _total(timeline, burst)
    width = len(sizes[0].raw)
    keys = [Number.of(~size.raw, ValueRange(0, (1 << width) - 1)) for size in sizes]
    found = best(stage, metrics.signed(burst.followed_by(stage, keys, 0, "key")))
    (weakest,), clock = found.lanes, found.latency
    least = Number(~weakest.score[:width], sizes[0].range)

    # Flipping position x flips the coefficient of each monomial that has all of x's variables.
    coefficients, masks = polynomial.at(clock), monomials(PARITY_VARIABLES)
    odd = coefficients[-1]
    message = Cat(
        coefficients[mask] ^ odd & ((weakest.index & _POINTS - 1 - mask) == 0) for mask in masks
    )
    loss = timeline.hold(Mux(odd, Cat(Const(0, 1), least.value), 0), clock, "loss", inverted=True)
    ties = timeline.hold(Cat(weakest.ambiguous, odd | least.is_zero), clock, "ties")
    score = (total.at(clock + 1) - loss.value)[: len(total.value)]
    return Decision(
        [timeline.hold(message, clock, "message")],
        masks,
        timeline.hold(score, clock + 1, "score"),
        timeline.hold(ties.value.all(), clock + 1, "tied"),
        clock + 1,
    )


def _total(timeline: Timeline, sizes: Burst[Number]) -> Held:
    """The sum of an attempt's ``sizes``."""
    stage, levels = timeline.stage, log2(len(sizes.lanes))
    step = add_up(stage.m, sizes.lanes, levels, "sizes")
    burst = sizes.followed_by(stage, [step], levels, "sizes")
    total = Signal(range(sizes.steps * step.range.high + 1), reset_less=True)
    first = timeline.strobe(burst.latency)
    with stage.m.If(burst.valid):
        stage.m.d.sync += total.eq(Mux(first, step.value, total + step.value))
    return Held(timeline, total, burst.latency + timeline.period, "total")
