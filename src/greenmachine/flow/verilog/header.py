"""The comment at the top of an export: its data sheet, and its licence."""

import os
import re
import textwrap
from collections.abc import Iterator, Sequence
from importlib.metadata import version

from greenmachine.flow.verilog.cells import Netlist
from greenmachine.flow.verilog.ports import Reset
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.datasheet import count

SPDX = "BSD-2-Clause"

# Its first condition asks for the whole text in every copy, and an export travels alone.
LICENCE = """\
Copyright (c) 2026, the greenmachine authors

Redistribution and use in source and binary forms, with or without modification, are permitted
provided that the following conditions are met:

1. Redistributions of source code must retain the above copyright notice, this list of conditions
   and the following disclaimer.

2. Redistributions in binary form must reproduce the above copyright notice, this list of
   conditions and the following disclaimer in the documentation and/or other materials provided
   with the distribution.

THIS SOFTWARE IS PROVIDED BY THE COPYRIGHT HOLDERS AND CONTRIBUTORS "AS IS" AND ANY EXPRESS OR
IMPLIED WARRANTIES, INCLUDING, BUT NOT LIMITED TO, THE IMPLIED WARRANTIES OF MERCHANTABILITY AND
FITNESS FOR A PARTICULAR PURPOSE ARE DISCLAIMED. IN NO EVENT SHALL THE COPYRIGHT HOLDER OR
CONTRIBUTORS BE LIABLE FOR ANY DIRECT, INDIRECT, INCIDENTAL, SPECIAL, EXEMPLARY, OR CONSEQUENTIAL
DAMAGES (INCLUDING, BUT NOT LIMITED TO, PROCUREMENT OF SUBSTITUTE GOODS OR SERVICES; LOSS OF USE,
DATA, OR PROFITS; OR BUSINESS INTERRUPTION) HOWEVER CAUSED AND ON ANY THEORY OF LIABILITY, WHETHER
IN CONTRACT, STRICT LIABILITY, OR TORT (INCLUDING NEGLIGENCE OR OTHERWISE) ARISING IN ANY WAY OUT
OF THE USE OF THIS SOFTWARE, EVEN IF ADVISED OF THE POSSIBILITY OF SUCH DAMAGE.
"""

_LONGEST_WORD = 1000  # Of a command, on one line. Icarus cannot read a comment past 16 kB.

_RULES = (
    "The ports are AXI4-Stream, and {reset.port} is synchronous and active {reset.level}. Either "
    "side may pause in any clock; the rate and the latency are those of an output that is always "
    "taken. A word starts on a new beat, and lane 0 is first in time."
)
_ZEROED = "Memories must start as zeros, as this file sets them."
_SLOW_START = (
    "On an iCE40, hold {reset.port} for 3 microseconds after configuration, until block RAM works."
)
_ANY_STATE = (
    "Registers and RAM may start in any state, so the core must be reset before use. After that, "
    "only the payload of m_axis can be unknown, and only while m_axis_tvalid is low."
)
_RESET = (
    "Every tready is low during reset, and after it the first beat taken begins a word. A reset "
    "drops the words inside"
)
_LEFTOVERS = (
    " but erases nothing: the last output may stay on m_axis_tdata, and input data stay in "
    "registers and RAM."
)
_WIPED = (
    ", and then wipes them, for which the clock must run. What it gives is zero while "
    "m_axis_tvalid is low."
)
_TAGS = "tid is only a tag that travels with a word. Words of different tid must not interleave."


def header(
    axis: AxiStream, name: str, netlist: Netlist, reset: Reset, command: Sequence[str]
) -> list[str]:
    """The comment's lines, for the module ``name`` that is printed from ``netlist``."""
    core = axis.core
    held = count(core.reset_clocks, "clock")
    facts = [
        f"Target:     {core.target}",
        f"Reset:      {held} with {reset.port} {reset.level}, or more",
        f"Licence:    {SPDX}, in full below",
    ]
    rules = " ".join([_RULES, *_at_start(axis, netlist)]).format(reset=reset)
    left = _WIPED if core.wipe else _LEFTOVERS
    paragraphs = (rules, _RESET + left, *[_TAGS] * bool(axis.tag_bits))
    lines = [*_summary(axis, name, command), "", *facts]
    for paragraph in paragraphs:
        lines += ["", *textwrap.wrap(paragraph, 96)]
    return [*_comment([*lines, "", *_fields(axis)]), "", *_comment(licence_lines())]


def licence_lines() -> list[str]:
    lines = [f"SPDX-License-Identifier: {SPDX}"]
    for paragraph in LICENCE.split("\n\n"):
        indent = "   " * paragraph[0].isdigit()
        lines += ["", *textwrap.wrap(" ".join(paragraph.split()), 96, subsequent_indent=indent)]
    return lines


def _comment(lines: list[str]) -> list[str]:
    return [f"// {line}".rstrip() for line in lines]


def _at_start(axis: AxiStream, netlist: Netlist) -> Iterator[str]:
    """What this core asks of its device at power-up."""
    if not netlist.target.fpga:
        yield _ANY_STATE
    if axis.core.zeroed_ram:
        yield _ZEROED
    # A ROM has no style, so synthesis may put it in block RAM.
    styles = [c.attributes.get("ram_style", "block") for c in netlist.cells if c.kind == "mem_v2"]
    if netlist.target.name == "ice40" and "block" in styles:
        yield _SLOW_START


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


def _summary(axis: AxiStream, name: str, command: Sequence[str]) -> Iterator[str]:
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
    if not sheet.endless:
        yield f"Word:       {count(core.beats, 'beat')} in, one word every {pace}"
        yield f"Latency:    {clocks}"
    yield f"Made by:    greenmachine {version('greenmachine')}"
    if command:
        first, *rest = _command_lines(command)
        yield from (f"Command:    {first}", *rest)


def _fields(axis: AxiStream) -> Iterator[str]:
    for port, fields in axis.fields.items():
        low, whole = 0, len(getattr(axis, port))
        for field in fields:
            width = len(field.value)
            bits = f"[{low + width - 1}:{low}]" if width > 1 else f"[{low}]" * (whole > 1)
            yield f"{port + bits:27} {field.meaning}"
            low += width
