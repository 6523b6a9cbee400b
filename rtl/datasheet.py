"""How a core describes itself to the AXI wrapper, the export's header and the testbenches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from greenmachine.codes import Code


@dataclass(frozen=True)
class Field:
    """A member of a stream's payload, the AXI4-Stream port that carries it, and its meaning.

    ``name`` is empty for a whole payload. A port's first field is in its lowest bits.
    """

    name: str
    port: str
    meaning: str


WRONG_LENGTH = Field("wrong_length", "tuser", "wrong length")
"""The wrapper's flag, where it is 0 unless framed. If not listed, framing adds it at the top."""


@dataclass(frozen=True)
class DataSheet:
    """All that there is to know about a core from outside, but for its timing.

    Attributes
    ----------
    function
        What it is, in a few words.
    facts
        Lines for the export's header, by their labels.
    streams
        The fields of ``i``, ``o`` and any further input stream.
    code
        The code that it is built for, if one.
    output_beats
        The beats that ``o`` gives for a word; ``None`` where that varies. A field on ``tlast``
        marks the final one, or else the wrapper counts.
    wires
        The meaning of each port that is no stream.
    never_framed
        Why the wrapper cannot cut its input into words, if it cannot.
    endless
        Whether its input is one stream from reset on. Each beat then counts as a word, and only
        some of them give a result.
    """

    function: str
    facts: Mapping[str, str]
    streams: Mapping[str, Sequence[Field]]
    code: Code | None = None
    output_beats: int | None = 1
    wires: Mapping[str, str] = field(default_factory=dict)
    never_framed: str = ""
    endless: bool = False


def count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def in_lanes(lanes: int, width: int, each: str, name: str = "") -> Field:
    """``lanes`` values of ``width`` bits on ``tdata``."""
    place = "bit l" if width == 1 else f"bits [l*{width} +: {width}]"
    meaning = each if lanes == 1 else f"{lanes} lanes, lane l in {place}, each {each}"
    return Field(name, "tdata", meaning)
