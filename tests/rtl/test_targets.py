"""Targets and memories change the layout, and never a result."""

import pytest
from amaranth.back import rtlil
from helpers import any_core, make_core

from greenmachine.codes import InputError, parse_code
from greenmachine.design.cores import CORES
from greenmachine.design.target import TARGETS
from greenmachine.rtl import Decoder
from greenmachine.sim.check import check_decoder


@pytest.mark.parametrize(
    ("name", "lanes", "target", "memory"),
    [
        ("rm:6", 1, "ecp5", "auto"),
        ("rm:6", 2, "ecp5", "block"),
        ("nr:7:20", 1, "asic", "block"),
        ("nr:7:20", 1, "gowin", "lut"),
        ("projectors:1..7x3", 1, "xilinx", "block"),
        ("rm:4", 1, "ice40", "none"),
    ],
)
def test_results_do_not_depend_on_the_target(name, lanes, target, memory):
    decoder = Decoder(parse_code(name), soft_bits=3, lanes=lanes, target=target, memory=memory)
    assert not check_decoder(decoder, words=6).mismatches


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rm:3", {}),
        ("hadamard:3", {"soft_bits": 2}),
        ("rm:4", {"soft_bits": 3, "lanes": 4}),
        ("rm:3", {"soft_bits": 3, "runner_up": True}),
    ],
)
def test_a_decoder_with_no_table_minds_no_pause(name, options):
    decoder = Decoder(name, memory="none", **options)
    assert decoder.layout.table.direct and decoder.clocks_per_word == decoder.beats
    assert not check_decoder(decoder, words=8).mismatches


@pytest.mark.parametrize("kind", CORES)
def test_every_core_follows_its_target(kind):
    def styles(**options):
        core = any_core(kind, soft_bits=4, **options)
        assert all(getattr(core, name) == value for name, value in options.items())
        lines = rtlil.convert(core).splitlines()
        return {line.split()[-1].strip('"') for line in lines if "ram_style" in line}

    assert not styles(target="asic", memory="block")
    assert styles(target="xilinx", memory="lut") <= {"distributed", "registers"}
    assert styles(memory="none") <= {"registers"}


@pytest.mark.parametrize("target", ["ecp5", "gowin", "xilinx"])
def test_a_large_block_ram_is_kept_for_long_words(target):
    def block_rams(name, **options):
        return rtlil.convert(Decoder(name, target=target, **options)).count('ram_style "block"')

    assert block_rams("mariner9", soft_bits=4) == block_rams("hqc-1", lanes=8) == 0
    assert block_rams("mariner9", soft_bits=4, memory="block") == 1
    assert block_rams("rm:10", soft_bits=4) > 0


def test_only_an_fpga_relies_on_zeroed_ram():
    relies = {t for t in TARGETS if Decoder("nr:7:20", target=t, memory="block").zeroed_ram}
    assert relies == set(TARGETS) - {"asic"}
    assert not Decoder("mariner9").zeroed_ram


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "altera"}, "unknown target 'altera'; the targets are ice40, ecp5"),
        ({"memory": "bram"}, "unknown memory 'bram'; the choices are auto, block"),
        ({"memory": "lut"}, "ice40 has no LUT RAM; its memory can be auto, block or none"),
        ({"target": "asic", "memory": "lut"}, "asic has no LUT RAM"),
    ],
)
@pytest.mark.parametrize("kind", ["decoder", "encoder"])
def test_what_a_target_lacks_is_refused(kind, options, message):
    with pytest.raises(InputError, match=message):
        make_core(kind, "rm:3", **options)


@pytest.mark.parametrize("target", ["ice40", "asic"])
def test_a_table_of_one_row_in_ram(target):
    decoder = Decoder("nr:6:20", soft_bits=2, transform_lanes=32, target=target, memory="block")
    assert decoder.layout.table.rams and not decoder.layout.table.row_bits
    assert not check_decoder(decoder, words=4).mismatches
