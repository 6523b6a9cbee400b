import numpy as np
import pytest
from helpers import codebook

from greenmachine.codes import parse_code
from greenmachine.rtl import ListDecoder
from greenmachine.sim.bench import AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack_words, unpack
from greenmachine.sim.check import MismatchError, check
from greenmachine.sim.check.stimulus import make_words


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes", "threshold"),
    [
        ("rm:4", None, 1, 4),
        ("hadamard:4", 3, 4, 0),
        ("hamming:3", 4, 1, 9),
        ("projectors:1..7x3", None, 2, 2),
        ("repetition:3", 2, 1, 1),
        ("paley:12", None, 1, 3),
    ],
)
def test_it_finds_just_the_messages_above_the_threshold(name, soft_bits, lanes, threshold):
    code = parse_code(name)
    core = ListDecoder(code, soft_bits=soft_bits, lanes=lanes, threshold=threshold)
    words = make_words(code, soft_bits, 20, seed=0)
    scores = (words if soft_bits else 1 - 2 * words) @ (1 - 2 * codebook(code)).T
    expected = [{(m, row[m]) for m in np.flatnonzero(row > threshold)} for row in scores]
    assert any(len(found) != 1 for found in expected)

    inputs = pack_words(words, lanes, soft_bits or 1)
    pauses = np.random.default_rng(0).integers(0, 4, 97).astype(np.uint8)
    runs = [Run(inputs, scores.size, 700), Run(inputs, scores.size, 2000, pauses=pauses)]
    traces = AmaranthBench(core).run(runs)
    for trace in traces:
        beats = unpack(trace.outputs, core.o.payload.shape())
        lists = [[] for _ in words]
        for at in np.flatnonzero(beats["found"]):
            lists[beats["last"][:at].sum()].append((beats["message"][at], beats["score"][at]))
        assert [sorted(found) for found in lists] == [sorted(found) for found in expected]
        assert beats["last"].sum() == len(words) and trace.unstable == -1
    first_end = unpack(traces[0].outputs, core.o.payload.shape())["last"].argmax()
    assert traces[0].output_clocks[first_end] == core.beats - 1 + core.latency


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rm:3", {"soft_bits": 3}),
        ("rm:3", {"lanes": 8, "wipe": True}),
        ("repetition:1", {"soft_bits": 3}),
        ("hadamard:2", {"soft_bits": 3, "lanes": 4}),
        ("rm:4", {"soft_bits": 2, "lanes": 2, "memory": "block"}),
    ],
)
def test_each_word_has_the_threshold_of_its_last_beat(name, options):
    assert check(name, core="list", words=12, **options).cores == ("list decoder",)


def test_check_catches_a_threshold_that_is_read_late(monkeypatch):
    monkeypatch.setattr("greenmachine.rtl.list_decoder.tag_fifo", lambda _, tag, *a, **k: tag)
    with pytest.raises(MismatchError):
        check("rm:3", core="list", soft_bits=3, words=4)
