"""The UART, against senders and receivers with time bases of their own."""

import pytest
from amaranth.sim import Simulator

from greenmachine.boards.clock import baud_divisor
from greenmachine.boards.gateware.uart import UartReceiver, UartTransmitter
from greenmachine.codes import InputError

DATA = bytes([0x00, 0xFF, 0x55, 0xAA, 0x80, 0x01, 0x7F, 0xFE, 0x00, 0x00, 0xC3])


def pulses(data, bit_time):
    levels = (level for byte in data for level in (0, *(byte >> n & 1 for n in range(8)), 1))
    return [(level, bit_time) for level in levels]


def receive(divisor, waveform):
    """What the receiver makes of levels and their times, in clocks."""
    receiver, received = UartReceiver(divisor=divisor), bytearray()

    async def sender(context):
        for level, clocks in [(1, 5.3), *waveform, (1, 12 * divisor)]:
            context.set(receiver.rx, level)
            await context.delay(clocks * 1e-6)

    async def listener(context):
        async for _, _, valid, byte in context.tick().sample(receiver.o.valid, receiver.o.p):
            if valid:
                received.append(byte)

    simulator = Simulator(receiver)
    simulator.add_clock(1e-6)
    simulator.add_testbench(sender)
    simulator.add_testbench(listener, background=True)
    simulator.run()
    return bytes(received)


@pytest.mark.parametrize("divisor", [8, 9, 10, 18, 67])
@pytest.mark.parametrize("rate", [0.98 * 0.99, 1, 1.02 * 1.01])
def test_takes_a_sender_2_percent_off_beside_its_own_1_percent(divisor, rate):
    assert receive(divisor, pulses(DATA, divisor / rate)) == DATA


def test_a_sender_far_off_is_not_understood():
    assert receive(18, pulses(DATA, 18 * 1.1)) != DATA


@pytest.mark.parametrize("low_clocks", [3, 16 * 10, 16 * 35])
def test_a_glitch_or_a_break_gives_no_byte(low_clocks):
    assert receive(16, [(0, low_clocks), (1, 32), *pulses(b"ok", 16)]) == b"ok"


@pytest.mark.parametrize("divisor", [8, 17, 66])
def test_every_bit_on_the_pin_lasts_the_divisor(divisor):
    transmitter, line = UartTransmitter(divisor=divisor), []

    async def source(context):
        context.set(transmitter.i.valid, 1)
        for byte in DATA:
            context.set(transmitter.i.p, byte)
            await context.tick().until(transmitter.i.ready)
        context.set(transmitter.i.valid, 0)
        await context.tick().repeat(12 * divisor)

    async def probe(context):
        async for _, _, level in context.tick().sample(transmitter.tx):
            line.append(level)

    simulator = Simulator(transmitter)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.add_testbench(probe, background=True)
    simulator.run()
    expected = [level for level, clocks in pulses(DATA, divisor) for _ in range(clocks)]
    assert line[line.index(0) :][: len(expected) + divisor] == expected + [1] * divisor


def test_the_baud_error_is_checked():
    assert baud_divisor(63.75, 1_000_000) == 64
    with pytest.raises(InputError, match=r"\+3\.1% off"):
        baud_divisor(16.5, 1_000_000)
    with pytest.raises(InputError, match="24 MHz or more"):
        baud_divisor(18, 3_000_000)
