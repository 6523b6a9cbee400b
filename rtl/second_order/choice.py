"""From each attempt's decisions to its message, and from the attempts to the best of them."""

from dataclasses import dataclass, replace

from amaranth import Cat, Const, Mux, Signal, Value

from greenmachine.codes.second_order import monomials
from greenmachine.design.layout import ceil_div
from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import blend, register
from greenmachine.rtl.datapath.memory import tag_fifo
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.second_order.attempts import Attempts
from greenmachine.rtl.second_order.parity import Decision

_BITS_COMPARED_A_CLOCK = 8  # Two levels of LUTs.


def join(parent: Stage, u: Decision, v: Burst[Value], attempts: Attempts) -> Decision:
    """Undo a ``split``, in two clocks: the polynomial of the word whose halves were u and v.

    With the offset c, and t for the new lowest variable, that is
    ``u(x) + t (u(x) + u(x + c) + v(x + c))``.
    """
    stage, timeline, clock = parent.part("join"), u.score.timeline, u.latency
    (pushed,), pop, wait = v.lanes, timeline.strobe(clock - 1), clock - 1 - v.latency
    depth = max(ceil_div(wait + 1, attempts.period), 2)
    oldest = tag_fifo(stage.m, pushed, v.valid, pop, depth=depth, wait=wait, target=stage.target)
    waited = register(stage.m, oldest, "v")  # A block RAM answers too late for the sums below.
    variables, of = range(len(waited) - 1), u.coefficients(clock)
    c = attempts.offset(stage, len(waited), timeline.strobe(clock))

    products, terms = [], []
    for i in variables:
        shifts = [of[1 << i | 1 << j] & c[j] for j in variables if j != i]
        above = Cat(shifts[i:], waited[i]).xor()
        products.append(above ^ Cat(shifts[:i]).xor())
        terms.append(c[i] & (above ^ of[1 << i]))
    terms[-1] ^= waited[-1]
    name = f"level{len(waited)}"
    alone = timeline.hold(Cat(terms), clock, f"{name}_terms").value.xor()
    parts = [
        timeline.hold(Cat(products), clock, f"{name}_products"),
        timeline.hold(alone, clock + 1, f"{name}_variable"),
    ]
    masks = [*(mask << 1 for mask in u.monomials), *(2 << i | 1 for i in variables), 1]
    return replace(u, parts=u.parts + parts, monomials=masks, latency=clock + 2)


@dataclass(frozen=True)
class Best:
    """A word's result, which is there while ``done`` is high; ``soon`` is, a clock before."""

    message: Value
    score: Value
    ambiguous: Value
    soon: Value
    done: Value
    latency: int


def best_attempt(parent: Stage, new: Decision, attempts: Attempts) -> Best:
    """Keep the best of a word's attempts, or the first of equals. It takes two clocks each.

    ``running_best`` would call it a tie when two attempts find one codeword, as most do.
    """
    stage, timeline, clock = parent.part("best"), new.score.timeline, new.latency
    m, compare, choose = stage.m, timeline.strobe(clock), timeline.strobe(clock + 1)
    attempt = stage.counter(attempts.count, choose, "attempt")
    order = monomials(max(new.monomials).bit_length())

    def message_at(when: int) -> Value:
        coefficients = new.coefficients(when)
        return Cat(coefficients[monomial] for monomial in order)

    score = new.score.at(clock)
    inverse = Signal(len(score), name="best_score_inverse", reset_less=True)
    message = Signal(len(order), name="best_message", reset_less=True)
    ambiguous = Signal(reset_less=True)
    excess = score + inverse  # It carries if the new score is higher, and is all ones if equal.
    take = register(m, compare & (attempt.first | excess[-1]), "take")
    equal = register(m, Cat(excess[:-1], compare), "excess").all()
    changes = message_at(clock) ^ message
    groups = range(0, len(order), _BITS_COMPARED_A_CLOCK)
    differs = Cat(changes[at : at + _BITS_COMPARED_A_CLOCK].any() for at in groups)
    tied = new.tied.at(clock + 1)
    rival = register(m, differs, "differs").any() | tied
    m.d.sync += [
        inverse.eq(blend(take, ~new.score.at(clock + 1), inverse)),
        message.eq(blend(take, message_at(clock + 1), message)),
        ambiguous.eq(Mux(take, tied, ambiguous | equal & rival)),
    ]
    soon = stage.strobe(compare & attempt.last, 1, "soon")
    latency = clock + 2 + (attempts.count - 1) * attempts.period
    score = Cat(~inverse, Const(0, 1))
    return Best(message, score, ambiguous, soon, stage.strobe(soon, 1, "done"), latency)
