"""Cell counts may not creep up. They are not timings: the same source gives the same count."""

import json

import pytest
from helpers import make_core

from greenmachine.codes import parse_code
from greenmachine.flow.families import ice40
from greenmachine.flow.report import count_cells
from greenmachine.flow.verilog import export
from greenmachine.rtl import Decoder

BLOCKS = {"method": "blocks", "soft_bits": 4, "lanes": 4}


@pytest.mark.parametrize(
    ("name", "soft_bits", "lanes", "memory", "clocks", "cells", "brams"),
    [
        ("mariner9", 4, 1, "auto", 32, 274, 1),
        ("mariner9", 4, 1, "none", 32, 420, 0),
        ("mariner9", 4, 4, "auto", 8, 490, 2),
        ("mariner9", 4, 32, "auto", 1, 1960, 0),
        ("mariner9", None, 32, "auto", 1, 1310, 0),
        ("rm:7", 4, 1, "auto", 128, 418, 3),
        ("rm:10", 4, 1, "auto", 1024, 661, 9),
        ("dvbs2-pls", 4, 1, "auto", 64, 390, 3),
        ("hqc-128", None, 8, "auto", 48, 840, 6),
        ("nr:11", 4, 1, "auto", 1024, 369, 1),
    ],
)
def test_area(name, soft_bits, lanes, memory, clocks, cells, brams, tmp_path):
    decoder = Decoder(parse_code(name), soft_bits=soft_bits, lanes=lanes, memory=memory)
    (tmp_path / "top.v").write_text(export(decoder, "top"))
    device = ice40.DEVICES["up5k"]
    device.synthesize(tmp_path)
    usage = device.count(tmp_path)
    assert decoder.clocks_per_word == clocks
    assert 0.9 * cells < usage.logic_cells <= cells, "if it shrank, lower the limit"
    assert usage.brams <= brams

    # A LUT in a carry chain with one net on both operands can send nextpnr's router into a loop.
    netlist = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
    luts = [cell["connections"] for cell in netlist if cell["type"] == "SB_LUT4"]
    assert not [
        pins for pins in luts if pins["I1"] == pins["I2"] and pins["I1"][0] not in ("0", "1")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "name", "options", "cells", "brams"),
    [
        ("uci", "nr:11:8192", {}, 1320, 25),
        ("uci", "nr:11:8192", {"lanes": 4, "transform_lanes": 8}, 4130, 32),
        ("decoder", "hqc-1:full", {"lanes": 8}, 1320, 11),
        ("decoder", "golay24", BLOCKS, 3400, 6),
        ("decoder", "lte-pucch:13", BLOCKS, 2350, 6),
        ("decoder", "nr:11", BLOCKS, 5200, 0),
        ("decoder", "extended-hamming:5", {"soft_bits": 4}, 1210, 6),
        ("decoder", "product:extended-hamming:5", {"soft_bits": 5}, 1500, 14),
        ("sync", "dvbs2-header", {}, 2350, 19),
        ("decoder", "hqc-5:full", {"lanes": 8}, 1220, 12),
        ("decoder", "rm:2:7", {"soft_bits": 4, "lanes": 4}, 2670, 18),
    ],
)
def test_the_area_of_the_larger_cores(kind, name, options, cells, brams):
    usage = count_cells(make_core(kind, name, **options))
    assert 0.9 * cells < usage.logic_cells <= cells and usage.brams <= brams
