"""Beats for an exported core's ports, and the beats that the model says must come out."""

import random
from collections.abc import Sequence

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from greenmachine.codes import Code
from greenmachine.flow.verilog.package import Beat, Traffic
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.axis.wrapper import bus_of
from greenmachine.sim.bench.payloads import Packets, Payloads, pack, to_ints, unpack_field
from greenmachine.sim.check.cases import Promise, Reference
from greenmachine.sim.check.references import reference_for

_CLOCKS = 20_000  # A pass of the testbench, which keeps it to seconds in Icarus.


def make_traffic(axis: AxiStream, code: Code | None = None, *, seed: int = 0) -> Traffic:
    """Up to 64 words, corner cases first. If framed, some in the second half are misshapen.

    A core that is given its code at run time gets so many for ``code``, and for any other load,
    which meets its first word's first sample.
    """
    if axis.core.sheet.endless:
        return _stream(axis, reference_for(axis.core), seed)
    count = min(max(_CLOCKS // reference_for(axis.core, code).usual_clocks, 4), 64)
    steady = (count + 1) // 2 if axis.framed else count
    rng, loads = random.Random(seed), list(reference_for(axis.core, code).loads())
    inputs: list[Beat] = []
    outputs: list[Beat] = []
    for config, reference in loads:
        sent, given, wrong, settings = _words(reference, count, steady, seed, rng)
        tags = np.array([rng.getrandbits(axis.tag_bits) for _ in range(count)], object)
        beats = _beats(axis, "i", sent, tag=tags)
        for name, values in settings.items():
            beats = [{**beat, name: int(value)} for beat, value in zip(beats, values, strict=True)]
        if config is not None:
            load = _beats(axis, "config", Packets.even(config, 1))
            if inputs:
                inputs.append({**beats.pop(0), **load[0], "meeting": 1})
            inputs += [{**beat, "loading": 1} for beat in load]
        elif (late := np.flatnonzero(sent.lengths > reference.timing.beats)).size:
            steady = min(steady, int(late[0]))
        inputs += beats
        outputs += _beats(axis, "o", given, tag=tags, wrong_length=wrong)
    config, first = loads[0]
    timing, first_beats = first.timing, int(first.send(first.stimulus(1, seed)).lengths[0])
    return Traffic(
        inputs,
        outputs,
        first_word_end=(0 if config is None else len(config)) + first_beats - 1,
        latency=timing.latency,
        clocks_per_word=timing.clocks_per_word,
        steady_words=steady if first.promise >= Promise.FULL_RATE else 0,
    )


def _stream(axis: AxiStream, reference: Reference, seed: int) -> Traffic:
    """One stream from reset on, which gives two results."""
    words, timing = reference.stimulus(2, seed), reference.timing
    sent, given = reference.send(words), reference.expect(words)
    beats = _beats(axis, "i", sent), _beats(axis, "o", given)
    return Traffic(*beats, int(given.word_of(0)), timing.latency, timing.clocks_per_word, 1)


def _words(
    reference: Reference, count: int, steady: int, seed: int, rng: random.Random
) -> tuple[Packets, Packets, NDArray, dict[str, NDArray]]:
    """The packets in and out, which of them are misshapen here, and the settings of each beat.

    None of the first ``steady`` is misshapen. Only the beat that ends a word has its own settings.
    """
    words = reference.words_to_check(count, seed)
    whole = reference.send(words)
    lengths = whole.lengths.copy()
    for word in range(steady, count):
        beats = int(lengths[word])
        if rng.random() < 0.6:
            lengths[word] = rng.choice(
                [1, max(beats - 1, 1), beats + 1, 2 * beats, rng.randint(1, 3 * beats)]
            )
            words[word, lengths[word] * reference.core.lanes :] = 0
    places = zip(whole.starts, whole.lengths, lengths, strict=True)
    order = np.concatenate([start + np.arange(length) % beats for start, beats, length in places])
    sent, settings = Packets(whole.beats[order], lengths), reference.settings(words)
    of_beats = {name: np.repeat(np.roll(values, 1), lengths) for name, values in settings.items()}
    for name, values in settings.items():
        of_beats[name][sent.starts + np.minimum(lengths, whole.lengths) - 1] = values
    return sent, reference.expect(words, **settings), lengths != whole.lengths, of_beats


def port_values(
    fields: Sequence[tuple[str, int]], layout: object, payloads: Payloads, **others: NDArray
) -> list[int]:
    """A port's value in each beat. Each of its ``fields``, a name and a width, is a member of
    ``layout``, the whole payload if it has no name, one of ``others``, or else 0."""
    offsets = {"": 0}
    if isinstance(layout, data.StructLayout):
        offsets |= {name: member.offset for name, member in layout}
    zeros = np.zeros(len(payloads), np.int64)

    def values(name: str, width: int) -> NDArray:
        if name in offsets:
            return unpack_field(payloads, offsets[name], width)
        return others.get(name, zeros)

    return to_ints(pack([(values(name, width), width) for name, width in fields]))


def _beats(axis: AxiStream, stream: str, packets: Packets, **of_words: NDArray) -> list[Beat]:
    """``packets`` of one of the core's streams, on the ports that carry it."""
    others = {name: np.repeat(values, packets.lengths) for name, values in of_words.items()}
    others["last"] = np.isin(np.arange(len(packets.beats)), packets.ends)
    layout = getattr(axis.core, stream).payload.shape()
    ports = {
        port: port_values([(f.name, len(f.value)) for f in fields], layout, packets.beats, **others)
        for port, fields in axis.fields.items()
        if port.rpartition("_")[0] == bus_of(stream)
    }
    return [dict(zip(ports, beat, strict=True)) for beat in zip(*ports.values(), strict=True)]
