"""The cores of a product code, against the model under pauses and resets."""

import numpy as np
import pytest
from helpers import needs

from greenmachine.rtl import ProductEncoder
from greenmachine.sim.bench import Run, make_bench
from greenmachine.sim.check import check
from greenmachine.sim.check.references import reference_for

slow = pytest.mark.slow


def product(*orders):
    return "product:" + "+".join(f"extended-hamming:{order}" for order in orders)


@pytest.mark.slow
def test_the_smallest_in_amaranth_s_simulator():
    report = check(product(4), soft_bits=5, lanes=2, iterations=1, words=3)
    assert report.cores == ("encoder", "decoder") and not report.mismatches


@needs("g++")
@pytest.mark.parametrize(
    ("orders", "options"),
    [
        ((5,), {"soft_bits": 5}),
        pytest.param((4, 5), {"soft_bits": 8, "lanes": 4, "iterations": 3}, marks=slow),
        pytest.param((5, 4), {"lanes": 2, "target": "ecp5"}, marks=slow),
        pytest.param((5,), {"soft_bits": 3, "lanes": 8, "target": "xilinx"}, marks=slow),
        pytest.param((7,), {"soft_bits": 5, "iterations": 2}, marks=slow),
    ],
)
def test_frames(orders, options):
    assert not check(product(*orders), words=12, simulator="compiled", **options).mismatches


@pytest.mark.parametrize(("order", "soft_bits"), [(4, 3), (4, 9), (5, None)])
def test_the_line_decoder_takes_a_ratio_a_clock(order, soft_bits):
    report = check(f"extended-hamming:{order}", core="siso", soft_bits=soft_bits, words=10)
    assert report.clocks_per_word == 1 << order


def test_a_lost_byte_spoils_one_frame_of_the_encoder():
    reference = reference_for(ProductEncoder(product(4), lanes=8))
    case = reference.case(np.array([b"\x55" * 15, b"\x01", (1 << 121) - 2], object))
    (trace,) = make_bench(reference.core, "rtl").run([Run(case.inputs.beats, 96, 1000)])
    assert (trace.outputs == case.outputs.beats).all()
