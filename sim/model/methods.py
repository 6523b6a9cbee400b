"""The textbook decoders that are not the Green Machine. They exist in the model only."""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError, LinearCode, gf2
from greenmachine.codes.code import require_linear
from greenmachine.codes.errors import require_range
from greenmachine.codes.naming import as_code
from greenmachine.codes.trellis import check_columns
from greenmachine.design.limits import MAX_MODEL_BITS
from greenmachine.sim import model
from greenmachine.sim.model import trellis

__all__ = ["Correction", "distances", "list_decode", "local", "local_bit", "syndrome"]

MAX_VOTES = 9999


def distances(code: Code | str, words: ArrayLike, *, soft: bool = False) -> NDArray:
    """The distance from each word to every codeword.

    For soft samples it is the sum of the magnitudes of those that disagree with the codeword.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.

    Returns
    -------
    ndarray, shape (words, messages)
        The distances, by message.
    """
    code = as_code(code)
    batch = model.as_words(code, words, soft=soft)
    twice = _reach(batch, soft)[:, None] - model.scores(code, batch, soft=soft)
    return twice / 2 if twice.dtype.kind == "f" else twice // 2


def list_decode(
    code: Code | str, words: ArrayLike, epsilon: float | Fraction, *, soft: bool = False
) -> list[list[tuple[int, int]]]:
    """For each word, every ``(message, distance)`` within (1/2 - epsilon)·n, best first.

    For soft samples, the sum of their magnitudes stands in for ``n``.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    epsilon : float or Fraction
        From 0 to 0.5.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.

    Returns
    -------
    list of list of (int, int)
        A list for each word, which may be empty.
    """
    code = as_code(code)
    if not 0 <= epsilon <= 0.5:
        raise InputError(f"epsilon lies from 0 to 0.5, not at {epsilon}")
    share = Fraction(1, 2) - Fraction(str(epsilon))  # Exact, so that 0.1 keeps a word on the edge.
    batch = model.as_words(code, words, soft=soft)
    lists = []
    for row, reach in zip(
        distances(code, batch, soft=soft), _reach(batch, soft).tolist(), strict=True
    ):
        radius = share * Fraction(reach)
        near = np.flatnonzero(row <= (float(radius) if row.dtype.kind == "f" else int(radius)))
        pairs = zip(near.tolist(), row[near].tolist(), strict=True)
        lists.append(sorted(pairs, key=lambda pair: (pair[1], code.tie_rank(pair[0]))))
    return lists


def _reach(batch: NDArray, soft: bool) -> NDArray:
    """The distance from each word to its own opposite."""
    if not soft:
        return np.full(len(batch), batch.shape[1])
    return np.abs(batch.astype(np.float64 if batch.dtype.kind == "f" else np.int64)).sum(axis=1)


@dataclass(frozen=True)
class Correction:
    """What the syndrome method finds, with one entry for each word.

    Attributes
    ----------
    message : ndarray of int64
        -1 where no codeword is within one error, or several are. Where ``k`` outgrows 63 bits,
        these are Python integers.
    position : ndarray of int64
        The bit that was corrected, or -1.
    syndrome : ndarray of uint8
        A bit for each check; or for each of the 2^k codewords, where those are the checks.
    """

    message: NDArray[np.int64]
    position: NDArray[np.int64]
    syndrome: NDArray[np.uint8]


def syndrome(code: Code | str, words: ArrayLike) -> Correction:
    """Correct one error, by multiplying each hard word by the check matrix, mod 2.

    The product is the column of the wrong position. A code whose words are orthogonal to each other
    and whose projectors differ, such as Hadamard's, is multiplied by the matrix of all codewords.
    A zero product then proves nothing, so the result is re-encoded and verified.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.

    Returns
    -------
    Correction
        One entry for each word.
    """
    code = require_linear(as_code(code), "syndrome")
    batch = model.as_words(code, words, soft=False).astype(np.uint8)
    plain = batch ^ model.encode(code, [0])
    if own_checks := _locates_errors(code):
        # The product is linear in the message, so the generator's k rows stand for all 2^k.
        columns, found = code.projectors, trellis.sum_of(code.projectors, plain.T, code.k)
    else:
        columns, found = check_columns(code), trellis.syndromes(code, plain.T)
    repeats = Counter(columns)
    located = {c: at for at, c in enumerate(columns) if repeats[c] == 1 and (c or own_checks)}
    for word, column in zip(plain, found.tolist(), strict=True):
        if column in located:
            word[located[column]] ^= 1
    message = trellis.messages(code, plain.T)
    wrong = model.encode(code, message) != batch
    errors = wrong.sum(axis=1)
    if own_checks:
        bits = np.bitwise_count(found[:, None] & np.arange(code.messages)) & 1
    else:
        bits = (found[:, None] >> np.arange(code.n - code.k).astype(found.dtype) & 1).astype("u1")
        errors[[column != 0 and column not in located for column in found.tolist()]] = 2
    return Correction(
        np.where(errors <= 1, message, -1), np.where(errors == 1, wrong.argmax(axis=1), -1), bits
    )


