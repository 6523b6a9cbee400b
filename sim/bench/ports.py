"""How the ports of someone else's module stand for those of an exported decoder."""

import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from amaranth import signed
from amaranth.lib import data

from greenmachine.codes import InputError
from greenmachine.codes.samples import sample_bits, score_bits
from greenmachine.design.spec import DecoderSpec

INPUTS = ("clk", "rst", "s_axis_tdata", "s_axis_tvalid", "s_axis_tlast", "m_axis_tready")
RESULTS = ("m_axis_tdata", "m_axis_tuser", "m_axis_tlast")
OUTPUTS = ("s_axis_tready", "m_axis_tvalid", *RESULTS)

_OPTIONAL = ("s_axis_tlast", "m_axis_tuser", "m_axis_tlast")
_READIES = ("s_axis_tready", "m_axis_tready")
_WIDE = ("s_axis_tdata", "m_axis_tdata", "m_axis_tuser")

# A number as Verilog, C or Python writes it: 3, -1, 0x1f, 0b101 or 8'h1f.
_CONSTANT = re.compile(r"(-?)(?:([0-9]{0,9})'([bodh])|0([box]))?([0-9a-f][0-9a-f_]*)")
_BASES = {None: 10, "d": 10, "b": 2, "o": 8, "h": 16, "x": 16}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Port:
    """``direction`` is ``input``, ``output`` or ``inout``, or ``None`` where it is not known."""

    width: int
    direction: str | None = None


@dataclass(frozen=True)
class PortMap:
    """``names`` has its name for each of our ports that it has, and ``widths`` their widths.

    A result is the low ``judged`` bits of some ports, side by side, and has the members of
    ``gives``. Each of its other inputs has an unsigned value and a width in ``ties``.
    """

    names: dict[str, str]
    widths: dict[str, int]
    reset_low: bool
    judged: dict[str, int]
    gives: data.StructLayout
    ties: dict[str, tuple[int, int]]

    @property
    def stalls(self) -> bool:
        """Whether it can be kept waiting: without both readies, it may have to drop results."""
        return all(name in self.names for name in _READIES)

    def unknown(self, bits: Mapping[str, str]) -> str:
        """The complaint about these ports' values, in binary digits, if one has an X or a Z."""
        for ours, digits in bits.items():
            if set(digits) - set("01"):
                valid = " while the output is valid" * (ours in RESULTS)
                return f"{self.names[ours]} is X or Z{valid}: {digits.lower()}"
        return ""


def map_ports(
    module: str,
    found: Mapping[str, Port],
    renamed: Mapping[str, str],
    spec: DecoderSpec,
) -> PortMap:
    """Match the ports ``found`` on ``module`` to ours, or refuse with the cause.

    ``renamed`` gives its name for ours: ``~name`` for a reset that is active low, and nothing for a
    port that it lacks. Under a constant, such as ``3``, it lists other inputs, to be tied to that.
    """
    constants = {str(ours): names for ours, names in renamed.items() if is_constant(str(ours))}
    renamed = {ours: theirs for ours, theirs in renamed.items() if str(ours) not in constants}
    if "rst_n" in renamed:
        renamed["rst"] = "~" + renamed.pop("rst_n")
    reset_low = renamed.get("rst", "").startswith(("~", "!"))
    if reset_low:
        renamed["rst"] = renamed["rst"][1:]
    names = _names(module, found, renamed)
    widths = {ours: found[theirs].width for ours, theirs in names.items()}
    for ours, theirs in names.items():
        wanted = "input" if ours in INPUTS else "output"
        if found[theirs].direction not in (None, wanted):
            raise InputError(f"{theirs} of {module} must be an {wanted}, to stand for {ours}")
        if ours not in _WIDE and widths[ours] != 1:
            raise InputError(f"{theirs} of {module} has {widths[ours]} bits, and {ours} has one")

    def require_bits(ours: str, bits: int, what: str) -> None:
        if widths[ours] < bits:
            raise InputError(f"{names[ours]} of {module} has {widths[ours]} bits; {what} {bits}")

    code, soft_bits = spec.code, spec.samples.soft_bits
    beat = spec.shape.lanes * sample_bits(soft_bits)
    require_bits("s_axis_tdata", beat, "with these --lanes and --soft-bits, a beat has")
    if widths["s_axis_tdata"] > beat + -beat % 8:
        _log.warning("notice: a beat fills only %d bits of %s", beat, names["s_axis_tdata"])
    if "m_axis_tlast" not in names:
        cure = "with no m_axis_tlast to end several beats, "
        require_bits("m_axis_tdata", code.k, f"{cure}a message of {code.name} needs")
    members: dict[str, Any] = {"message": widths["m_axis_tdata"]}
    judged = {"m_axis_tdata": widths["m_axis_tdata"]}
    if "m_axis_tuser" in names and not spec.method.scored:
        _log.warning(
            "notice: %s has no score, so %s is not judged", code.name, names["m_axis_tuser"]
        )
    elif user := widths.get("m_axis_tuser"):
        members |= dict.fromkeys(["ambiguous", "wrong_length"][:user], 1)
        scores = ["score", "runner_up"][: 1 + spec.outputs.runner_up]
        bits = score_bits(code.n, soft_bits)
        judged["m_axis_tuser"] = user if user <= 2 else 2 + bits * len(scores)
        if user > 2:
            require_bits("m_axis_tuser", judged["m_axis_tuser"], "the flags and the score need")
            members |= dict.fromkeys(scores, signed(bits))
        if user > judged["m_axis_tuser"]:
            low = judged["m_axis_tuser"]
            _log.warning(
                "notice: only the low %d bits of %s are judged", low, names["m_axis_tuser"]
            )
    if "m_axis_tlast" in names:
        members["last"] = judged["m_axis_tlast"] = 1
    ties = _ties(module, found, names, constants)
    return PortMap(names, widths, reset_low, judged, data.StructLayout(members), ties)


