"""The cocotb side of test_cocotb.py: it sends packets, and records those that come back."""

import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource


def pauses(seed, longest):
    """Runs of work and of rest, mostly short."""
    rng = random.Random(seed)
    while True:
        yield from [False] * rng.choice([1, 1, 2, 5, 40])
        yield from [True] * (longest if rng.random() < 0.03 else rng.choice([1, 1, 2, 5]))


def client(kind, dut, prefix, seed, longest):
    port = kind(AxiStreamBus.from_prefix(dut, prefix), dut.clk, dut.rst, byte_lanes=1)
    port.log.setLevel("WARNING")
    port.set_pause_generator(pauses(seed, longest))
    return port


@cocotb.test()
async def exchange(dut):
    job = json.loads(Path("job.json").read_text())
    Clock(dut.clk, 10, "ns").start()
    buses = sorted({packet["bus"] for packet in job["packets"]})
    sources = {bus: client(AxiStreamSource, dut, bus, bus, 20) for bus in buses}
    sink = client(AxiStreamSink, dut, "m_axis", 1, job["stall"])
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    async def send():
        before = None
        for packet in job["packets"]:
            source = sources[packet["bus"]]
            if before not in (None, source):
                await before.wait()
            await source.send(AxiStreamFrame(packet["data"], tid=packet["tag"]))
            before = source

    cocotb.start_soon(send())
    frames = []
    for _ in range(job["results"]):
        frames.append(await with_timeout(sink.recv(compact=False), 1, "ms"))
    await ClockCycles(dut.clk, 2 * job["stall"])
    assert sink.empty() and sink.idle()
    found = [{"data": list(f.tdata), "user": f.tuser, "tag": f.tid} for f in frames]
    Path("found.json").write_text(json.dumps(found))
