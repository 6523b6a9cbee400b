"""``explore``, the estimate and the losses that it rests on, and the figures of other commands."""

import json
import shlex
from itertools import islice, pairwise

import pytest
from helpers import greenmachine, make_decoder

from greenmachine.design.spec import DecoderSpec
from greenmachine.flow import explore
from greenmachine.flow.estimate import estimate
from greenmachine.flow.families.catalog import find_device
from greenmachine.flow.report import Report, count_cells
from greenmachine.sim.ber.loss import losses
from greenmachine.sim.theory import word_error_rate


def records(*arguments, status=0):
    done = greenmachine(*arguments, "--json")
    assert done.returncode == status, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_the_losses_against_theory():
    hard, two, three, four = islice(losses(DecoderSpec.of("rm:3"), errors=600), 4)
    ideal = word_error_rate("rm:3", channel="awgn", soft=True, point=four.ebn0_db - four.loss_db)
    assert ideal.rate == pytest.approx(1e-3, rel=0.15)
    assert hard.loss_db > two.loss_db > three.loss_db > four.loss_db > -four.spread_db
    assert hard.loss_db > 2 and four.loss_db < 0.12 and 0 < four.spread_db < hard.spread_db < 0.15


def test_the_estimate_of_a_design_that_it_was_not_fitted_to():
    decoder = make_decoder("nr:7:20", soft_bits=5, lanes=2)
    guess, usage = estimate(decoder), count_cells(decoder)
    assert guess.logic_cells == pytest.approx(usage.logic_cells, rel=0.15)
    assert guess.brams == usage.brams


@pytest.mark.slow
def test_the_estimate_on_the_manuals_rows():
    from benchmarks.sizing import estimate_errors

    errors = [error for family in estimate_errors().values() for error in family]
    assert len(errors) > 40 and max(map(abs, errors)) <= 0.15


def test_the_frontier_and_its_plot(tmp_path):
    found = records(
        "explore", "rm:3", "--soft-bits", 3, "--method", "transform", "--plot", tmp_path / "f.svg"
    )
    assert found[-1]["clocks_per_word"] == 1 and "<svg" in (tmp_path / "f.svg").read_text()
    for a, b in pairwise(found):
        assert a["logic_cells"] < b["logic_cells"] and a["words_per_second"] < b["words_per_second"]
    code, *flags = shlex.split(found[1]["command"])[2:]
    assert records("info", code, *flags)[0]["clocks_per_word"] == found[1]["clocks_per_word"]


@pytest.mark.slow
def test_blocks_are_weighed_against_the_transform():
    spec, part = DecoderSpec.of("lte-pucch:13", soft_bits=4, lanes=4), find_device("hx8k")
    ranked = explore.candidates(spec, part, 3e6, kept=["lanes", "memory"])
    assert ranked[0].spec.method.name == "blocks"
    assert "transform" in {candidate.spec.method.name for candidate in ranked}


def test_a_shape_that_misses_gives_way_to_a_quicker_one(monkeypatch):
    def slow_device(core, device):
        return Report(device, 100, 0, 120.0, (120.0,), core.clocks_per_word)

    monkeypatch.setattr(explore, "report", slow_device)
    part = find_device("hx8k")
    ranked = explore.candidates(DecoderSpec.of("rm:4"), part, 24e6, kept=["method", "memory"])
    placed = explore.place(ranked, part, 24e6)
    assert [found.clocks_per_word for _, found in placed] == [8, 4]


@pytest.mark.slow
def test_a_budget_that_is_met_and_one_that_is_not():
    choice, *widths = records("explore", "rm:3", "--rate", 40e6, "--loss", 0.4, "--errors", 300)
    narrowest = next(width for width in widths if width["loss_db"] <= 0.4)
    assert choice["soft_bits"] == narrowest["soft_bits"] == 3
    assert choice["words_per_second"] >= 40e6 and choice["clocks_per_word"] == 4
    assert greenmachine(*shlex.split(choice["command"])[1:]).stdout.count("endmodule") == 1
    (nearest,) = records("explore", "rm:3", "--rate", 1e9, status=1)
    assert nearest["clocks_per_word"] == 1 and nearest["fmax_mhz"] > 100


def test_report_counts_without_placing():
    (found,) = records("report", "rm:2", "--seeds", 0)
    assert found["logic_cells"] > 30 and found["seeds_mhz"] == [] and found["fmax_mhz"] is None


def test_info_gives_clocks_and_what_it_knows_of_a_code_too_large_to_count():
    assert records("info", "nr:11", "--lanes", 4)[0]["clocks_per_word"] == 1024 // 4
    (found,) = records("info", "bch:255:131")
    assert (found["k"], found["weights"], found["clocks_per_word"]) == (131, None, None)
