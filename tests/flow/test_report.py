import json
import statistics

import pytest
from helpers import greenmachine

from greenmachine.codes import InputError, rm
from greenmachine.flow.report import count_cells, report
from greenmachine.rtl import Decoder
from greenmachine.rtl.axis import AxiStream


def test_the_command_places_three_seeds(tmp_path):
    done = greenmachine("report", "rm:3", "--device", "hx1k", "--json", "--logs", tmp_path / "a b")
    found = json.loads(done.stdout)
    assert (
        found["fmax_mhz"] == statistics.median(found["seeds_mhz"]) and len(found["seeds_mhz"]) == 3
    )
    assert (found["clocks_per_word"], found["device"]) == (8, "hx1k")
    assert 50 < found["logic_cells"] < 200
    log = (tmp_path / "a b" / "nextpnr-seed3.log").read_text()
    assert f"{found['seeds_mhz'][2]:.2f} MHz" in log and "Critical path" in log


def test_a_core_that_does_not_fit_says_by_how_much(tmp_path):
    kept = tmp_path / "report.txt"
    kept.write_text("before")
    done = greenmachine("report", "rm:12", "--soft-bits", 4, "--device", "hx1k", "-o", kept)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "block RAMs" in done.stderr and "more than its 16" in done.stderr
    assert kept.read_text() == "before"


def test_an_unknown_device():
    with pytest.raises(InputError, match="'ecp5'; the devices are hx8k, up5k, hx1k"):
        report(Decoder(rm(1)), "ecp5")


@pytest.mark.slow
def test_a_wrapped_core_is_placed_with_its_wrapper():
    found = report(AxiStream(Decoder(rm(1)), tag_bits=4), "hx1k")
    assert found.clocks_per_word == 2 and found.fmax_mhz > 50
    assert found.logic_cells > count_cells(Decoder(rm(1)), "hx1k").logic_cells + 10
