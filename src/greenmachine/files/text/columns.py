"""Which columns of a table a header's names pick."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from greenmachine.files.text.cells import separator_of, split

INDEX_NAMES = frozenset(["", "i", "id", "idx", "index", "no", "nr", "row", "t", "time", "position"])
"""Columns that label the rows."""

_I_AND_Q: tuple[tuple[str, str], ...] = (
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
)
_I_AND_Q += (("phase", "quadrature"), ("inphase", "quadrature"))
_MAGNITUDES = {"r", "rho", "mag", "magn", "magnitude", "abs", "amp", "ampl", "amplitude", "modulus"}
_MAGNITUDES |= {"power", "db", "dbm", "dbfs", "level", "radius", "envelope", "gain"}
_PHASES = {"phase", "ph", "phs", "phi", "theta", "ang", "angle", "arg", "argument", "deg", "rad"}


@dataclass(frozen=True)
class Wanted:
    """What a reader looks for in a text file.

    A row has ``width`` values (``None``: not known beforehand), of ``largest`` at most. A header
    may number their columns, or call the one that holds a whole row by one of ``names``; those in
    ``extras`` are then taken too. ``header`` says whether the first row is one, if the user did,
    and ``flag`` is how the user can: ``header`` for ``--header`` and ``--no-header``. With ``iq``
    the values are I then Q, and a header may name those columns, for a word or for one sample.
    Where the ``count_is_known``, a header that is taken for a row shows by itself.
    """

    what: str
    width: int | None
    largest: int | None = None
    names: Collection[str] = ()
    extras: tuple[str, ...] = ()
    header: bool | None = None
    flag: str | None = "header"
    iq: bool = False
    count_is_known: bool = False

    @property
    def as_header(self) -> str:
        """How to say that a line is a header."""
        return f"give --{self.flag}" if self.flag else "put # before it"


def series(names: list[str]) -> list[list[tuple[int, int]]]:
    """Each run of names such as ``s0, s1, ...``, as its numbers with their places, in order."""
    found: dict[str, list[tuple[int, int]]] = {}
    for place, name in enumerate(names):
        if match := re.fullmatch(r"(\D*)([0-9]{1,6})\D*", name.lower()):
            found.setdefault(match[1], []).append((int(match[2]), place))
    return [sorted(members) for members in found.values() if len(members) > 1]


def full_series(names: list[str], width: int | None) -> list[list[int]]:
    """The places of each series that counts ``width`` columns from 0 or from 1."""
    return [
        [place for _, place in members]
        for members in series(names)
        if len(members) == (width or len(members))
        and members[0][0] in (0, 1)
        and all(number == members[0][0] + at for at, (number, _) in enumerate(members))
    ]


def pick(line: str, wanted: Wanted) -> list[int] | None:
    """The places of the wanted columns, if this line is a header that names them."""
    names = [name.lower() for name in split(line)]
    if wanted.iq and (places := _complex_columns(names)):
        return places if len(places) in (2, wanted.width) else None
    if wanted.width != 1:
        if full := full_series(names, wanted.width):
            return full[0]
        numbered = sorted(place for members in series(names) for _, place in members)
        if len(numbered) == wanted.width:  # Such as d1 to d4, and p1 to p3.
            return numbered
    if len(names) > 2 and not separator_of(line) and not set(names) & set(wanted.extras):
        return None  # A sentence, more likely.
    named = [at for at, name in enumerate(names) if name.rstrip("s") in wanted.names]
    if len(named) != 1:
        return None
    return named + [names.index(name) for name in wanted.extras if name in names]


def is_complex(names: list[str]) -> bool:
    """Whether a header has columns for I and Q."""
    parts = {part for name in names for part in re.findall(r"[a-z]+", name.lower())}
    return any(set(pair) <= parts for pair in _I_AND_Q)


def is_polar(line: str) -> bool:
    """Whether a header has a column of magnitudes and one of phases, and none of samples."""
    names = re.split(r"[,;\t]|\s+(?![\s(\[])", line.strip("#% "))
    parts = [
        {*re.findall(r"[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", n).lower())} for n in names
    ]
    is_title = len(names) > 3 and not separator_of(line)
    has_samples = is_complex(names) or any(
        not parts[members[0][1]] & (_MAGNITUDES | _PHASES) for members in series(names)
    )
    has_both = all(any(part & kind for part in parts) for kind in (_MAGNITUDES, _PHASES))
    return has_both and not is_title and not has_samples


def _complex_columns(names: list[str]) -> list[int]:
    """The places of I then Q for each sample, in the order of the numbers in their names."""

    def columns(part: str) -> list[tuple[list[int], int]]:
        found = (at for at, name in enumerate(names) if part in re.findall(r"[a-z]+", name))
        return sorted((list(map(int, re.findall(r"[0-9]{1,9}", names[at]))), at) for at in found)

    for i, q in (map(columns, pair) for pair in _I_AND_Q):
        places = [at for both in zip(i, q, strict=False) for _, at in both]
        if places and len(set(places)) == len(i) + len(q):
            return places
    return []
