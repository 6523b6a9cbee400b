"""The synchronizer's hardware, against its model."""

import pytest
from helpers import greenmachine, needs

from greenmachine.codes import InputError
from greenmachine.rtl import Synchronizer
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.sync import tracker
from greenmachine.sim.check import MismatchError, check, check_decoder


@needs("g++")
def test_it_matches_the_model_through_jumps_gaps_stalls_and_resets():
    report = check("dvbs2-header", core="sync", words=36, simulator="compiled")
    assert (report.latency, report.clocks_per_word) == (Synchronizer().latency, 16)


@pytest.mark.slow
@needs("g++")
@pytest.mark.parametrize(
    "options",
    [{"seed": 1}, {"soft_bits": 2, "target": "xilinx"}, {"soft_bits": 12, "target": "asic"}],
)
def test_other_widths_and_targets(options):
    assert check("dvbs2-header", core="sync", words=150, simulator="compiled", **options).words


@pytest.mark.slow
@needs("g++")
def test_the_check_sees_a_tracker_that_steers_the_wrong_way(monkeypatch):
    steer = tracker.Tracker._steer

    def backwards(self):
        self._in["above"], self._in["below"] = self._in["below"], self._in["above"]
        steer(self)

    monkeypatch.setattr(tracker.Tracker, "_steer", backwards)
    with pytest.raises(MismatchError, match="the result is message="):
        check_decoder(Synchronizer(), words=8, simulator="compiled")


@pytest.mark.parametrize("option", [{"framed": True}, {"tag_bits": 2}])
def test_a_stream_has_no_words_to_frame_or_tag(option):
    with pytest.raises(InputError, match="endless stream"):
        AxiStream(Synchronizer(), **option)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("verilog mariner9 --core sync", "finds the frames of dvbs2-header"),
        ("verilog dvbs2-header --core sync --lanes 2", "--lanes belongs to"),
        ("verilog dvbs2-header --core sync --soft-bits 1", "from 2 to 12"),
        ("decode dvbs2-header - --core sync --engine board --port p", "cannot carry"),
    ],
)
def test_refusals(arguments, cause):
    done = greenmachine(*arguments.split(), input="")
    assert done.returncode == 2 and cause in done.stderr, done.stderr
