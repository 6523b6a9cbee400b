"""The nearest, syndrome, local and list decoders, against the codebook."""

from itertools import combinations

import numpy as np
import pytest
from helpers import bits, codebook, vectors

from greenmachine.codes import InputError, parse_code
from greenmachine.sim.model import methods


def test_worked_example():
    example = vectors("worked-examples")["rademacher"]["decoding"]
    code, word = parse_code(example["code"]), bits(example["received"])
    assert methods.distances(code, word).tolist() == [example["distances"]]
    found = methods.syndrome(code, word)
    assert found.syndrome.tolist() == [bits(example["syndrome"])]
    assert found.position.tolist() == [example["error_position_from_0"]]
    assert found.message.tolist() == [example["decoded"]]


@pytest.mark.parametrize("name", ["rm:4", "dvbs2-pls", "paley:12"])
def test_distances(name):
    code, rng = parse_code(name), np.random.default_rng(1)
    samples = rng.integers(-128, 128, (20, code.n), np.int8)
    differ = (samples < 0)[:, None] != codebook(code)
    assert (methods.distances(code, samples < 0) == differ.sum(axis=2)).all()
    weighted = (differ * np.abs(samples.astype(int))[:, None]).sum(axis=2)
    assert (methods.distances(code, samples, soft=True) == weighted).all()


@pytest.mark.parametrize("name", ["hadamard:3", "walsh:3", "rm:3", "simplex:3", "rademacher:4"])
def test_syndrome_on_every_word_or_a_sample(name):
    code = parse_code(name)
    numbers = np.arange(0, 1 << code.n, 1 if code.n <= 8 else 3)
    words, book = numbers[:, None] >> np.arange(code.n) & 1, codebook(code)
    apart = (words[:, None] != book).sum(axis=2)
    found = methods.syndrome(code, words)
    assert (found.syndrome == words @ book.T % 2).all()
    assert (found.message == np.where(apart.min(axis=1) <= 1, apart.argmin(axis=1), -1)).all()
    place = (words != book[apart.argmin(axis=1)]).argmax(axis=1)
    assert (found.position == np.where(apart.min(axis=1) == 1, place, -1)).all()


def test_a_zero_syndrome_proves_nothing():
    words = [bits("00000000"), bits("10000000"), bits("11110000")]
    found = methods.syndrome(parse_code("hadamard:3"), words)
    assert not found.syndrome.any()
    assert (found.message.tolist(), found.position.tolist()) == ([0, 0, -1], [-1, 0, -1])


def test_syndrome_refuses_a_code_that_is_not_linear():
    code = parse_code("paley:12")
    with pytest.raises(InputError, match="not linear"):
        methods.syndrome(code, [0] * code.n)


@pytest.mark.parametrize("errors", [2, 6, 12])
def test_one_vote_is_right_with_probability_one_minus_two_delta_at_worst(errors):
    code, rng, trials = parse_code("hadamard:6"), np.random.default_rng(2), 20_000
    word, delta = codebook(code)[45], errors / 64
    worst, best = word.copy(), word.copy()
    worst[: 2 * errors : 2] ^= 1  # No two errors share a pair of queries for bit 0.
    best[:errors] ^= 1  # They all do, and cancel.

    def right(received, votes):
        batch = np.tile(received, (trials, 1))
        return methods.local_bit(code, batch, 0, votes=votes, rng=rng).mean()

    assert right(worst, 1) == pytest.approx(1 - 2 * delta, abs=0.012)
    assert right(best, 1) == 1
    p = 1 - 2 * delta
    assert right(worst, 3) == pytest.approx(p**3 + 3 * p**2 * (1 - p), abs=0.012)


@pytest.mark.parametrize("name", ["hadamard:5", "walsh:5", "rm:5", "dvbs2-pls"])
def test_many_votes_find_whole_messages_whatever_the_batches(name):
    code = parse_code(name)
    noise = np.random.default_rng(3).permuted(
        np.tile(np.arange(code.n) < 3, (code.messages, 1)), axis=1
    )
    words = codebook(code) ^ noise
    found = methods.local(code, words, votes=61, rng=np.random.default_rng(4))
    assert found.tolist() == list(range(code.messages))
    whole, rng = methods.local(code, words, rng=np.random.default_rng(5)), np.random.default_rng(5)
    assert whole.tolist() == [methods.local(code, word, rng=rng)[0] for word in words]


@pytest.mark.parametrize(
    ("name", "bit", "votes", "cause"),
    [
        ("simplex:3", 0, 1, "needs a Hadamard code"),
        ("paley:12", 0, 1, "needs a Hadamard code"),
        ("hamming:6", 0, 1, "needs a Hadamard code"),
        ("rm:3", 3, 1, "inverts the whole word"),
        ("rm:3", 4, 1, "from 0 to 3"),
        ("rm:3", 0, 2, "odd number"),
    ],
)
def test_local_refusals(name, bit, votes, cause):
    code = parse_code(name)
    with pytest.raises(InputError, match=cause):
        methods.local_bit(code, [0] * code.n, bit, votes=votes, rng=np.random.default_rng(0))


@pytest.mark.parametrize(
    ("name", "epsilon", "radius"),
    [
        ("rm:4", 0.125, 6),
        ("rm:4", 0.5, 0),
        ("rm:4", 0, 8),
        ("paley:20", 0.1, 8),
        ("nr:5:30", 0.4, 3),
    ],
)
def test_list_holds_exactly_the_messages_within_the_radius_best_first(name, epsilon, radius):
    code, rng = parse_code(name), np.random.default_rng(6)
    book = codebook(code)
    words = book[rng.integers(len(book), size=200)] ^ (rng.random((200, code.n)) < 0.2)
    lists = methods.list_decode(code, words, epsilon)
    assert any(distance == radius for near in lists for _, distance in near)
    for word, near in zip(words, lists, strict=True):
        apart = (book != word).sum(axis=1).tolist()
        assert dict(near) == {m: d for m, d in enumerate(apart) if d <= radius}
        assert all(a[1] <= b[1] for a, b in combinations(near, 2))


@pytest.mark.parametrize("epsilon", [-0.1, 0.6, float("nan")])
def test_list_refuses_an_epsilon_out_of_range(epsilon):
    with pytest.raises(InputError, match="epsilon"):
        methods.list_decode(parse_code("rm:2"), [0] * 4, epsilon)
