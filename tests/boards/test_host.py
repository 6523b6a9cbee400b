"""The host, unchanged, against the virtual board, over a cable that loses and damages bytes."""

import os
import random

import numpy as np
import pytest
from helpers import brute_force, codebook, needs

from greenmachine.boards.frames import Frame, Identity, Kind, Mark
from greenmachine.boards.host import BoardEngine
from greenmachine.boards.virtual import pseudo_terminal
from greenmachine.codes import CheckFailed, InputError, parse_code
from greenmachine.sim import tester

pytestmark = needs("c++")
MARINER9 = parse_code("mariner9")


@pytest.fixture
def cable(virtual_board, plug_in):
    return plug_in(virtual_board("mariner9", soft_bits=4))


def assert_right(engine, count):
    code, soft = engine.code, engine.soft_bits
    rng = np.random.default_rng(count)
    low, high = (-(1 << soft - 1), 1 << soft - 1) if soft else (0, 2)
    words = rng.integers(low, high, (count, code.n))
    results = engine.decode(words)
    assert list(zip(results.message, results.score, results.ambiguous, strict=True)) == [
        result[:3] for result in brute_force(code, words, soft=bool(soft))
    ]
    messages = rng.integers(code.messages, size=count)
    assert engine.encode(messages).tolist() == codebook(code)[messages].tolist()


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("mariner9", {"soft_bits": 4}),
        ("paley:12", {"lanes": 8}),
        pytest.param("mariner9", {"lanes": 32}, marks=pytest.mark.slow),
        pytest.param("mariner9", {"soft_bits": 4, "target": "ecp5"}, marks=pytest.mark.slow),
        pytest.param("repetition:1", {}, marks=pytest.mark.slow),
        pytest.param("projectors:1..7x3", {"soft_bits": 9, "lanes": 2}, marks=pytest.mark.slow),
        pytest.param("nr:11", {"soft_bits": 3}, marks=pytest.mark.slow),
        pytest.param("hqc-128", {}, marks=pytest.mark.slow),
    ],
)
def test_gives_the_model_s_answers_and_counts(virtual_board, plug_in, name, options):
    code, port = parse_code(name), plug_in(virtual_board(name, **options)).port
    shape = {key: value for key, value in options.items() if key != "target"}
    with BoardEngine(code, soft_bits=options.get("soft_bits"), port=port, timeout=20) as engine:
        assert_right(engine, 70)
        assert len(engine.decode([])) == len(engine.encode([])) == 0
        for trial in ({"channel": "awgn", "point": -1}, {"channel": "bsc", "point": 0.42}):
            counts = engine.run_tester(words=300, seed=7, **trial)
            assert counts == tester.predict(code, words=300, seed=7, **trial, **shape)
            assert counts.word_errors > 0
        assert engine.retries == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hqc-1:full", "hqc-5:full", "hqc-1:full:5.1"])
