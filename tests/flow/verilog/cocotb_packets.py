"""The cocotb side of test_uci_export.py: it sends packets of bytes, and records the results."""

import json
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotb_axis import client, pauses
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


@cocotb.test()
async def packets(dut):
    sent = json.loads(Path("job.json").read_text())
    Clock(dut.clk, 10, "ns").start()
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    source.log.setLevel("WARNING")
    source.set_pause_generator(pauses(0, 20))
    sink = client(AxiStreamSink, dut, "m_axis", 1, 250)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    for tag, (user, samples) in enumerate(sent):
        await source.send(AxiStreamFrame(bytes(x % 256 for x in samples), tuser=user, tid=tag))
    frames = [await with_timeout(sink.recv(compact=False), 1, "ms") for _ in sent]
    await ClockCycles(dut.clk, 500)
    assert sink.empty()
    Path("found.json").write_text(json.dumps([[*f.tdata, *f.tuser, *f.tid] for f in frames]))