def _locates_errors(code: LinearCode) -> bool:
    return (
        code.k <= MAX_MODEL_BITS
        and len(set(code.projectors)) == code.n
        and not any(gf2.parity(a & b) for a in code.rows for b in code.rows)
    )


def local_bit(
    code: Code | str, words: ArrayLike, bit: int, *, votes: int = 1, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """One message bit of each hard word: the majority of ``votes`` votes of two queries each.

    The positions of the projectors ``p`` and ``p ^ 2^bit`` differ by that message bit. Both are
    uniformly random, so with a fraction δ of errors a vote is wrong with probability 2δ at most.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    bit : int
        Which bit of the message, from 0.
    votes : int
        Votes for each bit; odd.
    rng : numpy.random.Generator
        Draws the queries.

    Returns
    -------
    ndarray of uint8
        That bit, for each word.
    """
    code = as_code(code)
    queries = _Queries(code, words, votes)
    require_range("the message bit", bit, 0, code.k - 1)
    if 1 << bit == queries.sign:
        raise InputError(
            f"bit {bit} of {code.name} inverts the whole word, so no two positions reveal it; "
            "it follows from the other bits, when the whole message is decoded"
        )
    return queries.bit(bit, queries.draw(1, rng)[0]).astype(np.uint8)


def local(
    code: Code | str, words: ArrayLike, *, votes: int = 1, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Whole messages, bit by bit as ``local_bit`` finds them.

    The sign bit of an augmented code comes last. Each of its votes is one query, compared with
    the word that the other bits encode to, so it is only as good as they are.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    votes : int
        Votes for each bit; odd.
    rng : numpy.random.Generator
        Draws the queries.

    Returns
    -------
    ndarray of int64
        A message for each word.
    """
    code = as_code(code)
    queries = _Queries(code, words, votes)
    drawn = queries.draw(code.k, rng)
    message = np.zeros(len(queries.words), np.int64)
    for j in range(code.k):
        if 1 << j != queries.sign:
            message |= queries.bit(j, drawn[j]).astype(np.int64) << j
    if queries.sign:
        asked = drawn[queries.sign.bit_length() - 1]
        expected = np.bitwise_count(asked & message[:, None]) & 1
        message |= queries.sign * queries.majority(queries.at(asked) ^ expected)
    return message


class _Queries:
    """Hard words of a plain or augmented Hadamard code, looked up by projector."""

    def __init__(self, code: Code, words: ArrayLike, votes: int) -> None:
        require_range("the number of votes", votes, 1, MAX_VOTES)
        if votes % 2 == 0:
            raise InputError(f"a majority needs an odd number of votes, not {votes}")
        columns = code.projectors if isinstance(code, LinearCode) and code.k < 32 else (0,)
        self._projectors = np.array(columns)
        self.sign = int(np.bitwise_and.reduce(self._projectors))
        if not len(set(columns)) == code.n == code.messages >> bool(self.sign):
            raise InputError(
                "the local method needs a Hadamard code (hadamard, rademacher, walsh or rm), "
                f"which {code.name} is not"
            )
        self._position = np.zeros(code.messages, np.int64)
        self._position[self._projectors] = np.arange(code.n)
        self._votes = votes
        batch = model.as_words(code, words, soft=False).astype(np.uint8)
        self.words = batch ^ model.encode(code, [0])

    def draw(self, bits: int, rng: np.random.Generator) -> NDArray:
        """Random projectors, drawn word by word so that the size of a batch does not matter."""
        draws = rng.random((len(self.words), bits, self._votes)).swapaxes(0, 1)
        return self._projectors[(draws * len(self._projectors)).astype(np.int64)]

    def at(self, projectors: NDArray) -> NDArray:
        return np.take_along_axis(self.words, self._position[projectors], axis=1)

    def majority(self, ballots: NDArray) -> NDArray:
        return ballots.sum(axis=1) > self._votes // 2

    def bit(self, bit: int, projectors: NDArray) -> NDArray:
        return self.majority(self.at(projectors) ^ self.at(projectors ^ 1 << bit))
