"""Which format a file has: the one that the user names, or its contents, or its ending."""

import re

from greenmachine.codes import InputError
from greenmachine.files.binary import matlab
from greenmachine.files.binary.arrays import COMPLEX_TYPES, PACKED, RAW_TYPES, is_npy
from greenmachine.files.source import ComplexError, Source
from greenmachine.files.text import readmem

MESSAGE_FORMATS = ("text", "npy", "mat", "readmemh", "readmemb", "hex-bytes")
WORD_FORMATS = (*MESSAGE_FORMATS, *RAW_TYPES, *PACKED, *COMPLEX_TYPES, "sigmf", "wav")

_BY_ENDING = {name: name for name in ("npy", "wav", *RAW_TYPES, *COMPLEX_TYPES)} | {
    "hex": "readmemh",
    "mem": "readmemh",
    "memh": "readmemh",
    "memb": "readmemb",
    **dict.fromkeys(["cfile", "fc32"], "cf32"),
    **dict.fromkeys(["sc16", "ci16"], "cs16"),
    **dict.fromkeys(["sc8", "ci8"], "cs8"),
}
_COMPLEX_ENDING = re.compile(r"cfile|iq|complex\w*|(?:c[fsiu]?|[fsu]c)(?:8|16|32|64|128)")
_SIGMF_NAME = re.compile(r"\.sigmf(?:-meta|-data|-collection|\.gz|\.xz|\.zip)?$")


def choose_format(
    source: Source,
    named: str | None,
    formats: tuple[str, ...],
    flag: str = "--format",
    iq: bool = False,
) -> str:
    """One of ``formats``. A format that the contents rule out is refused."""
    if named not in (None, *formats):
        raise InputError(f"the format is one of {', '.join(formats)}, not {named!r}")
    marked = "npy" if is_npy(source) else "mat" if matlab.is_mat(source) else None
    if re.match(rb"(?:RIFF|RIFX|RF64)....WAVE", source.head, re.S):
        marked = "wav"
    if marked and named not in (None, marked):
        raise InputError(f"{source.name} is a .{marked} file; leave out {flag} {named}")
    by_name = "sigmf" if _SIGMF_NAME.search(source.name) else _BY_ENDING.get(source.ending)
    format = marked or named or by_name or "text"
    named_complex = not marked and _COMPLEX_ENDING.fullmatch(source.ending)
    if not iq and (named_complex or format in COMPLEX_TYPES):
        raise ComplexError(f"{source.name} is named as a complex (I/Q) capture")
    if named is None and readmem.states_shape(source):
        return "readmemh"
    if iq and format in (*RAW_TYPES, *PACKED, "hex-bytes"):
        advice = f"; if it holds I then Q, give {flag} c{format}" * (format in RAW_TYPES)
        raise InputError(f"{source.name} holds real samples ({format}), not complex ones{advice}")
    if format == "sigmf" != by_name:
        raise InputError(f"{source.name} is not named as SigMF is: .sigmf-meta, -data or .sigmf")
    if format not in formats:
        raise InputError(f"{source.name} is named as raw {format}; give {flag} if it is not")
    if format in (*RAW_TYPES, *COMPLEX_TYPES, *PACKED):
        head = source.head
        if (
            len(head) >= 16
            and b"\n" in head
            and not head.translate(None, b"0123456789+-.,; \t\r\n")
        ):
            raise InputError(f"{source.name} is text, not raw {format}; give {flag} text")
    return format


def mem_numbers(source: Source) -> list[str]:
    """The first numbers of a ``.mem`` file, whose name does not say whether they are binary."""
    if source.ending != "mem" or readmem.states_shape(source):
        return []
    opening = re.sub(r"/\*.*?\*/|(?://|#|@)[^\n]*", " ", source.opening, flags=re.S)
    return opening.replace("_", "").split()[: -1 if len(source.head) == 512 else None]


def all_binary(numbers: list[str], digits: int) -> bool:
    """Whether there are numbers, and each is that many bits, too many for hexadecimal."""
    full = (len(number) == digits and not number.strip("01xXzZ") for number in numbers)
    return digits > 1 and bool(numbers) and all(full)
