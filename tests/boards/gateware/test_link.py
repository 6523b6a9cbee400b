"""The top at its pins. Frames are made here from docs/link.md, not by the host's code."""

import re
import struct
from dataclasses import replace

import numpy as np
import pytest
from amaranth.sim import Simulator
from helpers import brute_force, codebook, needs, seeded
from hypothesis import given, strategies as st

from greenmachine.boards.clock import Clock
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.frames import Frame, Identity
from greenmachine.boards.gateware.top import Top
from greenmachine.boards.virtual import VirtualBoard
from greenmachine.boards.virtual.pins import FAILED, PASSED, Demodulator, interpreted, modulate
from greenmachine.codes import LinearCode, parse_code
from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl import Decoder

pytestmark = needs("c++")
MARINER9 = parse_code("mariner9")

START, END, DAMAGED, REFUSED, BUSY = (bytes([mark]) for mark in (0x81, 0x82, 0x84, 0x88, 0xFF))
IDENTIFY, ENCODE, DECODE = 1, 2, 3


def frame(kind, length, payload, *, version=1):
    body = struct.pack("<BBHB", version, kind, 0xBEEF, length) + payload
    crc = 0xFFFFFFFF
    for bit in (byte >> n & 1 for byte in body for n in range(8)):
        crc = crc >> 1 ^ 0xEDB88320 * (crc & 1 ^ bit)
    number = int.from_bytes(body + crc.to_bytes(4, "little"), "little")
    return START + bytes(number >> n & 0x7F for n in range(0, 8 * len(body) + 32, 7)) + END


def packed(values, width):
    number = sum(int(value) % (1 << width) << width * n for n, value in enumerate(values))
    return number.to_bytes(-(-len(values) * width // 8), "little")


def encoding(messages):
    words = b"".join(packed(word, 1) for word in codebook(MARINER9)[messages])
    return frame(ENCODE, len(messages), bytes(messages)), frame(ENCODE, len(messages), words)


def decoding(words):
    results = [
        packed([message | ambiguous << 6 | score << 7], 17)
        for message, score, ambiguous, _ in brute_force(MARINER9, words, soft=True)
    ]
    samples = b"".join(packed(word, 4) for word in words)
    return frame(DECODE, len(words), samples), frame(DECODE, len(words), b"".join(results))


def ask(board, wire):
    heard = board.step(wire)
    while not board.idle:
        heard += board.step()
    return heard.replace(BUSY, b"")


@pytest.fixture
def board(virtual_board):
    board = virtual_board("mariner9", soft_bits=4)
    ask(board, END)
    return board


def test_encodes_every_message(board):
    request, reply = encoding(list(range(64)))
    assert ask(board, request) == reply


def test_decodes_a_full_buffer_of_words(board):
    words = np.random.default_rng(1).integers(-8, 8, (31, 32))
    words[:3] = [[-8], [0], [7]]
    request, reply = decoding(words)
    assert ask(board, request) == reply


@pytest.mark.parametrize("rate", [0.98, 1.02])
def test_takes_a_host_whose_clock_is_off(board, rate):
    request, reply = decoding(np.random.default_rng(2).integers(-8, 8, (8, 32)))
    levels = board.pins(modulate(request, board.clocks_a_bit / rate) + b"\1" * 30_000)
    assert Demodulator(board.clocks_a_bit / rate)(levels).replace(BUSY, b"") == reply


def test_a_bit_lasts_a_microsecond_on_the_pin(board):
    levels = board.pins(modulate(encoding([9])[0], board.clocks_a_bit) + b"\1" * 9000)
    runs = np.diff(np.flatnonzero(np.diff(np.frombuffer(levels, np.uint8) & 1)))
    assert runs.min() == np.gcd.reduce(runs) == pytest.approx(board.clocks_a_bit, rel=0.01)


def test_no_lost_or_flipped_bit_gets_a_good_reply_and_none_harms_the_next(board):
    request, reply = encoding([5, 44])
    lost = [request[:at] + request[at + 1 :] for at in range(len(request))]
    flipped = [
        request[:at] + bytes([request[at] ^ 1 << bit]) + request[at + 1 :]
        for at in range(len(request))
        for bit in range(8)
    ]
    for wire in lost + flipped:
        assert ask(board, wire) in (b"", DAMAGED)
        assert ask(board, request) == reply


@st.composite
def spoilt(draw, wire):
    """``wire`` with some stretches lost, replaced or added, marks included."""
    noise = st.binary(max_size=4) | st.sampled_from([START, END, DAMAGED, REFUSED, BUSY])
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(wire)))
        wire = wire[:at] + draw(noise) + wire[at + draw(st.integers(0, 3)) :]
    return wire


@seeded(150)
@given(st.lists(st.integers(0, 63), min_size=1, max_size=6), st.data())
def test_whatever_befalls_a_request_no_wrong_reply_comes_and_the_next_is_served(
    board, messages, data
):
    request, reply = encoding(messages)
    heard = ask(board, data.draw(spoilt(request)))
    assert set(re.findall(b"\x81[\0-\x7f]*\x82", heard)) <= {reply}
    assert ask(board, request) == reply


