"""A core as one self-contained Verilog file, which opens with its data sheet."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from amaranth import Value
from amaranth.lib import wiring

from greenmachine.flow.verilog.cells import flatten
from greenmachine.flow.verilog.identifiers import require_module_name
from greenmachine.flow.verilog.printer import module_body, vector
from greenmachine.rtl import Decoder, Encoder, ProgrammableDecoder, Transform
from greenmachine.rtl.axis import AxiStream

__all__ = ["export"]

_LONGEST_WORD = 1000  # Of a command, on one line. Icarus cannot read a comment past 16 kB.


def export(core: AxiStream, name: str, *, command: Sequence[str] = ()) -> str:
    """The text of a file that holds ``core`` as the module ``name``, and no other module.

    ``command``, if given, is recorded in the header as the way to make the file again. The same
    arguments give the same text.
    """
    ports = [("input", 1, "clk"), ("input", 1, "rst")]
    for (port,), member, value in core.signature.flatten(core):
        ports.append(("input" if member.flow == wiring.In else "output", len(value), port))
    require_module_name(name, [port for *_, port in ports])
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
    core = axis.core
    clocks = f"{core.latency} clocks from a word's last beat in to its first beat out"
    if core.max_latency > core.latency:
        clocks += f"; up to {core.max_latency} when words queue"
    yield f"Module:     {name}"
    yield from _function(axis)
    pace = _count(core.clocks_per_word, "clock")
    yield f"Word:       {_count(core.beats, 'beat')} in, one word every {pace}"
    yield f"Latency:    {clocks}"
    yield f"Made by:    greenmachine {version('greenmachine')}"
    if command:
        first, *rest = _command_lines(command)
        yield from (f"Command:    {first}", *rest)
    yield ""
    yield from textwrap.wrap(
        "The ports are AXI4-Stream, and rst is synchronous and active high. Either side may pause "
        "in any clock; the rate and the latency are those of an output that is always taken. A "
        "word starts on a new beat, and lane 0 is first in time. Memories must start as zeros, "
        "as this file sets them. On an iCE40, hold rst for 3 microseconds after configuration.",
        96,
    )
    yield ""
    for port, fields in axis.fields.items():
        low, whole = 0, len(getattr(axis, port))
        for field in fields:
            width = len(Value.cast(field.value))
            bits = f"[{low + width - 1}:{low}]" if width > 1 else f"[{low}]" * (whole > 1)
            yield f"{port + bits:27} {field.meaning}"
            low += width


def _count(number: int, thing: str) -> str:
    return f"{number} {thing}{'s' * (number != 1)}"


def _function(axis: AxiStream) -> Iterator[str]:
    core = axis.core
    if isinstance(core, Transform):
        yield f"Function:   Hadamard transform of {core.points} points, natural order, unscaled"
        yield f"Input:      {_count(core.lanes, 'value')} of {_count(core.width, 'bit')} a beat"
        return
    assert isinstance(core, Decoder | Encoder | ProgrammableDecoder)
    yield f"Function:   {'encoder' if isinstance(core, Encoder) else 'maximum-likelihood decoder'}"
    if isinstance(core, ProgrammableDecoder):
        yield f"Code:       any linear one of n <= {core.max_n} and k <= {core.max_k}, once loaded"
        yield "            (the figures below are for the slowest)"
    else:
        code = core.code
        shown = _quote(code.name[:60]) + "..." * (len(code.name) > 60)
        yield f"Code:       {shown}, n = {code.n}, k = {code.k}"
    if isinstance(core, Encoder):
        yield f"Output:     {_count(core.lanes, 'bit')} a beat"
    elif core.soft_bits is None:
        yield f"Input:      {_count(core.lanes, 'hard bit')} a beat"
    else:
        yield f"Input:      {_count(core.lanes, 'sample')} of {core.soft_bits} bits a beat"
