"""Cell counts may not creep up. They are not timings: the same source gives the same count."""

import json

import pytest

from greenmachine.codes import parse_code
from greenmachine.flow.families import ice40
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.rtl import Decoder


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes", "clocks", "cells", "brams"),
    [
        ("mariner9", 4, 1, 32, 285, 1),
        ("mariner9", 4, 4, 8, 520, 2),
        ("mariner9", 4, 32, 1, 2150, 0),
        ("mariner9", None, 32, 1, 1350, 0),
        ("rm:7", 4, 1, 128, 430, 3),
        ("rm:10", 4, 1, 1024, 680, 10),
        ("dvbs2-pls", 4, 1, 64, 405, 3),
        ("hqc-128", None, 8, 48, 840, 6),
        ("nr:11", 4, 1, 1024, 380, 1),
    ],
)
def test_area(name, soft_bits, lanes, clocks, cells, brams, tmp_path):
    decoder = Decoder(parse_code(name), soft_bits=soft_bits, lanes=lanes)
    ice40.synthesize(stream_rtlil(decoder), tmp_path)
    usage = ice40.pack(ice40.DEVICES["up5k"], tmp_path)
    assert decoder.clocks_per_word == clocks
    assert 0.9 * cells < usage.logic_cells <= cells, "if it shrank, lower the limit"
    assert usage.brams <= brams

    # A LUT in a carry chain with one net on both operands can send nextpnr's router into a loop.
    netlist = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    luts = [cell["connections"] for cell in netlist if cell["type"] == "SB_LUT4"]
    assert not [
        pins for pins in luts if pins["I1"] == pins["I2"] and pins["I1"][0] not in ("0", "1")
    ]
