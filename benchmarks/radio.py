"""The size and speed of decoders with complex samples or soft output, by ``report``."""

from typing import Any

from benchmarks.tables import Rows, table
from greenmachine.flow.report import report
from greenmachine.rtl import Decoder

_DESIGNS: dict[str, tuple[str, dict[str, Any]]] = {
    "`hadamard:6 --iq`": ("hadamard:6", {"iq": True}),
    "`dvbs2-header --iq`": ("dvbs2-header", {"iq": True}),
    "`mariner9 --soft-output`": ("mariner9", {"soft_output": True}),
}


@table("radio")
def radio_rows() -> Rows:
    yield "decoder", "cells", "block RAMs", "MHz", "clocks a word", "words/s per cell", "latency"
    for name, (code, options) in _DESIGNS.items():
        decoder = Decoder(code, soft_bits=4, **options)
        found = report(decoder)
        size = found.logic_cells, found.brams, f"{found.fmax_mhz:.1f}"
        yield name, *size, found.clocks_per_word, found.words_per_second_per_cell, decoder.latency
