"""Codes by name."""

import difflib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from greenmachine.codes import constructions, standards
from greenmachine.codes.bch import bch, extended, pocsag
from greenmachine.codes.code import MAX_LENGTH, Code, LinearCode
from greenmachine.codes.constructions import dual_of
from greenmachine.codes.errors import InputError
from greenmachine.codes.hqc import REVISION_5_1, hqc_full
from greenmachine.codes.paley import PaleyCode
from greenmachine.codes.product import OFFERED, ProductCode
from greenmachine.codes.second_order import reed_muller


@dataclass(frozen=True)
class Family:
    """A catalog entry. The capitals in ``usage`` are what ``build`` takes; brackets are optional.

    Several entries may share a ``head``, as ``hqc-1`` and ``hqc-1:msb`` do.
    """

    usage: str
    summary: str
    build: Callable[..., Code]

    @property
    def head(self) -> str:
        return re.split(r"[:\[]", self.usage)[0]

    def arguments(self, name: str) -> list[str] | None:
        """What stands for the capitals in ``name``, if it is written as ``usage`` says."""
        pattern = re.sub(r"[.+]", r"\\\g<0>", self.usage).replace("[", "(?:").replace("]", ")?")
        match = re.fullmatch(re.sub("[A-Z]+", "([^:]*)", pattern), name)
        return None if match is None else [text for text in match.groups() if text is not None]


def _hqc(level: int, earlier: int, copies: int) -> tuple[Family, ...]:
    name, inner = f"hqc-{level}", partial(standards.hqc, level)
    return (
        Family(name, f"HQC inner code: RM(1, 7), {copies} times", inner),
        Family(f"{name}:msb", "the same, each byte reversed", partial(standards.hqc_msb, level)),
        Family(f"{name}:full", "HQC's whole code, of 2025-08-22", partial(hqc_full, level)),
        Family(f"{name}:full:5.1", "the same of HQC 5.1", partial(hqc_full, level, REVISION_5_1)),
        Family(f"hqc-{earlier}", f"the earlier name of {name}", partial(standards.hqc, earlier)),
    )


CATALOG = {
    family.usage: family
    for family in (
        Family("mariner9", "the (32, 6) code of Mariner 9: rm:5", constructions.mariner9),
        Family("rm:M", "Reed-Muller RM(1, M), the augmented Hadamard code", constructions.rm),
        Family("rm:R:M", "RM(1, M), or second-order RM(2, M) for M = 4 to 8", reed_muller),
        Family("hadamard:M", "Hadamard code in natural order", constructions.hadamard),
        Family("rademacher:M", "Hadamard code in dyadic order", constructions.rademacher),
        Family("walsh:M", "Hadamard code in sequency order", constructions.walsh),
        Family("projectors:LIST", "any list, such as 1,2,4..7x3", constructions.projectors),
        Family("simplex:K", "every projector but 0, once", constructions.simplex),
        Family("repetition:N", "one bit, N times", constructions.repetition),
        Family("parity:N", "N - 1 bits and their sum", constructions.parity),
        Family("hamming:R", "Hamming code with R check bits", constructions.hamming),
        Family("extended-hamming:R", "the same, and a parity bit", constructions.extended_hamming),
        Family("bch:N:K", "narrow-sense primitive BCH code, message first", bch),
        Family("paley:N", "non-linear (N, 2N, N/2) code; N = 12, 20, 24, 28, ...", PaleyCode),
        Family("dual:CODE", "the dual of a linear code", dual_of),
        Family("extended:CODE", "a linear code's word, and then its parity", extended),
        Family("product:ROWS[+COLUMNS]", "of extended Hamming codes, 16 to 128 long", ProductCode),
        Family("nr:K[:E]", "LTE and 5G (32, K) block code, rate-matched to E bits", standards.nr),
        Family("lte-pucch:A", "LTE (20, A) code of PUCCH format 2", standards.lte_pucch),
        Family("tfci[:K[:E]]", "UMTS (32, 10) transport format indicator", standards.tfci),
        Family("dvbs2-pls", "DVB-S2 (64, 7) physical layer signalling", standards.dvbs2_pls),
        Family("dvbs2x-pls", "DVB-S2X (64, 8) physical layer signalling", standards.dvbs2x_pls),
        Family("dvbs2-header", "DVB-S2 header of 90 symbols, for --iq", standards.dvbs2_header),
        Family("golay24", "extended (24, 12) Golay code of M17, P25 and DMR", standards.golay24),
        Family("golay23", "the same without its last bit", standards.golay23),
        Family("pocsag", "the (32, 21) codeword of POCSAG pagers", pocsag),
        *_hqc(1, 128, copies=3),
        *_hqc(3, 192, copies=5),
        *_hqc(5, 256, copies=5),
    )
}

