"""Beats for an exported core's ports, and the beats that the model says must come out."""

import random
from collections.abc import Sequence
from typing import cast

import numpy as np
from numpy.typing import NDArray

from greenmachine.codes import Code, LinearCode
from greenmachine.codes.samples import sample_bits
from greenmachine.flow.verilog.package import Beat, Traffic
from greenmachine.rtl import Decoder, Encoder, ProgrammableDecoder, Transform
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.core import Core
from greenmachine.sim import model
from greenmachine.sim.bench.beats import pack_beats, pack_user
from greenmachine.sim.check.stimulus import make_messages, make_words


def make_traffic(axis: AxiStream, count: int, seed: int, loads: Sequence[Code] = ()) -> Traffic:
    """``count`` words, corner cases first. If framed, some in the second half are misshapen.

    A programmable decoder is loaded with each code of ``loads`` in turn, and gets so many of each.
    """
    core, rng = axis.core, random.Random(seed)
    steady = (count + 1) // 2 if axis.framed else count
    inputs: list[Beat] = []
    outputs: list[Beat] = []

    def add_words(beats: int, code: Code | None = None) -> None:
        lengths = [beats] * count
        for word in range(steady, count):
            wrong = [1, max(beats - 1, 1), beats + 1, 2 * beats, rng.randint(1, 3 * beats)]
            lengths[word] = rng.choice(wrong) if rng.random() < 0.6 else beats
        sent, given, users = _words(core, code, lengths, seed)
        flag = 0 if isinstance(core, Transform) else 1
        for word, length in enumerate(lengths):
            tag, user = rng.getrandbits(axis.tag_bits), users[word] | (length != beats) << flag
            inputs.extend(_packet("s_axis", (sent[word] * 3)[:length], tid=tag))
            outputs.extend(_packet("m_axis", given[word], tid=tag, tuser=user))

    if not isinstance(core, ProgrammableDecoder):
        add_words(core.beats)
        return Traffic(inputs, outputs, core.beats - 1, core.latency, core.clocks_per_word, steady)
    codes = cast(Sequence[LinearCode], loads)
    for code in codes:
        beats = _packet("s_axis_config", [_config_data(core, b) for b in core.configuration(code)])
        inputs += [{**beat, "loading": 1} for beat in beats]
        add_words(code.n, code)
    pace = core.timing(codes[0])
    return Traffic(inputs, outputs, 2 * pace.beats - 1, pace.latency, pace.clocks_per_word, steady)


def _config_data(core: ProgrammableDecoder, beat: dict[str, int]) -> int:
    above = beat["all_ones"] << core.max_k.bit_length() | beat["k"]
    return (above << 1 | beat["scramble"]) << core.max_k | beat["projector"]


def _words(
    core: Core, loaded: Code | None, lengths: Sequence[int], seed: int
) -> tuple[list[list[int]], list[list[int]], list[int]]:
    """For each word, its whole ``tdata`` in, and the ``tdata`` and ``tuser`` that it must give."""
    count = len(lengths)
    if isinstance(core, Encoder):
        messages = make_messages(core.code, count, seed)
        words = model.encode(core.code, messages).tolist()
        given = [pack_beats(word, core.lanes, 1) for word in words]
        return [[message] for message in messages.tolist()], given, [0] * count
    if isinstance(core, Transform):
        values = _values(core, count, seed)
        spectra = model.transform(_cut(values, lengths, core.lanes)).tolist()
        wider = core.width + core.points.bit_length() - 1
        sent = [pack_beats(word, core.lanes, core.width) for word in values.tolist()]
        return sent, [pack_beats(spectrum, core.lanes, wider) for spectrum in spectra], [0] * count
    assert isinstance(core, Decoder | ProgrammableDecoder)
    code = core.code if isinstance(core, Decoder) else cast(Code, loaded)
    samples = make_words(code, core.soft_bits, count, seed)
    results = model.decode(
        code,
        _cut(samples, lengths, core.lanes),
        soft=core.soft_bits is not None,
        runner_up=isinstance(core, Decoder) and core.runner_up,
    )
    sent = [pack_beats(word, core.lanes, sample_bits(core.soft_bits)) for word in samples.tolist()]
    users = pack_user(results, len(core.o.payload.score))
    return sent, [[message] for message in results.message.tolist()], users


def _values(core: Transform, count: int, seed: int) -> NDArray[np.int64]:
    """Words for a transform: the extremes, a mix of them, and then random ones."""
    rng = np.random.default_rng(seed)
    low, high = -1 << core.width - 1, (1 << core.width - 1) - 1
    values = rng.integers(low, high, (count, core.points), endpoint=True)
    values[:1], values[1:2], values[2:3] = low, high, np.resize([high, low], core.points)
    return values


def _cut(words: NDArray, lengths: Sequence[int], lanes: int) -> NDArray:
    """What the core sees of ``words`` that end after ``lengths`` beats."""
    return np.where(np.arange(words.shape[1]) // lanes < np.array(lengths)[:, None], words, 0)


def _packet(bus: str, data: Sequence[int], **more: int) -> list[Beat]:
    others = {f"{bus}_{name}": value for name, value in more.items()}
    return [
        {f"{bus}_tdata": value, f"{bus}_tlast": int(at == len(data)), **others}
        for at, value in enumerate(data, 1)
    ]
