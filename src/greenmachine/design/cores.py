"""The kinds of core, and the options that each takes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from greenmachine.codes import Code, InputError, parse_code
from greenmachine.codes.dvbs2 import require_header
from greenmachine.codes.errors import require_power_of_two, require_range
from greenmachine.codes.product import RATIO_BITS, line_of
from greenmachine.codes.samples import MIN_SOFT_BITS
from greenmachine.codes.uci import (
    DEFAULT_FALSE_ALARM,
    MAX_SOFT_BITS,
    parse_packet_code,
    require_packet_code,
)
from greenmachine.design import sync
from greenmachine.design.options import BASIC, Option, Samples, Shape
from greenmachine.design.uci import MAX_LANES, MAX_TRANSFORM_LANES


@dataclass(frozen=True)
class CoreKind:
    """One choice of ``--core``.

    Attributes
    ----------
    summary
        What it is, in a few words.
    takes
        Its options; ``None`` for the decoder, which has those of its method.
    defaults
        Its own defaults, where they are not the options'.
    encoder
        The kind that makes the words which this one takes.
    parse
        Gives the code that a name stands for.
    adapt
        Gives the code that it is built for, from the one that was named.
    fit
        Gives the shape with its lanes checked, or refuses what it cannot be made for.
    """

    summary: str
    takes: frozenset[str] | None
    defaults: Mapping[str, Option] = field(default_factory=dict)
    encoder: str = "encoder"
    parse: Callable[[str], Code] = parse_code
    adapt: Callable[[Code], Code] = lambda code: code
    fit: Callable[[Code, Samples, Shape], Shape] = lambda code, samples, shape: shape


def _fit_packets(code: Code, samples: Samples, shape: Shape) -> Shape:
    require_packet_code(code)
    if samples.soft_bits is not None:
        require_range("soft bits", samples.soft_bits, MIN_SOFT_BITS, MAX_SOFT_BITS)
    lanes, wanted = require_power_of_two("lanes", shape.lanes, 1, MAX_LANES), shape.transform_lanes
    if wanted is not None:
        wanted = require_power_of_two("transform lanes", wanted, 1, MAX_TRANSFORM_LANES)
    return replace(shape, lanes=lanes, transform_lanes=wanted)


# An encoder passes over the samples and transform lanes, so that one set of flags makes both cores.
_USUAL = BASIC | {"transform_lanes", "wipe"}
_PACKETS = _USUAL - {"wipe"}

CORES = {
    "decoder": CoreKind("the decoder of a method", None),
    "encoder": CoreKind("the encoder", _USUAL),
    "transform": CoreKind("the fast Hadamard transform alone", _USUAL | {"width"}),
    "programmable": CoreKind("a decoder whose code is loaded at run time", _USUAL),
    "list": CoreKind("every message that scores above a threshold", _USUAL),
    "peak": CoreKind("the peak finder alone", _USUAL | {"width"}),
    "siso": CoreKind(
        "each bit's extrinsic ratio, for a line of a product code",
        BASIC - {"lanes"},
        {"soft_bits": RATIO_BITS},
        adapt=line_of,
    ),
    "sync": CoreKind(
        "the frames of DVB-S2 and S2X in a stream of symbols",
        BASIC - {"lanes"} | {"iq"},
        {"soft_bits": sync.SOFT_BITS, "iq": True},
        adapt=require_header,
    ),
    "uci": CoreKind(
        "the decoder of 5G packets",
        _PACKETS | {"false_alarm"},
        {"soft_bits": MAX_SOFT_BITS, "false_alarm": DEFAULT_FALSE_ALARM},
        "uci-encoder",
        parse_packet_code,
        fit=_fit_packets,
    ),
    "uci-encoder": CoreKind(
        "the encoder of 5G packets", _PACKETS, parse=parse_packet_code, fit=_fit_packets
    ),
}
"""What ``--core`` offers. Each layer above has one table of its own by these names."""


def find_core(name: object) -> CoreKind:
    if not isinstance(name, str) or name not in CORES:
        raise InputError(f"unknown core {name!r}; the cores are {', '.join(CORES)}")
    return CORES[name]
