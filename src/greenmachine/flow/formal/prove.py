"""Formal proofs of the real cores: which claims a core gets, and what became of each."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from greenmachine.codes import Code
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import sample_bits
from greenmachine.files.writing import Name, making_folder, text_file
from greenmachine.flow.cache import scratch_folder
from greenmachine.flow.formal import symbiyosys
from greenmachine.flow.formal.equivalence import equivalence
from greenmachine.flow.formal.lockstep import lockstep
from greenmachine.flow.formal.model_checking import Checker, NotProved, Problem
from greenmachine.flow.formal.optimality import optimality
from greenmachine.flow.formal.properties import Property
from greenmachine.flow.formal.stream_rules import encoder_rules, output_rules, word_order
from greenmachine.flow.formal.timing import constant_time
from greenmachine.flow.tools import ToolTimedOut
from greenmachine.flow.verilog import export
from greenmachine.rtl import Encoder
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.catalog import make_decoder
from greenmachine.rtl.core import Core

__all__ = ["Proof", "prove", "prove_export", "prove_property"]

CLAIMS = ("lockstep", "output", "encoder", "order", "optimality", "timing", "export")
"""The names of the claims that ``prove`` makes, in order."""

MAX_MARKED_CLOCKS = 8
"""A mark is followed through the table's data where a word takes up to this many clocks."""

MAX_OPTIMAL_BITS = 32
"""Optimality is tried for words of up to this many bits; the time doubles with about every two."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proof:
    """What became of one claim.

    Attributes
    ----------
    name : str
        One of ``CLAIMS``.
    claim : str
        The claim in words.
    status : {"proved", "failed", "undecided", "skipped"}
        ``proved`` means too that a cover statement was reached, so the proof is not empty.
    depth : int or None
        The bound in clocks, or ``None`` where there is none.
    seconds : float
    detail : str
        Why it is not proved.
    waveform : str or None
        The path of a counterexample's VCD file.
    """

    name: str
    claim: str
    status: str
    depth: int | None = None
    seconds: float = 0.0
    detail: str = ""
    waveform: str | None = None

    def __str__(self) -> str:
        if self.status == "proved":
            reach = "unbounded" if self.depth is None else f"bounded to {self.depth} clocks"
            cover = "" if self.name in ("timing", "export") else ", cover reached"
            return f"{self.name}: proved, {reach}{cover}: {self.claim}"
        waveform = f"; the waveform is in {self.waveform}" if self.waveform else ""
        return f"{self.name}: {self.status}: {self.detail}{waveform}"


def prove(
    code: Code | str,
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    timeout: float = 600,
    waveforms: Name = Path(),
    **options: Any,
) -> Iterator[Proof]:
    """Prove a decoder and its encoder.

    Parameters
    ----------
    code : Code or str
    soft_bits, lanes, transform_lanes : int
        As for ``Decoder``.
    timeout : float
        Seconds for each claim.
    waveforms : path
        The folder for counterexamples, each named after its claim.
    **options
        Any other option of ``Decoder``.

    Yields
    ------
    Proof
        One for each claim, as soon as it is decided.
    """
    code = as_code(code)
    options |= {"soft_bits": soft_bits, "lanes": lanes, "transform_lanes": transform_lanes}
    decoder: Callable[[], Any] = partial(make_decoder, code, **options)
    attempt = partial(prove_property, timeout=timeout, waveforms=waveforms)
    core = decoder()
    clocks, bits = core.clocks_per_word, code.n * sample_bits(core.soft_bits)
    yield attempt(lockstep(decoder))
    yield attempt(output_rules(decoder()))
    yield attempt(encoder_rules(Encoder(code, lanes=core.lanes)))
    if clocks <= MAX_MARKED_CLOCKS:
        yield attempt(word_order(decoder()))
    else:
        yield Proof("order", "", "skipped", detail=f"tried up to {MAX_MARKED_CLOCKS} clocks a word")
    if bits <= MAX_OPTIMAL_BITS:
        yield attempt(optimality(decoder()))
    else:
        yield Proof(
            "optimality", "", "skipped", detail=f"tried up to {MAX_OPTIMAL_BITS} bits a word"
        )
    yield attempt(constant_time(decoder()))
    yield attempt(equivalence(decoder(), export(decoder(), "exported"), "exported"))


def prove_export(
    core: Core | AxiStream,
    verilog: str,
    name: str,
    *,
    timeout: float = 600,
    waveforms: Name = Path(),
) -> Proof:
    """Prove that an exported file equals its core, for all inputs and all time.

    Parameters
    ----------
    core : Core or AxiStream
        As it was given to ``export``.
    verilog : str
        The file's text.
    name : str
        Of its module.
    timeout : float
        In seconds.
    waveforms : path
        The folder for a counterexample, ``export.vcd``.

    Returns
    -------
    Proof
    """
    return prove_property(equivalence(core, verilog, name), timeout=timeout, waveforms=waveforms)


def prove_property(claim: Property | Problem, *, timeout: float, waveforms: Name) -> Proof:
    """Prove ``claim``, and that it is not empty.

    Parameters
    ----------
    claim : Property or Problem
    timeout : float
        Seconds for both.
    waveforms : path
        The folder for a counterexample.

    Returns
    -------
    Proof
    """
    _log.info("proving %s", claim.name)
    decide = claim.decide if isinstance(claim, Problem) else partial(symbiyosys.decide, claim)
    start, status, detail, waveform = time.monotonic(), "proved", "", None
    try:
        with scratch_folder() as folder:
            decide(Checker(folder, timeout))
    except ToolTimedOut:
        status, detail = "undecided", f"the solver gave no answer in {timeout:g} seconds"
    except NotProved as outcome:
        status, detail = outcome.status, outcome.detail
        if outcome.waveform:
            waveform = str(Path(waveforms, f"{claim.name}.vcd"))
            with making_folder(waveforms), text_file(waveform) as file:
                file.write(outcome.waveform)
    seconds = round(time.monotonic() - start, 1)
    return Proof(claim.name, claim.claim, status, claim.depth, seconds, detail, waveform)
