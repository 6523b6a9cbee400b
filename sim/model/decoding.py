"""The golden model: what every decoder must answer, computed with NumPy on whole batches.

It does one transform over all messages, and knows nothing of the plan or of Amaranth, so that a
fault in those cannot hide here too.

A batch is an array with one word a row. Soft samples are integers or floats of any size, and
positive means bit 0; hard words hold 0 and 1.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.codes import Code, InputError
from greenmachine.codes.code import require_linear
from greenmachine.codes.naming import as_code
from greenmachine.codes.noncoherent import require_noncoherent
from greenmachine.design.limits import require_few_messages
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model import correlation, exhaustive
from greenmachine.sim.model.base import Arrays, in_chunks
from greenmachine.sim.model.decoders import make_model
from greenmachine.sim.model.inputs import as_words
from greenmachine.sim.model.results import Results
from greenmachine.sim.model.soft_output import of_code_bits

__all__ = [
    "Results",
    "code_bit_llr",
    "decode",
    "encode",
    "peak",
    "require_decodable",
    "scores",
    "table",
    "transform",
]


def encode(code: Code | str, messages: ArrayLike) -> NDArray[np.uint8]:
    """The codeword of each message.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    messages : array_like of int
        Numbers, not rows of bits. Bit ``j`` of each selects generator row ``j``.

    Returns
    -------
    ndarray of uint8, shape (messages, n)
        Bits, in the order in which they are sent. Make them signed before ``1 - 2 * bits``.
    """
    model = make_model(DecoderSpec.of(code))
    return model.encode(model.messages(messages))


def require_decodable(code: Code | str, *, iq: bool = False) -> None:
    """Raise ``InputError`` if the code has too many messages to score them all.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    iq : bool
        Whether its words must also be told apart with unknown phase.
    """
    code = as_code(code)
    if iq:
        require_noncoherent(code)
    require_few_messages(code, hardware=False)


def table(code: Code | str, words: ArrayLike, *, soft: bool = False) -> NDArray:
    """For each word, entry ``p`` is the sum of the descrambled samples whose projector is ``p``.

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
    ndarray, shape (words, 2^k)
        The input of the fast Hadamard transform (FHT).
    """
    code = require_linear(as_code(code), "table")
    require_decodable(code)
    batch = as_words(code, words, soft=soft)
    return correlation.widened(correlation.table(code, batch, soft).T)


def transform(tables: ArrayLike) -> NDArray:
    """The Hadamard transform along the last axis, in natural order and unscaled.

    Parameters
    ----------
    tables : array_like
        The last axis has a power of two of points.

    Returns
    -------
    ndarray
        Of the same shape.
    """
    values = np.asarray(tables)
    points = values.shape[-1] if values.ndim else 0
    if points < 1 or points & (points - 1):
        raise InputError(f"a transform needs a power of two of points, not {points}")
    columns = correlation.widened(np.ascontiguousarray(values.reshape(-1, points).T))
    return correlation.transform(columns).T.reshape(values.shape)


def peak(code: Code | str, spectra: ArrayLike, *, runner_up: bool = False) -> Results:
    """The best message in each row of scores, with ties settled by the code's rule.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    spectra : array_like, shape (words, messages)
        The score of every message.
    runner_up : bool
        Whether to find the second-best score too.

    Returns
    -------
    Results
        One entry for each row.
    """
    code = as_code(code)
    values = np.atleast_2d(spectra)
    if values.ndim != 2 or values.shape[1] != code.messages:
        raise InputError(f"{code.name} has {code.messages} scores a word; got shape {values.shape}")
    columns = correlation.widened(np.ascontiguousarray(values.T))
    return exhaustive.best_of(code, columns, runner_up, False)


def scores(code: Code | str, words: ArrayLike, *, soft: bool = False, iq: bool = False) -> NDArray:
    """The correlation of each word with every codeword.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.
    iq : bool
        As for ``decode``.

    Returns
    -------
    ndarray, shape (words, messages)
        A hard bit counts as +1 or -1.
    """
    code = as_code(code)
    require_decodable(code, iq=iq)
    batch = as_words(code, words, soft=soft, iq=iq)
    return correlation.widened(exhaustive.spectra_of(code, batch, soft, iq).T)


def decode(
    code: Code | str,
    words: ArrayLike,
    *,
    soft: bool = False,
    runner_up: bool = False,
    iq: bool = False,
    soft_output: bool = False,
    false_alarm: float | None = None,
    soft_bits: int | None = None,
    method: str | None = None,
    attempts: int | None = None,
    **options: Option,
) -> Results:
    """The maximum-likelihood decision for each word. Working memory is bounded.

    A code with ``k`` above 16 and at most 16 checks is decoded by its trellis, with that method's
    rule for ties.
    HQC's whole codes are decoded as HQC does it, and give the message alone. ``rm:2:M`` is
    decoded near maximum likelihood where ``k`` is above 16, or ``attempts`` is given.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft : bool
        Whether the words hold signed samples, positive for bit 0, in place of bits.
    runner_up : bool
        Whether to find the second-best score too.
    iq : bool
        Whether the samples are complex, of unknown phase, so that a score is I² + Q². A word is
        ``n`` complex numbers, or ``n`` pairs of I then Q, flat or not. Integers stay exact.
    soft_output : bool
        Whether to give each message bit's max-log likelihood ratio too.
    false_alarm : float, optional
        Give ``detected`` too, which noise alone sets with at most this probability.
    soft_bits : int, optional
        The width to which the samples were rounded and clipped, for which ``detected`` allows as a
        core does. It implies ``soft``.
    method : str, optional
        As ``--method`` takes it. By default it follows from the code.
    attempts : int, optional
        For ``rm:2:M``: under how many permutations a word is tried, 1 to 256.
    **options
        Another method's own options, such as a product code's ``iterations``. Such a code is
        decoded as the hardware does it if ``soft_bits`` is given, and else in floating point.

    Returns
    -------
    Results
        One entry for each word.
    """
    spec = DecoderSpec.of(
        code,
        soft_bits=soft_bits,
        unquantized=bool(soft or iq) and soft_bits is None,
        method=method,
        attempts=attempts,
        runner_up=runner_up,
        iq=iq,
        soft_output=soft_output,
        false_alarm=false_alarm,
        **options,
    )
    model = make_model(spec)
    return model.decode(model.words(words))


def code_bit_llr(
    code: Code | str, words: ArrayLike, *, soft: bool = False, iq: bool = False
) -> NDArray[np.float64]:
    """The max-log likelihood ratio of every bit of the codeword, for an iterative decoder.

    Parameters
    ----------
    code : Code or str
        A code, or its name.
    words : array_like
        One word a row, or a single word, or an iterator of batches such as ``read_words`` gives.
    soft, iq : bool
        As for ``decode``.

    Returns
    -------
    ndarray of float64, shape (words, n)
        The best score with that bit 0 less the best with it 1; infinite for a bit that is the same
        in all codewords. Half of it, less the real sample itself, is the extrinsic information.
    """
    code = as_code(code)
    require_decodable(code, iq=iq)
    batch = as_words(code, words, soft=soft, iq=iq)

    def ratios(chunk: NDArray) -> Arrays:
        return {"llr": of_code_bits(code, exhaustive.spectra_of(code, chunk, soft, iq))}

    return in_chunks(code, ratios, batch)["llr"]