def test_hqc_s_whole_code_goes_a_byte_a_beat(virtual_board, plug_in, name):
    board, code = virtual_board(name, lanes=8), parse_code(name)
    assert board.passed
    message = int.from_bytes(bytes(range(255, 255 - code.k // 8, -1)), "little")
    with BoardEngine(code, port=plug_in(board).port, timeout=20) as engine:
        [word] = engine.encode([message])
        assert "".join(map(str, word[::-1])) == f"{code.codeword(message):0{code.n}b}"
        word[-3 * code.inner.n :] ^= 1
        assert list(engine.decode([word]).message) == [message]
        assert (engine.identity.k, engine.identity.has_tester, engine.retries) == (code.k, False, 0)


def faulty(rate, seed):
    """Drops, damages or doubles each byte, with probability ``rate`` in all."""
    rng = random.Random(seed)

    def harm(byte):
        faults = [], [byte ^ 1 << rng.randrange(8)], [rng.randrange(256)], [byte, byte]
        return rng.choice(faults) if rng.random() < rate else [byte]

    return lambda data: bytes(out for byte in data for out in harm(byte))


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_recovers_from_lost_and_damaged_bytes(cable, direction):
    setattr(cable, direction, faulty(0.005, seed=1))
    with BoardEngine(MARINER9, soft_bits=4, port=cable.port, timeout=0.5) as engine:
        assert_right(engine, 100)
        assert engine.retries > 0


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("mark", [Mark.START, Mark.END])
def test_recovers_from_a_lost_mark(cable, direction, mark):
    def lose_once(data):
        if mark in data:
            setattr(cable, direction, lambda data: data)
        return data.replace(bytes([mark]), b"")

    with BoardEngine(MARINER9, soft_bits=4, port=cable.port, timeout=0.5) as engine:
        setattr(cable, direction, lose_once)
        assert_right(engine, 3)


@pytest.mark.parametrize("fraction", [0.5, 1])
def test_follows_a_host_that_was_killed(cable, fraction):
    wire = Frame(Kind.ENCODE, 1, 200, bytes(200)).to_wire()
    earlier = os.open(cable.port, os.O_RDWR | os.O_NOCTTY)
    os.write(earlier, wire[: int(fraction * len(wire))])
    os.close(earlier)
    with BoardEngine(MARINER9, soft_bits=4, port=cable.port) as engine:
        assert_right(engine, 5)


def test_a_reply_to_an_earlier_request_is_passed_over(cable):
    heard = bytearray()
    with BoardEngine(MARINER9, soft_bits=4, port=cable.port) as engine:
        cable.to_host = lambda data: heard.extend(data) or data
        engine.encode([1])
        cable.to_host = lambda data: data.replace(bytes([Mark.START]), heard + bytes([Mark.START]))
        assert engine.encode([2]).tolist() == [codebook(MARINER9)[2].tolist()]


def test_gives_up_on_a_cable_that_damages_everything(cable):
    with BoardEngine(MARINER9, soft_bits=4, port=cable.port) as engine:
        cable.to_board = lambda data: bytes(byte ^ (byte < 0x80) for byte in data)
        with pytest.raises(InputError, match="24 attempts: the board reports damaged requests"):
            engine.encode([1])


def test_refuses_a_board_of_another_version(cable, monkeypatch):
    monkeypatch.setattr(Frame.__new__, "__defaults__", (2,))
    with pytest.raises(InputError, match="refuses requests of link version"):
        BoardEngine(MARINER9, port=cable.port)


def test_refuses_another_code_or_width_but_not_another_name(cable):
    with pytest.raises(InputError, match=r"holds mariner9 \(32,6\), which is not nr:6 \(32,6\)"):
        BoardEngine(parse_code("nr:6"), soft_bits=4, port=cable.port)
    with pytest.raises(InputError, match=r"takes 4-bit samples .* not 3-bit"):
        BoardEngine(MARINER9, soft_bits=3, port=cable.port)
    with BoardEngine(parse_code("rm:5"), port=cable.port) as engine:
        assert engine.encode([32]).all()
        with pytest.raises(InputError, match="not hard bits"):
            engine.decode([[0] * 32])


def test_refuses_a_board_that_failed_its_self_test(cable, monkeypatch):
    parse = Identity.from_bytes
    monkeypatch.setattr(Identity, "from_bytes", lambda data: parse(data[:-1] + b"\0"))
    with pytest.raises(CheckFailed, match="failed its self-test"):
        BoardEngine(MARINER9, port=cable.port)


def test_refuses_a_port_that_is_in_use(cable):
    with BoardEngine(MARINER9, port=cable.port), pytest.raises(InputError, match="another program"):
        BoardEngine(MARINER9, port=cable.port)


def test_no_answer_gives_a_timeout_with_a_hint():
    hint = "no answer .* Is the board programmed.* 115200 baud"
    with pseudo_terminal() as (_, port), pytest.raises(InputError, match=hint):
        BoardEngine(MARINER9, port=f"{port}@115200", timeout=0.05)


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent", "no such port"), ("file", "no usable serial port"), ("file@fast", "no baud rate")],
)
def test_names_what_is_wrong_with_a_port(tmp_path, name, cause):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(InputError, match=cause):
        BoardEngine(MARINER9, port=str(tmp_path / name))
    assert (tmp_path / "file").read_text() == "kept"
