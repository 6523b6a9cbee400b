"""Which claims a core gets, from its data sheet and from the signals that it hands over."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from amaranth import Module
from amaranth.lib import data

from greenmachine.codes.samples import sample_bits
from greenmachine.flow.formal.claims import small_decoders
from greenmachine.flow.formal.claims.concatenated import concatenated_streams
from greenmachine.flow.formal.claims.endless import endless_streams
from greenmachine.flow.formal.claims.equivalence import equivalence
from greenmachine.flow.formal.claims.lockstep import lockstep
from greenmachine.flow.formal.claims.optimality import optimality
from greenmachine.flow.formal.claims.properties import Property
from greenmachine.flow.formal.claims.stream_rules import (
    encoder_rules,
    output_rules,
    packet_encoder_rules,
    word_order,
)
from greenmachine.flow.formal.claims.streams import streams
from greenmachine.flow.formal.claims.timing import constant_time
from greenmachine.flow.formal.provers.model_checking import Problem
from greenmachine.flow.verilog import export
from greenmachine.rtl import Decoder, HqcDecoder
from greenmachine.rtl.core import Core, Probes

CLAIMS = ("lockstep", "output", "streams", "encoder", "order", "optimality", "timing", "export")
"""The names of all claims, in the order in which a core gets those that apply to it."""

PREMISES = {"optimality": ("lockstep", "output")}
"""What a claim takes from others."""

MAX_MARKED_CLOCKS = 8
"""A mark is followed through the table's data where a word takes up to this many clocks."""

MAX_OPTIMAL_BITS, MAX_OPTIMAL_CLOCKS, MAX_OPTIMAL_LANES = 640, 1024, 32
"""Optimality is tried up to so many bits a word, clocks a word, and transform lanes."""


@dataclass(frozen=True)
class Skipped:
    """A claim that is not tried, and the ``reason``."""

    name: str
    reason: str


Claim = Property | Problem | Skipped


def claims(core: Core, make_encoder: Callable[[], Core] | None = None) -> Iterator[Claim]:
    """The claims about ``core`` and its encoder, each built when it is asked for."""
    # A wiping decoder holds a plain one, of which these claims hold whatever it is sent.
    plain = core.without_wipe() if core.wipe else core
    probes = plain.assemble(Module()).probes
    if probes:
        yield lockstep(lambda: plain)
        yield output_rules(plain)
    if core.wipe or not probes:
        yield _stream_rules(core, "streams")
    if make_encoder:
        yield _stream_rules(make_encoder(), "encoder")
    if probes and isinstance(plain, Decoder):
        yield from _data_claims(plain, probes)
    elif isinstance(plain, small_decoders.Small):
        yield _whole_optimality(plain)
    if core.sheet.endless or (core.sheet.output_beats is None and _takes_whole_words(core)):
        yield Skipped("timing", "the samples decide how many beats it gives")
    else:
        yield constant_time(core)
    yield equivalence(core, export(core, "exported"), "exported")


def _takes_whole_words(core: Core) -> bool:
    """Whether nothing but data comes in, so that no setting can choose the output's length."""
    return all(field.port == "tdata" for field in core.sheet.streams["i"])


def _stream_rules(core: Any, name: str) -> Claim:
    """Where one beat is a message of a known code, a marked one shows the order too."""
    takes = [field.name for field in core.sheet.streams["i"]]
    gives = [field.name for field in core.sheet.streams["o"]]
    if core.sheet.endless:
        return endless_streams(core, name)
    if core.sheet.code and takes == [""] and gives == ["bits", "last"]:
        return encoder_rules(core)
    if core.beats == 1 and not _takes_whole_words(core) and core.sheet.output_beats is None:
        return packet_encoder_rules(core)
    return concatenated_streams(core) if isinstance(core, HqcDecoder) else streams(core, name)


def _whole_optimality(core: small_decoders.Small) -> Claim:
    most_bits, most_k = small_decoders.MAX_BITS, small_decoders.MAX_MESSAGE_BITS
    if core.code.n * sample_bits(core.soft_bits) > most_bits or core.code.k > most_k:
        return Skipped("optimality", f"tried up to {most_bits} bits a word, and k = {most_k}")
    return small_decoders.whole_optimality(core)


def _data_claims(core: Decoder, probes: Probes) -> Iterator[Claim]:
    complex_samples = isinstance(core.i.payload.shape().elem_shape, data.Layout)
    if complex_samples:
        yield Skipped("order", "tried for real samples")
    elif probes.table.gaps:
        yield Skipped("order", "it has no table in which words could change places")
    elif core.clocks_per_word > MAX_MARKED_CLOCKS:
        yield Skipped("order", f"tried up to {MAX_MARKED_CLOCKS} clocks a word")
    else:
        yield word_order(core)

    sizes = (
        (core.code.n * sample_bits(core.soft_bits), MAX_OPTIMAL_BITS, "bits a word"),
        (core.clocks_per_word, MAX_OPTIMAL_CLOCKS, "clocks a word"),
        (len(probes.table.lanes), MAX_OPTIMAL_LANES, "transform lanes"),
    )
    if complex_samples:
        yield Skipped("optimality", "tried for real samples")
    elif past := [f"{most:,} {what}" for size, most, what in sizes if size > most]:
        yield Skipped("optimality", f"tried up to {past[0]}")
    else:
        yield optimality(core)
