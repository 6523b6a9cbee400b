"""Formal proofs of the real cores, and what became of each claim."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.files.ownership import MARK, require_ours
from greenmachine.files.writing import Name, making_folder, text_file
from greenmachine.flow.formal.claims.equivalence import equivalence
from greenmachine.flow.formal.claims.properties import Property
from greenmachine.flow.formal.claims.selection import CLAIMS, PREMISES, Skipped, claims
from greenmachine.flow.formal.provers import symbiyosys
from greenmachine.flow.formal.provers.model_checking import Checker, NotProved, Problem
from greenmachine.flow.size import require_feasible
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.flow.tools.programs import ToolTimedOut
from greenmachine.rtl.axis import AxiStream
from greenmachine.rtl.catalog import make_core
from greenmachine.rtl.core import Core

__all__ = ["Proof", "prove", "prove_export", "prove_property"]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Proof:
    """What became of one claim.

    Attributes
    ----------
    name : str
        The claim's, such as ``lockstep`` or ``export``.
    claim : str
        The claim in words.
    status : {"proved", "failed", "undecided", "skipped"}
        ``proved`` means too that a cover statement was reached, so the proof is not empty.
    depth : int or None
        The bound in clocks, on the proof or on a part of it; ``None`` where there is none.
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
    code: Specified,
    *,
    core: str = "decoder",
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    timeout: float = 600,
    waveforms: Name = Path(),
    **options: Option,
) -> Iterator[Proof]:
    """Prove the claims that apply to a core; for a decoder, to its encoder too.

    Parameters
    ----------
    code : Code or str
    core : str
        The kind of core, as ``--core`` takes it.
    soft_bits, lanes, transform_lanes : int
        As for ``Decoder``.
    timeout : float
        Seconds for each claim.
    waveforms : path
        The folder for counterexamples, each named after its claim.
    **options
        Any other option of the core, such as ``target``.

    Yields
    ------
    Proof
        One for each claim, as soon as it is decided.
    """
    options |= {"soft_bits": soft_bits, "lanes": lanes, "transform_lanes": transform_lanes}
    spec = DecoderSpec.of(code, core=core, **options)
    subject = make_core(spec)
    require_feasible(subject, "place")
    for name in CLAIMS:
        require_ours(Path(waveforms, f"{name}.vcd"))
    encoder = partial(make_core, spec.encoder) if spec.core == "decoder" else None
    unproved = set()
    for claim in claims(subject, encoder):
        if isinstance(claim, Skipped):
            yield Proof(claim.name, "", "skipped", detail=claim.reason)
            continue
        proof = prove_property(claim, timeout=timeout, waveforms=waveforms)
        lacking = [name for name in PREMISES.get(claim.name, ()) if name in unproved]
        if proof.status == "proved" and lacking:
            proof = replace(proof, status="undecided", detail=f"it rests on {lacking[0]}")
        if proof.status != "proved":
            unproved.add(claim.name)
        yield proof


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
    require_ours(path := Path(waveforms, f"{claim.name}.vcd"))
    _log.info("proving %s", claim.name)
    if isinstance(claim, Property):
        claim = Problem(claim.name, claim.claim, partial(symbiyosys.decide, claim))
    start, status, depth, detail, waveform = time.monotonic(), "proved", None, "", None
    try:
        with scratch_folder() as folder:
            depth = claim.decide(Checker(folder, timeout))
    except ToolTimedOut:
        status, detail = "undecided", f"the solver gave no answer in {timeout:g} seconds"
    except NotProved as outcome:
        status, detail = outcome.status, outcome.detail
        if outcome.waveform:
            waveform = str(path)
            with making_folder(waveforms), text_file(waveform) as file:
                file.write(f"$comment {MARK} $end\n{outcome.waveform}")
    seconds = round(time.monotonic() - start, 1)
    return Proof(claim.name, claim.claim, status, depth, seconds, detail, waveform)