HEADS = {family.head: family.usage for family in reversed(CATALOG.values())}
"""What a name may have before its first colon, and the first usage of each."""


def parse_code(name: str) -> Code:
    """The code that a name such as ``rm:5``, ``nr:11:24`` or ``projectors:1..7x3`` stands for.

    Parameters
    ----------
    name : str
        In any case. ``greenmachine codes`` lists the names.

    Returns
    -------
    Code
        The code. A name that stands for none raises ``InputError``.
    """
    text = name.strip().lower()
    head, colon, _ = text.partition(":")
    if head not in HEADS:
        close = difflib.get_close_matches(head, HEADS, n=1)
        hint = f"did you mean {HEADS[close[0]]}? " if close else ""
        raise InputError(f"unknown code {name!r}; {hint}`greenmachine codes` lists them")
    if head in ("dual", "extended") and colon:
        prefixes, inner = split_prefixes(name)
        return derived(parse_code(inner), prefixes)
    if head == "product" and colon:
        lines = text.partition(":")[2].split("+")
        if len(lines) > 2 or "product" in "".join(lines):
            raise InputError(f"code {name!r} should be written {HEADS[head]}, each of {OFFERED}")
        return ProductCode(*map(parse_code, lines))
    families = [family for family in CATALOG.values() if family.head == head]
    for family in families:
        if (arguments := family.arguments(text)) is not None:
            break
    else:
        usages = " or ".join(family.usage for family in families)
        raise InputError(f"code {name!r} should be written {usages}")
    if head == "projectors":
        return _parse_projectors(arguments[0])
    for argument in arguments:
        if not re.fullmatch(r"[0-9]{1,30}", argument):
            raise InputError(f"{argument!r} in code {name!r} is no whole number ({family.usage})")
    return family.build(*map(int, arguments))


def split_prefixes(name: str) -> tuple[list[str], str]:
    """Each ``dual:`` and ``extended:`` that opens a name, and what follows."""
    start = re.match(r"(?:\s*(?:dual|extended)\s*:)*", name, re.I)
    prefix = start[0] if start else ""
    return re.findall("[a-z]+", prefix.lower()), name[len(prefix) :]


def derived(code: Code, prefixes: Sequence[str]) -> Code:
    """What these prefixes make of ``code``, the last one first."""
    for prefix, run in groupby(reversed(prefixes)):
        times, name = len(list(run)), code.name
        if prefix == "dual":  # A dual depends on the words alone, so the third is the first again.
            code = dual_of(code) if times % 2 else dual_of(dual_of(code))
        else:
            code = extended(code, times)
        code = replace(code, name=f"{prefix}:" * times + name)
    return code


def _parse_projectors(text: str) -> LinearCode:
    text = "".join(text.split())
    values: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r"([0-9]{1,30})(?:\.\.([0-9]{1,30}))?(?:x([0-9]{1,30}))?", item)
        if not match:
            raise InputError(f"{item!r} in the projector list is none of 5, 1..7, 5x3 and 1..7x3")
        first, last, copies = int(match[1]), int(match[2] or match[1]), int(match[3] or 1)
        if last < first or copies == 0:
            raise InputError(f"{item!r} in the projector list stands for no projector")
        if len(values) + (last - first + 1) * copies > MAX_LENGTH:
            raise InputError(f"{item!r} takes the projector list past {MAX_LENGTH} entries")
        values += [value for value in range(first, last + 1) for _ in range(copies)]
    return replace(constructions.projectors(values), name=f"projectors:{text}")
