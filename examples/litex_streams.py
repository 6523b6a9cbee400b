"""An exported decoder on LiteX streams: bus words of eight samples in, messages out.

``python examples/litex_streams.py DIR`` writes ``DIR/top.v`` and the export that it instantiates.
In a SoC, add a ``Receiver`` and join its ``sink`` and ``source``. It needs the package ``litex``.
"""

import argparse
from pathlib import Path

from litex.build.generic_platform import GenericPlatform
from litex.gen import LiteXModule
from litex.gen.fhdl import verilog
from litex.soc.interconnect import stream
from migen import Cat, ClockDomain, ClockSignal, Instance, ResetSignal

import greenmachine as gm
from greenmachine.rtl.axis import AxiStream

SOFT_BITS = 4


class StreamDecoder(LiteXModule):
    """Mariner 9's decoder. A packet of 32 samples on ``sink`` gives one beat on ``source``."""

    def __init__(self, platform: GenericPlatform, folder: Path, name: str = "mariner9") -> None:
        core = gm.Decoder("mariner9", soft_bits=SOFT_BITS)
        axis = AxiStream(core, framed=True)
        path = folder / f"{name}.v"
        path.write_text(gm.export(axis, name), encoding="utf-8")
        platform.add_source(str(path))

        # The export's header gives each port's fields. Here tdata is padded to a byte.
        flags = [("ambiguous", 1), ("wrong_length", 1)]
        score = ("score", axis.signature.members["m_axis_tuser"].shape - len(flags))
        self.sink = sink = stream.Endpoint([("data", 8)])
        self.source = source = stream.Endpoint([("data", 8), *flags, score])
        self.comb += source.first.eq(1)
        self.specials += Instance(
            name,
            i_clk=ClockSignal(),
            i_rst=ResetSignal(),
            i_s_axis_tdata=sink.data,
            i_s_axis_tlast=sink.last,
            i_s_axis_tvalid=sink.valid,
            o_s_axis_tready=sink.ready,
            o_m_axis_tdata=source.data,
            o_m_axis_tuser=Cat(source.ambiguous, source.wrong_length, source.score),
            o_m_axis_tlast=source.last,
            o_m_axis_tvalid=source.valid,
            i_m_axis_tready=source.ready,
        )


class Receiver(LiteXModule):
    """The decoder between two of LiteX's own parts. The lowest sample of a bus word comes first."""

    def __init__(self, platform: GenericPlatform, folder: Path) -> None:
        self.unpack = stream.Converter(32, SOFT_BITS)
        self.decoder = StreamDecoder(platform, folder)
        self.results = stream.SyncFIFO(self.decoder.source.description, 4)
        self.comb += [
            self.unpack.source.connect(self.decoder.sink),
            self.decoder.source.connect(self.results.sink),
        ]
        self.sink, self.source = self.unpack.sink, self.results.source


def write(folder: Path) -> list[str]:
    """Write a ``Receiver`` as the module ``top``, and give the names of all its files."""
    folder.mkdir(parents=True, exist_ok=True)
    platform = GenericPlatform("any", [])
    top = Receiver(platform, folder)
    top.cd_sys = ClockDomain("sys")
    ports = {top.cd_sys.clk, top.cd_sys.rst}
    for side in ("sink", "source"):
        endpoint = getattr(top, side)
        for field in ["valid", "ready", "last", *dict(endpoint.description.payload_layout)]:
            signal = getattr(endpoint, field)
            signal.name_override = f"{side}_{field}"
            ports.add(signal)
    # As for LiteX's own simulations: a block for each signal, so that none wakes another for ever.
    design = verilog.convert(top, ports, platform=platform, regular_comb=False)
    (folder / "top.v").write_text(design.main_source, encoding="utf-8")
    return [str(folder / "top.v"), *(source[0] for source in platform.sources)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", metavar="DIR", type=Path)
    print(*write(parser.parse_args().folder), sep="\n")
