"""The cocotb side of test_cocotb.py."""

import os

import cocotb
import pytest
from cocotb.clock import Clock
from helpers import brute_force

from greenmachine.codes import parse_code
from greenmachine.sim.check import MismatchError
from greenmachine.sim.check.stimulus import make_words
from greenmachine.sim.cocotb import Driver, Scoreboard


@cocotb.test()
async def export(dut):
    Clock(dut.clk, 10, "ns").start()
    code = parse_code("nr:5:20")
    driver = Driver(dut, code, soft_bits=3, lanes=8)
    words = make_words(code, 3, 10, seed=1)
    for part in (words[:4], words[4:]):
        got = await driver.decode(part)
        expected = [result[:3] for result in brute_force(code, part, soft=True)]
        assert list(zip(got.message, got.score, got.ambiguous, strict=True)) == expected
    report = await Scoreboard(driver, strict=True).check(words)
    assert (report.words, report.latency) == (10, int(os.environ["EXPECTED"]))


@cocotb.test()
async def fault(dut):
    Clock(dut.aclk, 10, "ns").start()
    driver = Driver(dut, "rm:3", soft_bits=4, ports={"clk": "aclk"}, patience=100)
    with pytest.raises(MismatchError, match=os.environ["EXPECTED"]):
        await Scoreboard(driver).check(4)


@cocotb.test()
async def serial(dut):
    Clock(dut.clk, 10, "ns").start()
    driver = Driver(dut, "hadamard:3", soft_bits=4, ports={"3": "order"})
    clean = [[1 - 2 * ((m & i).bit_count() % 2) for i in range(8)] for m in (6, 1)]
    assert (await driver.decode(clean)).message.tolist() == [6, 1]
    assert (await Scoreboard(driver).check(4)).clocks_per_word == 11
