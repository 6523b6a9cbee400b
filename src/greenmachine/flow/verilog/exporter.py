"""A core as one self-contained Verilog file, which opens with its data sheet."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from amaranth.lib import wiring

from greenmachine.flow.size import require_feasible
from greenmachine.flow.verilog.cells import flatten
from greenmachine.flow.verilog.identifiers import require_module_name
from greenmachine.flow.verilog.printer import module_body, vector
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core
from greenmachine.rtl.datasheet import count

__all__ = ["export"]

_LONGEST_WORD = 1000  # Of a command, on one line. Icarus cannot read a comment past 16 kB.

_RULES = (
    "The ports are AXI4-Stream, and rst is synchronous and active high. Either side may pause in "
    "any clock; the rate and the latency are those of an output that is always taken. A word "
    "starts on a new beat, and lane 0 is first in time. Memories must start as zeros, as this file "
    "sets them. On an iCE40, hold rst for 3 microseconds after configuration."
)
_RESET = (
    "tready may be high during reset, and a beat offered then is lost: keep tvalid low, as a "
    "source under the same reset does. A reset drops the words inside but erases nothing: the last "
    "output stays on m_axis_tdata, and input data stay in registers and RAM."
)
_TAGS = "tid is only a tag that travels with a word. Words of different tid must not interleave."


def export(core: Core | AxiStream, name: str, *, command: Sequence[str] = ()) -> str:
    """Print a core as one Verilog-2001 module with AXI4-Stream ports.

    Parameters
    ----------
    core : Core or AxiStream
        Such as a ``Decoder``. Wrap it in an ``AxiStream`` for framing or tags.
    name : str
        Of the module: an identifier that is neither a keyword nor a port's name.
    command : sequence of str
        Recorded in the header as the way to make the file again.

    Returns
    -------
    str
        The file's text, which opens with the core's data sheet. The same arguments give the same.
    """
    if not isinstance(core, AxiStream):
        core = AxiStream(core)
    ports = [("input", 1, "clk"), ("input", 1, "rst")]
    for (port,), member, value in core.signature.flatten(core):
        ports.append(("input" if member.flow == wiring.In else "output", len(value), port))
    require_module_name(name, [port for *_, port in ports])
    require_feasible(core.core, "export")
    declarations = [f"    {way:6} wire {vector(width):8}{port}" for way, width, port in ports]
    lines = [
        *(f"// {line}".rstrip() for line in _header(core, name, command)),
        "",
        "// What this file is called, and whether others set a timescale, is up to its user.",
        "/* verilator lint_save */",
        "/* verilator lint_off DECLFILENAME */",
        "/* verilator lint_off TIMESCALEMOD */",
        f"module {name} (",
        "/* verilator lint_restore */",
        ",\n".join(declarations),
        ");",
        *module_body(flatten(core), name),
        "endmodule",
    ]
    return "\n".join(lines) + "\n"


def _quote(text: str) -> str:
    """``text`` as one word of a shell command, in characters that are inert in a comment."""
    if re.fullmatch(r"[A-Za-z0-9_%+=:,./-]+", text) and "translate_" not in text.lower():
        return text
    # Spaces are escaped too: some tools obey "synthesis translate_off" anywhere in a comment.
    escaped = re.sub(
        rb"[^A-Za-z0-9_%+=:,./-]|(?i:(?<=translate)_)",
        lambda match: b"\\x%02x" % match[0][0],
        os.fsencode(text),
    )
    return f"$'{escaped.decode()}'"


def _command_lines(command: Sequence[str]) -> list[str]:
    """One line, unless a word is so long that it must be continued."""
    words = []
    for word in command:
        pieces = [word[at : at + _LONGEST_WORD] for at in range(0, len(word), _LONGEST_WORD)]
        words.append("\\\n''".join(map(_quote, pieces or [""])))
    return " ".join(words).split("\n")


def _header(axis: AxiStream, name: str, command: Sequence[str]) -> Iterator[str]:
    # A comment that begins with the user's text could be a directive, so each has a label first.
    core, sheet = axis.core, axis.core.sheet
    timed = "first" if sheet.output_beats else "last"
    clocks = f"{core.latency} clocks from a word's last beat in to its {timed} beat out"
    if core.max_latency > core.latency:
        clocks += f"; up to {core.max_latency} when words queue"
    yield f"Module:     {name}"
    yield f"Function:   {sheet.function}"
    if (code := sheet.code) is not None:
        shown = _quote(code.name[:60]) + "..." * (len(code.name) > 60)
        yield f"Code:       {shown}, n = {code.n}, k = {code.k}"
    for label, fact in sheet.facts.items():
        yield f"{label + ':' * bool(label):11} {fact}"
    pace = count(core.clocks_per_word, "clock")
    yield f"Word:       {count(core.beats, 'beat')} in, one word every {pace}"
    yield f"Latency:    {clocks}"
    yield f"Made by:    greenmachine {version('greenmachine')}"
    if command:
        first, *rest = _command_lines(command)
        yield from (f"Command:    {first}", *rest)
    for paragraph in (_RULES, _RESET, *[_TAGS] * bool(axis.tag_bits)):
        yield from ("", *textwrap.wrap(paragraph, 96))
    yield ""
    for port, fields in axis.fields.items():
        low, whole = 0, len(getattr(axis, port))
        for field in fields:
            width = len(field.value)
            bits = f"[{low + width - 1}:{low}]" if width > 1 else f"[{low}]" * (whole > 1)
            yield f"{port + bits:27} {field.meaning}"
            low += width
