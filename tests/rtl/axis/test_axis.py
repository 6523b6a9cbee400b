# amaranth: UnusedElaboratable=no
"""What the AXI4-Stream wrapper costs. Its behaviour is tested on the exports, in tests/flow."""

import pytest
from amaranth import Module

from greenmachine.codes import InputError, parse_code
from greenmachine.flow.report import count_cells
from greenmachine.flow.verilog.cells import flatten
from greenmachine.rtl import Decoder, Encoder
from greenmachine.rtl.axis import AxiStream


def decoder():
    return Decoder(parse_code("rm:3"), soft_bits=3)


@pytest.mark.parametrize("make", [decoder, lambda: Encoder(parse_code("nr:5"), lanes=2)])
def test_with_the_options_off_the_wrapper_is_only_wires(make):
    def logic(core):
        return sorted((cell.kind, len(cell.output)) for cell in flatten(core).cells)

    assert logic(AxiStream(make())) == logic(make())


def test_an_option_costs_cells_only_when_it_is_on():
    bare, off = count_cells(decoder()), count_cells(AxiStream(decoder()))
    # The same logic under other names may map to a few LUTs more or fewer.
    assert off.logic_cells == pytest.approx(bare.logic_cells, abs=4)
    assert off.brams == bare.brams
    assert count_cells(AxiStream(decoder(), tag_bits=2)).logic_cells > bare.logic_cells + 10


def test_what_cannot_be_wrapped_is_refused():
    with pytest.raises(InputError, match="Module has no AXI4-Stream form"):
        AxiStream(Module())
    with pytest.raises(InputError, match="tag bits"):
        AxiStream(decoder(), tag_bits=65)