def _names(module: str, found: Mapping[str, Port], renamed: Mapping[str, str]) -> dict[str, str]:
    for ours in renamed:
        if ours not in INPUTS + OUTPUTS:
            raise InputError(
                f"--port {ours}=...: our ports are {', '.join(INPUTS + OUTPUTS)}. To tie an input "
                "to a constant, write the constant first, as in --port 3=NAME"
            )
    names: dict[str, str] = {}
    for ours in INPUTS + OUTPUTS:
        theirs = renamed.get(ours, ours)
        if ours in _OPTIONAL + _READIES and theirs in ("", "1"):
            continue
        if ours in _OPTIONAL and ours not in renamed and ours not in found:
            continue
        if theirs not in found:
            cure = f"give its name with --port {ours}=NAME"
            cure += ", or --port rst=~NAME if it is active low" * (ours == "rst")
            cure += f", or say that it has none with --port {ours}=" * (ours in _READIES)
            has = ", ".join(found) or "none"
            raise InputError(f"{module} has no port {theirs or ours}; {cure}. It has {has}")
        if theirs in names.values():
            raise InputError(f"{theirs} of {module} cannot stand for {ours} and for another port")
        names[ours] = theirs
    return names


def is_constant(ours: str) -> bool:
    """Whether the left side of a ``--port`` is meant as a number, and not as a port's name."""
    return re.match(r"[-0-9']", ours) is not None


def _constant(text: str) -> int:
    if match := _CONSTANT.fullmatch(text.lower()):
        sign, size, base, prefix, digits = match.groups()
        with suppress(ValueError):
            value = int(digits, _BASES[base or prefix])
            if not size or value.bit_length() <= int(size):
                return -value if sign else value
    raise InputError(f"--port {text}=...: that is no constant such as 3, -1, 0x1f or 5'b11111")


def _ties(
    module: str, found: Mapping[str, Port], names: Mapping[str, str], constants: Mapping[str, str]
) -> dict[str, tuple[int, int]]:
    spare = [name for name in found if name not in names.values()]
    held: dict[str, int] = {}
    for text, listed in constants.items():
        value = _constant(text)
        for name in listed.split(","):
            if name not in spare or found[name].direction == "output":
                raise InputError(f"--port {text}={name}: {module} has no spare input of that name")
            width = found[name].width
            if not -1 << width - 1 <= value < 1 << width:
                bits = f"{width} bit{'s' * (width > 1)}"
                raise InputError(f"--port {text}={name}: {text} does not fit the {bits} of {name}")
            if held.setdefault(name, value % (1 << width)) != value % (1 << width):
                raise InputError(f"--port ties {name} to two different constants")
    loose = [name for name in spare if found[name].direction == "input" and name not in held]
    if loose:
        _log.warning("notice: held at 0, unless named in --port VALUE=NAME: %s", ", ".join(loose))
    return {name: (held.get(name, 0), found[name].width) for name in (*loose, *held)}
