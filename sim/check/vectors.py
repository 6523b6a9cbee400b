"""Stimulus and expected results as text: a table, and the ports of an export for ``$readmemh``."""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from itertools import islice, takewhile
from typing import Any, TextIO

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes import InputError
from greenmachine.codes.samples import sample_bits
from greenmachine.design.layout import ceil_div
from greenmachine.design.spec import DecoderSpec
from greenmachine.design.sync import BLOCK, FREQUENCY_BITS
from greenmachine.files.text.readmem import MESSAGES_COMMENT, shape_comment
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.datasheet import WRONG_LENGTH, Field
from greenmachine.rtl.payloads import RESULT, result_members
from greenmachine.sim.bench.payloads import to_ints
from greenmachine.sim.check.black_box import BlackBox
from greenmachine.sim.check.references import reference_for
from greenmachine.sim.check.traffic import port_values
from greenmachine.sim.model.sync import blocks
from greenmachine.sim.satellite import varied_stream

MEMORIES = ("words.hex", "messages.hex", "tuser.hex")

_BATCH_SAMPLES = 1 << 18


class Vectors:
    """The vectors of the decoder that ``spec`` describes."""

    formats, has_memories = ("csv",), True

    def __init__(self, spec: DecoderSpec) -> None:
        self._code, self._iq = spec.code, spec.samples.iq
        self._reference, self._fields, self._beat_bits = _described(spec)
        self._reference.filler = 0

    def write(
        self, count: int, seed: int, tables: Sequence[TextIO], memories: Sequence[TextIO]
    ) -> None:
        """``count`` words, to each of ``tables``, and to the ``MEMORIES`` if there are any."""
        for file, comment in zip(memories, self._comments() if memories else (), strict=True):
            print(comment, file=file)
        for batch, words in enumerate(self._batches(count, seed)):
            columns = self._columns(words)
            for table in tables:
                if not batch:
                    print(",".join(columns), file=table)
                np.savetxt(table, np.column_stack(list(columns.values())), "%d", ",")
            for file, (values, bits) in zip(memories, self._ports(words), strict=False):
                file.writelines(f"{value:0{ceil_div(bits, 4)}x}\n" for value in values)

    def _batches(self, count: int, seed: int) -> Iterator[NDArray]:
        """The words, in batches that keep memory flat. Each batch opens with the corner cases."""
        size = max(_BATCH_SAMPLES // self._code.n, 32)
        for batch, start in enumerate(range(0, count, size)):
            yield self._reference.stimulus(min(size, count - start), seed + (batch << 63))

    def _columns(self, words: NDArray) -> dict[str, NDArray]:
        samples, results = words.reshape(len(words), -1).T, self._reference.results(words)
        columns = {f"s{at}": column for at, column in enumerate(samples)}
        if self._iq:
            columns = {f"{'iq'[at % 2]}{at // 2}": column for at, column in enumerate(samples)}
        if len(samples) == 1:  # One is no series.
            columns = {"word": samples[0]}
        names = ["message", "extrinsic", *(f.name for f in self._fields if f != WRONG_LENGTH)]
        for name in (name for name in names if results.get(name) is not None):
            if results[name].ndim == 1:
                columns[name] = results[name]
            else:
                columns |= {f"{name}{at}": column for at, column in enumerate(results[name].T)}
        return columns

    def _tuser(self) -> list[tuple[str, int]]:
        widths = {name: member.width for name, member in self._reference.layout}
        return [(f.name, widths.get(f.name, 1)) for f in self._fields if f.port == "tuser"]

    def _ports(self, words: NDArray) -> Iterator[tuple[list[int], int]]:
        """The values for each of the ``MEMORIES``, and their bits."""
        reference = self._reference
        yield to_ints(reference.send(words).beats), self._beat_bits
        yield reference.results(words)["message"].tolist(), self._code.k
        fields, outputs = self._tuser(), reference.expect(words)
        values = (
            port_values(fields, reference.layout, outputs.beats[outputs.ends]) if fields else []
        )
        yield values, sum(width for _, width in fields)

    def _comments(self) -> list[str]:
        lanes, fields = self._reference.core.lanes, self._tuser()
        flags = [name for name, _ in takewhile(lambda field: field[1] == 1, fields)]
        parts = [
            f"bit {at} {name.replace('wrong_length', 'zero')}" for at, name in enumerate(flags)
        ]
        if rest := dict(fields[len(flags) :]):
            widths = list(map(str, rest.values()))
            bits = widths[0] if len(set(widths)) == 1 else " and ".join(widths)
            parts.append(f"then {' and '.join(rest)}, {bits} bits")
        return [
            shape_comment(self._code.n, self._beat_bits // lanes >> self._iq, lanes, self._iq),
            MESSAGES_COMMENT,
            f"// {', '.join(parts) or 'this decoder has no tuser'}",
        ]


class PacketVectors(Vectors):
    """A line of JSON for each packet, with its results. ``decode`` takes them all: none is bad."""

    formats, has_memories = ("json",), False

    def write(
        self, count: int, seed: int, tables: Sequence[TextIO], memories: Sequence[TextIO]
    ) -> None:
        for word, results in islice(self._packets(seed), count):
            k, qm, *samples = word.tolist()
            for table in tables:
                print(json.dumps({"k": k, "qm": qm, "soft": samples, **results}), file=table)

    def _packets(self, seed: int) -> Iterator[tuple[NDArray, dict[str, Any]]]:
        for words in self._batches(sys.maxsize, seed):
            results = vars(self._reference.results(words))
            for at, word in enumerate(words):
                if len(word) > 2 and not results["bad"][at]:
                    yield word, {name: values[at].item() for name, values in results.items()}


class LineVectors(Vectors):
    """The ratios, and then the extrinsic ones. There is no message for the ``MEMORIES``."""

    has_memories = False


class StreamVectors(Vectors):
    """One stream, a symbol a row. Where a frame is ``found``, its header's first row has it."""

    has_memories = False

    def write(
        self, count: int, seed: int, tables: Sequence[TextIO], memories: Sequence[TextIO]
    ) -> None:
        (table,), names = tables, [field.name for field in self._fields]
        print("i", "q", "found", *names, sep=",", file=table)
        for symbols, frame in blocks(varied_stream(count, seed, self._reference.core.soft_bits)):
            results = [",0" * (1 + len(names))] * len(symbols)
            if frame:
                values = asdict(frame) | {"frequency": frame.frequency * 2**FREQUENCY_BITS}
                results[frame.position % BLOCK] = ",1" + "".join(f",{values[n]:.0f}" for n in names)
            rows = zip(symbols.tolist(), results, strict=True)
            table.writelines(f"{i},{q}{result}\n" for (i, q), result in rows)


VECTORS = {"decoder": Vectors, "uci": PacketVectors, "siso": LineVectors, "sync": StreamVectors}
"""By the name that ``--core`` takes."""


def _described(spec: DecoderSpec) -> tuple[Any, Sequence[Field], int]:
    """A decoder's reference, the fields of its results, and the bits of a beat of samples."""
    try:
        core = make_core(spec)
    except InputError:
        if not spec.method.scored or spec.options.keys() - {"soft_bits", "lanes", "runner_up"}:
            raise
        return _past_the_hardware(spec)
    return reference_for(core), core.sheet.streams["o"], core.i.payload.shape().size


def _past_the_hardware(spec: DecoderSpec) -> tuple[Any, Sequence[Field], int]:
    """The model decodes larger codes than our cores do, and somebody else's decoder may too."""
    code, soft_bits = spec.code, spec.samples.soft_bits
    members, fields = result_members(code.k, code.n, soft_bits), list(RESULT)
    if spec.outputs.runner_up:
        members["runner_up"] = members["score"]
        fields.append(Field("runner_up", "tuser", "the runner-up's score"))
    box = BlackBox(spec, data.StructLayout(members), strict=True)
    return box, fields, spec.shape.lanes * sample_bits(soft_bits)
