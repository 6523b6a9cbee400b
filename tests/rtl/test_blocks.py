"""Decoding by blocks: the plan, the model against brute force, and the core against both."""

import json
from math import comb

import numpy as np
import pytest
from helpers import brute_force, codebook, needs, seeded, unshrunk
from hypothesis import given, reject, strategies as st
from random_designs import FABRICS, codes, lanes_up_to

from greenmachine.cli.main import main
from greenmachine.codes import InputError, LinearCode, parse_code
from greenmachine.design.blocks.plan import plan_blocks
from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl import BlockDecoder
from greenmachine.sim import model
from greenmachine.sim.check import check, check_decoder
from greenmachine.sim.check.exhaustive import blocks_against_the_transform


@st.composite
def codes_with_blocks(draw):
    """Some disjoint words, hidden among random ones by adding rows to each other."""
    n, count = draw(st.integers(2, 20)), draw(st.integers(1, 5))
    owners = draw(st.lists(st.integers(0, count), min_size=n, max_size=n))
    rows = [[int(owner == block) for owner in owners] for block in set(owners) - {count}]
    rows += draw(st.lists(st.lists(st.integers(0, 1), min_size=n, max_size=n), max_size=5))
    mixed = np.cumsum(draw(st.permutations(rows)), axis=0) % 2
    try:
        return LinearCode.from_generator(mixed.tolist(), scramble=draw(st.integers(0, 2**n - 1)))
    except InputError:
        reject()


any_codes = codes() | codes_with_blocks()


@pytest.mark.parametrize(
    ("name", "sizes"),
    [("golay24", [8] * 3), ("lte-pucch:13", [4] * 5), ("nr:11", [10, 10, 12]), ("rm:2:4", [4] * 4)],
)
def test_the_plan_finds_the_known_blocks(name, sizes):
    code = parse_code(name)
    plan = plan_blocks(code)
    assert [len(block) for block in plan.positions()] == sizes
    assert [
        np.flatnonzero(codebook(code)[sign]).tolist() for sign in plan.signs
    ] == plan.positions()


def test_the_order_of_ties_stays_as_it_was_released():
    ranks = (1, 150, 3944, 2, 4, 16, 352, 552, 1128, 8, 32, 64)
    assert plan_blocks(parse_code("golay24")).ranks == ranks


@seeded(60)
@given(any_codes, st.integers(0, 99))
def test_the_model_gives_the_transforms_scores_and_its_own_ties(code, seed):
    words = np.random.default_rng(seed).integers(-2, 2, (20, code.n))
    found, book = model.decode(code, words, soft=True, method="blocks"), 1 - 2 * codebook(code)
    ranks = plan_blocks(code).ranks
    order = [
        np.bitwise_xor.reduce([0, *(r for j, r in enumerate(ranks) if at >> j & 1)])
        for at in range(code.messages)
    ]
    assert sorted(order) == list(range(code.messages))
    for at, (_, score, ambiguous, _) in enumerate(brute_force(code, words, soft=True)):
        first = next(message for message in order if book[message] @ words[at] == score)
        assert (found.message[at], found.score[at], found.ambiguous[at]) == (
            first,
            score,
            ambiguous,
        )


def check_a_random_design(data):
    code = data.draw(any_codes)
    target, memory = data.draw(st.just(("ice40", "auto")) | st.sampled_from(FABRICS))
    decoder = BlockDecoder(
        code,
        soft_bits=data.draw(st.sampled_from([None, 2, 4, 12])),
        lanes=data.draw(lanes_up_to(code.n)),
        transform_lanes=data.draw(st.none() | lanes_up_to(min(plan_blocks(code).cosets, 16))),
        wipe=data.draw(st.sampled_from([False, False, True])),
        target=target,
        memory=memory,
    )
    assert check_decoder(decoder, words=16, seed=data.draw(st.integers(0, 99))).words == 16


@unshrunk(6)
@given(st.data())
def test_a_few_random_designs(data):
    check_a_random_design(data)


@pytest.mark.slow
@unshrunk(80)
@given(st.data())
def test_many_random_designs(data):
    check_a_random_design(data)


@needs("g++")
@pytest.mark.slow
@pytest.mark.parametrize("name", ["golay24", "lte-pucch:13", "nr:11", "hqc-1"])
def test_the_standards(name):
    found = check(name, method="blocks", soft_bits=4, lanes=4, words=400, simulator="compiled")
    assert found.clocks_per_word == (96 if name == "hqc-1" else 8)


@needs("g++")
@pytest.mark.slow
def test_every_hard_word_of_golay24():
    """A word is ambiguous if its nearest codewords, six of them, lie 4 away."""
    tally = blocks_against_the_transform(parse_code("golay24"))
    assert (tally.words, tally.ambiguous) == (2**24, 2**12 * comb(24, 4) // 6)


@pytest.mark.parametrize(
    "option", [{"runner_up": True}, {"soft_output": True}, {"iq": True}, {"false_alarm": 0.01}]
)
def test_it_refuses_by_name_what_it_lacks(option):
    flag = next(iter(option)).replace("_", "-")
    with pytest.raises(InputError, match=f"--{flag} does not apply to --method blocks"):
        DecoderSpec.of("golay24", method="blocks", soft_bits=4, **option)


@pytest.mark.parametrize(("name", "cause"), [("paley:12", "not linear"), ("bch:31:21", "k = 21")])
def test_it_refuses_the_codes_that_it_cannot_take(name, cause):
    with pytest.raises(InputError, match=cause):
        BlockDecoder(name)


@pytest.mark.parametrize(
    ("name", "better"),
    [("golay24", True), ("lte-pucch:13", True), ("nr:11", True), ("mariner9", False)],
)
def test_info_says_when_blocks_do_better(name, better, capsys):
    assert main(["info", name, "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["method"], "blocks" in said) == ("transform", better)


def test_explain_shows_each_blocks_share(tmp_path, capsys):
    code, word = parse_code("golay24"), np.arange(24) % 7 - 3
    np.savetxt(tmp_path / "word", word[None], "%d")
    flags = ["--soft-bits", "4", "--method", "blocks", "--json"]
    assert main(["explain", "golay24", str(tmp_path / "word"), *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    terms = word * (1 - 2 * codebook(code)[found["message"]])
    assert [b["score"] for b in found["blocks"]] == [
        terms[b["positions"]].sum() for b in found["blocks"]
    ]
    assert terms.sum() == brute_force(code, [word], soft=True)[0][1] == found["score"]