@seeded(300)
@given(st.integers(0, 255), st.integers(0, 255), st.binary(max_size=40), st.data())
def test_the_host_s_parser_gives_the_frame_that_was_sent_or_none(kind, length, payload, data):
    wire, sent = frame(kind, length, payload), Frame(kind, 0xBEEF, length, payload)
    assert sent.to_wire() == wire and Frame.from_septets(wire[1:-1]) == sent
    assert Frame.from_septets(data.draw(spoilt(wire[1:-1]))) in (sent, None)


def test_a_request_cut_short_anywhere_does_not_harm_the_next(board):
    request, reply = encoding([1, 2, 3])
    for cut in range(len(request)):
        assert ask(board, request[:cut] + request) == reply


def test_a_new_request_ends_the_reply_to_the_last(board):
    request, reply = encoding([7])
    for pause in range(0, 40, 3):
        board.step(encoding(list(range(60)))[0])
        for _ in range(pause):
            board.step()
        assert ask(board, request).endswith(reply)


def test_a_new_request_may_come_on_any_clock_of_the_work_on_the_last(board):
    request, reply = encoding([7])
    wire = modulate(request, board.clocks_a_bit)
    for pause in range(0, 900, 7):  # Seven, so as to meet every clock of the link's steps.
        levels = board.pins(wire + b"\1" * pause + wire + b"\1" * 3000)
        assert Demodulator(board.clocks_a_bit)(levels).replace(BUSY, b"").endswith(reply)


@pytest.mark.parametrize("size", [503, 512, 1100])
def test_a_frame_too_long_for_the_buffer_is_dropped(board, size):
    assert ask(board, frame(DECODE, 32, bytes(size))) == DAMAGED


@pytest.mark.parametrize(
    "wire",
    [
        frame(ENCODE, 1, b"\1", version=2),
        frame(ENCODE, 1, b"\1", version=0x81),
        frame(0, 1, b"\1"),
        frame(5, 1, b"\1"),
        frame(0x12, 1, b"\1"),
        frame(ENCODE, 2, b"\1"),
        frame(ENCODE, 1, b"\1\2"),
        frame(ENCODE, 0, b""),
    ],
)
def test_refuses_another_version_an_unknown_type_and_a_wrong_length(board, wire):
    heard = ask(board, wire)
    assert heard.endswith(REFUSED)
    assert END not in heard


TINY = BoardDesign(DecoderSpec.of("rm:1"), tester=False)


def test_waits_for_lock_and_then_for_block_ram():
    top = Top(TINY, Clock(20, 12), 1_000_000)

    async def bench(context):
        for locked, clocks in [(0, 400), (1, 250), (0, 3), (1, 300)]:  # 300 clocks are 15 µs.
            context.set(top.locked, locked)
            await context.tick().repeat(clocks)
            assert context.get(top.failed) == context.get(top.passed) == 0
        await context.tick().repeat(10)
        assert context.get(top.failed) == 1

    simulator = Simulator(top)
    simulator.add_clock(50e-9)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize("is_sound", [True, False])
def test_the_leds_show_the_self_test_with_no_host(monkeypatch, is_sound):
    if not is_sound:
        other = LinearCode(TINY.spec.code.projectors, TINY.spec.code.k, scramble=1)
        monkeypatch.setattr(BoardDesign, "decoder", lambda self: Decoder(other))
    levels = interpreted(Top(TINY, Clock(1, 1), None))(b"\1" * 3000)
    assert levels[-1] & (PASSED | FAILED) == (PASSED if is_sound else FAILED)


def test_a_host_that_talks_during_the_self_test_does_not_spoil_it():
    chatter = modulate(frame(ENCODE, 1, b"\1") * 4, 8)
    assert interpreted(Top(TINY, Clock(8, 8), 1_000_000))(chatter)[-1] & PASSED


def test_without_a_compiler_it_says_so_and_still_answers(monkeypatch, caplog):
    monkeypatch.setenv("CXX", "no-such-compiler")
    board = VirtualBoard(TINY, Clock(8, 8), 1_000_000)
    assert "Amaranth's simulator" in caplog.text
    assert board.passed
    assert ask(board, frame(ENCODE, 1, b"\1")) == frame(ENCODE, 1, b"\2")


def test_a_long_message_travels_alone_and_a_k_of_256_as_0():
    held = Identity(57600, 256, None, 8, 8192, bytes(8), "hqc-5:full", has_tester=False)
    assert held.to_bytes()[4] == 0 and Identity.from_bytes(held.to_bytes()) == held
    held, payload = replace(held, bytewise=True), bytes(range(192, 256))  # The host knows its code.
    messages = held.unpack_results(payload).message
    assert list(messages) == [int.from_bytes(payload[at : at + 32], "little") for at in (0, 32)]
    assert held.pack_messages(messages) == payload
