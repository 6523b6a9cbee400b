"""Hard bits, corrected by a table of coset leaders, at up to a word a clock."""

from collections.abc import Sequence
from functools import reduce
from operator import xor

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream

from greenmachine.codes import gf2
from greenmachine.codes.samples import score_bits
from greenmachine.codes.trellis import check_columns, message_shares
from greenmachine.design.trellis.cosets import CosetLayout
from greenmachine.rtl.datapath.logic import blend, delay, register
from greenmachine.rtl.datapath.stage import Stage
from greenmachine.rtl.trellis.result import Found
from greenmachine.rtl.trellis.tables import look_up

_WIDEST_SUM = 16  # Two levels of LUTs.
_WIDEST_ADDRESS_SUM = 4  # One level, in front of the ROM.


def correct_by_table(pipe: Stage, layout: CosetLayout, i: stream.Interface) -> Found:
    """Take a beat from ``i`` in each clock of ``pipe`` in which it is valid."""
    stage, code, beat = pipe.part("cosets"), layout.code, Value.cast(i.payload)
    m, last = stage.m, stage.counter(layout.clocks, i.valid, "beat").last
    earlier = Signal((layout.clocks - 1) * len(beat), reset_less=True)
    m.d.sync += earlier.eq(blend(i.valid, Cat(earlier, beat)[len(beat) :], earlier))
    word = Cat(earlier, beat)[: code.n] ^ code.scramble

    checks = gf2.transpose(check_columns(code), code.n - code.k) if code.k < code.n else ()
    syndrome, clocks = _sums(m, word, checks, "syndrome"), 1
    if any(check.bit_count() > _WIDEST_SUM * _WIDEST_ADDRESS_SUM for check in checks):
        syndrome, clocks = register(m, syndrome, "syndrome"), 2
    message = _sums(m, word, gf2.transpose(message_shares(code), code.k), "message")
    leaders, width = layout.leaders, score_bits(code.n, None)
    columns: dict[str, Sequence[int]] = {
        "score": [(code.n - 2 * len(leader.flips)) % (1 << width) for leader in leaders],
        "tied": [leader.tied for leader in leaders],
        **_corrections(layout),
    }
    entry = look_up(stage, syndrome, "leaders", columns, memory := layout.slow_memory)
    score, tied = entry.pop("score"), entry.pop("tied")
    clocks += memory.read_latency if memory else 1
    correction, more = _flip(m, layout, entry) if layout.lists_flips else (entry["changes"], 0)
    clocks += more
    message = register(m, delay(m, message, clocks - 1, "uncorrected") ^ correction, "message")
    score, tied = delay(m, score, more + 1, "score"), delay(m, tied, more + 1, "tied")
    soon = stage.strobe(i.valid & last, clocks, "soon")
    done = stage.strobe(soon, 1, "done")
    return Found(message, score, tied, done, soon if layout.clocks > 1 else None, clocks + 1)


def _corrections(layout: CosetLayout) -> dict[str, list[int]]:
    """The table's columns: what changes in the message, or else each flip's number, from 1."""
    shares, flips = layout.shares, [leader.flips for leader in layout.leaders]
    if not layout.lists_flips:
        return {"changes": [reduce(xor, (shares.get(at, 0) for at in f), 0) for f in flips]}
    numbers = {position: number for number, position in enumerate(shares, 1)}
    return {
        f"flip{j}": [numbers.get(f[j], 0) if j < len(f) else 0 for f in flips]
        for j in range(layout.radius)
    }


def _flip(m: Module, layout: CosetLayout, numbers: dict[str, Value]) -> tuple[Value, int]:
    """What flips of these ``numbers`` change in the message, and the clocks that this takes."""
    k, low = layout.code.k, layout.code.k.bit_length() // 2
    halves = [
        [
            register(m, Cat(half == value for value in range(count)), f"{name}_of{count}")
            for half, count in ((number[:low], 1 << low), (number[low:], (k >> low) + 1))
        ]
        for name, number in numbers.items()
    ]
    flips = Cat(
        Cat(lower[number % (1 << low)] & upper[number >> low] for lower, upper in halves).any()
        for number in range(1, k + 1)
    )
    shares = gf2.transpose(list(layout.shares.values()), k)
    return _sums(m, register(m, flips, "flips"), shares, "change"), 3


def _sums(m: Module, word: Value, masks: Sequence[int], name: str) -> Value:
    """The parity of ``word`` under each mask, a clock later: the parity of registered parts."""
    sums = []
    for at, mask in enumerate(masks):
        bits = Cat(word[j] for j in range(len(word)) if mask >> j & 1)
        parts = (bits[low : low + _WIDEST_SUM].xor() for low in range(0, len(bits), _WIDEST_SUM))
        sums.append(register(m, Cat(parts), f"{name}{at}").xor())
    return Cat(sums)
