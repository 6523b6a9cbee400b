"""The payloads that several cores share, each with its description."""

from typing import Any

from amaranth import Shape, signed, unsigned
from amaranth.lib import data

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import sample_bits, score_bits
from greenmachine.design.ranges import ValueRange
from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl.datasheet import WRONG_LENGTH, Field, count, in_lanes

MAX_POINTS = 65536
MAX_WIDTH = 48
_WIDEST_BEAT = 65535  # The widest signal that Amaranth takes.

MESSAGE = Field("message", "tdata", "the message")
SCORE = Field("score", "tuser", "the score, two's complement")
DETECTED = Field("detected", "tuser", "detected: the score is too good for noise")
RESULT = (
    MESSAGE,
    Field("ambiguous", "tuser", "ambiguous: another codeword scores the same"),
    WRONG_LENGTH,
    SCORE,
)

BYTE = data.StructLayout({"data": 8, "last": 1})
BYTE_FIELD = Field("data", "tdata", "a byte of the message, byte 0 first")


def result_members(k: int, n: int, soft_bits: int | None) -> dict[str, Shape]:
    """The members of a decoder's result that ``RESULT`` describes."""
    score = signed(score_bits(n, soft_bits))
    return {"message": unsigned(k), "score": score, "ambiguous": unsigned(1)}


def sample_layout(soft_bits: int | None, lanes: int, *, iq: bool = False) -> data.ArrayLayout:
    """One beat of samples; lane 0 is first in time."""
    real = unsigned(1) if soft_bits is None else signed(sample_bits(soft_bits))
    if iq:
        return data.ArrayLayout(data.StructLayout({"i": real, "q": real}), lanes)
    return data.ArrayLayout(real, lanes)


def sample_field(soft_bits: int | None, lanes: int, *, iq: bool = False) -> Field:
    width = sample_bits(soft_bits)
    if iq:
        return in_lanes(lanes, 2 * width, f"I below Q, {width} bits each, two's complement")
    each = "a sample, two's complement; positive means bit 0" if soft_bits else "a hard bit"
    return in_lanes(lanes, width, each)


def sample_fact(soft_bits: int | None, lanes: int, *, iq: bool = False) -> dict[str, str]:
    if soft_bits is None:
        return {"Input": f"{count(lanes, 'hard bit')} a beat"}
    if iq:
        return {"Input": f"{count(lanes, 'complex sample')} of 2 x {soft_bits} bits a beat"}
    return {"Input": f"{count(lanes, 'sample')} of {soft_bits} bits a beat"}


def signed_range(width: int) -> ValueRange:
    width = require_range("width", width, 1, MAX_WIDTH)
    return ValueRange(-1 << width - 1, (1 << width - 1) - 1)


def value_layout(width: int, lanes: int) -> data.ArrayLayout:
    """One beat of signed values."""
    if width * lanes > _WIDEST_BEAT:
        raise InputError(f"{lanes} lanes of {width} bits are past {_WIDEST_BEAT} bits a beat")
    return data.ArrayLayout(signed(width), lanes)


def value_field(width: int, lanes: int, each: str = "a value") -> Field:
    return in_lanes(lanes, width, f"{each}, two's complement")


def value_fact(width: int, lanes: int) -> dict[str, str]:
    return {"Input": f"{count(lanes, 'value')} of {count(width, 'bit')} a beat"}


def value_options(core: str, spec: DecoderSpec) -> dict[str, Any]:
    """The keywords of a ``core`` that takes signed values, by default as wide as a sample."""
    shape = spec.shape
    width = spec.samples.soft_bits if shape.width is None else shape.width
    if width is None:
        raise InputError(f"a {core} takes signed values; give their bits with --width W")
    if shape.transform_lanes not in (None, shape.lanes):
        raise InputError(f"a {core} alone works on as many values a clock as it takes: --lanes")
    placing = {"target": shape.target, "memory": shape.memory}
    return {"width": width, "lanes": shape.lanes, "wipe": spec.wipes, **placing}
