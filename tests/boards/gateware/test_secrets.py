"""No request brings out anything of an earlier one, and a board that wipes keeps nothing."""

import random

import pytest
from amaranth.hdl import Fragment, MemoryInstance
from amaranth.sim import Simulator
from helpers import board_design, needs

from greenmachine.boards.clock import Clock
from greenmachine.boards.frames import Frame, Kind, Mark, pack_rows, to_bits
from greenmachine.boards.gateware.top import Top
from greenmachine.boards.virtual import VirtualBoard
from greenmachine.boards.virtual.pins import modulate

START, END, REFUSED, BUSY = (bytes([Mark[name]]) for name in ("START", "END", "REFUSED", "BUSY"))
# Eight clocks a bit, and so slow that a second of silence is soon simulated.
CLOCK, BAUD = Clock(0.0008, 0.0008), 100


def design_of(code, **options):
    return board_design(code, **options)


def ask(board, wire):
    heard = board.step(wire)
    while not board.idle:
        heard += board.step()
    return heard.replace(BUSY, b"")


def request(identity, kind, length, rng):
    payload = rng.randbytes(length * identity.item_bytes[kind][0])
    if kind == Kind.TEST:  # The settings end with the number of words, which is made small.
        bits = to_bits(payload).reshape(length, -1)
        bits[:, -19:] = 0
        payload = pack_rows(bits)
    return Frame(kind, rng.getrandbits(16), length, payload)


def probes(identity, rng):
    """Requests of every type: whole, with too few items or too many, and damaged on the line."""
    yield START + b"\x7f" * 4 + b"\x0f" + END  # Only a CRC, and a right one: that of nothing.
    for kind in identity.item_bytes:
        whole = request(identity, kind, 1, rng)
        # The CRC must not pass for the tester's number of words, which would take minutes.
        wire, cut = whole.to_wire(), rng.randrange(len(whole.payload) - 4 * (kind == Kind.TEST))
        yield wire
        yield whole._replace(payload=b"").to_wire()
        yield whole._replace(payload=whole.payload[:cut]).to_wire()
        yield whole._replace(length=rng.choice([0, 2, 255])).to_wire()
        yield whole._replace(payload=whole.payload + b"\0").to_wire()
        at = rng.randrange(1, len(wire))
        yield wire[:at] + rng.randbytes(rng.randrange(2)) + wire[at + 1 :]


@needs("c++")
@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("mariner9", {"soft_bits": 4}),
        ("hqc-1", {"lanes": 4}),
        pytest.param("golay23", {"lanes": 2}, marks=pytest.mark.slow),
        pytest.param("rm:2:5", {"soft_bits": 3, "attempts": 2}, marks=pytest.mark.slow),
        pytest.param("hqc-1:full", {}, marks=pytest.mark.slow),
        pytest.param("hqc-1:full", {"wipe": False}, marks=pytest.mark.slow),
    ],
)
def test_no_reply_depends_on_an_earlier_request(code, options):
    """Two boards serve different secrets, to the end or not, and then the same request."""
    design, rng = design_of(code, **options), random.Random(1)
    identity, boards = design.identity, [VirtualBoard(design, CLOCK, BAUD) for _ in range(2)]
    for probe in probes(identity, rng):
        kind = rng.choice([Kind.DECODE, *identity.item_bytes])
        length, is_served = min(identity.most_items(kind), 3), rng.random() < 0.7
        replies = []
        for board in boards:
            wire = request(identity, kind, length, rng).to_wire()
            if is_served:
                assert ask(board, wire).endswith(END)
            else:
                board.step(wire[:-2])
            replies.append(ask(board, probe))
        assert replies[0] == replies[1]


@needs("c++")
def test_a_request_with_no_word_gets_its_header_back_and_no_more(virtual_board):
    board, empty = virtual_board("mariner9", soft_bits=4), Frame(Kind.DECODE, 7, 1, b"").to_wire()
    assert ask(board, empty) == empty[:6] + REFUSED


def test_hqc_s_boards_wipe_unless_told_not_to():
    for design in map(design_of, ["hqc-1", "hqc-3:msb", "hqc-1:full", "hqc-5:full:5.1"]):
        assert design.wipes and not design.spec.but(wipe=False).wipes
    assert not design_of("mariner9").wipes


def storage(fragment):
    """Every register and every word of RAM."""
    if isinstance(fragment, MemoryInstance):
        yield from (fragment._data[at] for at in range(fragment._data.depth))
        yield from (port._data for port in fragment._read_ports)
    elif "sync" in fragment.statements:
        yield from fragment.statements["sync"]._lhs_signals()
    for part, *_ in fragment.subfragments:
        yield from storage(part)


def states(design, waveforms):
    """All that a board stores after each of ``waveforms``, which follow its self-test."""
    top, found = Top(design, CLOCK, BAUD), []
    fragment = Fragment.get(top, None)
    places = list(storage(fragment))

    async def bench(context):
        context.set(top.locked, 1)
        await context.tick().until(top.passed)
        for waveform in waveforms:
            for level in waveform:
                context.set(top.rx, level)
                await context.tick()
            found.append([(place, context.get(place)) for place in places])

    simulator = Simulator(fragment)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return found


def traces(design, endings):
    """For each request, what differs between two boards that were sent different payloads."""
    runs = []
    for rng in map(random.Random, (1, 2)):
        waveforms = []
        for kind, end, work in endings:
            wire = request(design.identity, kind, 1, rng).to_wire()[:-1]
            line = modulate(wire + end if end else wire[:-3], 8)
            waveforms.append(line + b"\1" * (work + 4 * design.identity.buffer_bytes))
        runs.append(states(design, waveforms))
    return [
        [place for (place, one), (_, other) in zip(*pair, strict=True) if one != other]
        for pair in zip(*runs, strict=True)
    ]


@pytest.mark.parametrize(
    ("code", "options", "work"),
    [
        ("rm:4", {"soft_bits": 2, "tester": False, "wipe": True}, 1500),
        pytest.param("hqc-1", {"lanes": 4}, 9000, marks=pytest.mark.slow),
    ],
)
def test_a_board_that_wipes_keeps_nothing(code, options, work):
    endings = [
        (Kind.DECODE, END, work),
        (Kind.ENCODE, END, work),
        (Kind.DECODE, b"\1" + END, work),  # Damaged.
        (Kind.DECODE, START, work),  # Abandoned.
        (Kind.ENCODE, END + bytes(9) + START, work),  # Abandoned during its reply.
        (Kind.DECODE, b"", work),  # Cut short, and then silence.
    ]
    assert traces(design_of(code, **options), endings) == [[]] * len(endings)


def test_one_that_does_not_is_seen_to_keep_its_words():
    assert traces(design_of("rm:2", tester=False), [(Kind.DECODE, END, 0)]) != [[]]
