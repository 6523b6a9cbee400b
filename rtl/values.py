"""Streams of signed values."""

from amaranth import Module, Shape
from amaranth.lib import data

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.hardware.ranges import ValueRange
from greenmachine.rtl.core import Core, Pipeline
from greenmachine.rtl.datapath.readout import Burst

MAX_POINTS = 65536
MAX_WIDTH = 48
_WIDEST_BEAT = 65535  # The widest signal that Amaranth takes.


def signed_range(width: int) -> ValueRange:
    require_range("width", width, 1, MAX_WIDTH)
    return ValueRange(-1 << width - 1, (1 << width - 1) - 1)


def beat_layout(shape: Shape, lanes: int) -> data.ArrayLayout:
    if shape.width * lanes > _WIDEST_BEAT:
        raise InputError(f"{lanes} lanes of {shape.width} bits are past {_WIDEST_BEAT} bits a beat")
    return data.ArrayLayout(shape, lanes)


def deliver_burst(m: Module, line: Pipeline, core: Core, burst: Burst) -> None:
    beat = line.deliver(core.o, burst.valid)
    m.d.comb += [beat[lane].eq(number.value) for lane, number in enumerate(burst.lanes)]
