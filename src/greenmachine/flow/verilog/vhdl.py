"""An export's component declaration, by which a VHDL design instantiates it."""

import logging
import re
from collections.abc import Sequence

from greenmachine.flow.verilog.header import SPDX
from greenmachine.flow.verilog.ports import Port

_log = logging.getLogger(__name__)

# Those of IEEE 1076-2019, with PSL's that 1076-2008 reserved.
_RESERVED = """
abs access after alias all and architecture array assert assume assume_guarantee attribute begin
block body buffer bus case component configuration constant context cover default disconnect downto
else elsif end entity exit fairness file for force function generate generic group guarded if impure
in inertial inherit inout is label library linkage literal loop map mod nand new next nor not null
of on open or others out package parameter port postponed private procedure process property
protected pure range record register reject release rem report restrict restrict_guarantee return
rol ror select sequence severity shared signal sla sll sra srl strong subtype then to transport type
unaffected units until use variable view vmode vpkg vprop vunit wait when while with xnor xor
"""
RESERVED = frozenset(_RESERVED.split())

# A component of such a name would hide a library or a type that its ports need.
_NEEDED = frozenset(["ieee", "std", "work", "std_logic", "std_logic_vector"])

_PACKAGE = """\
-- The component declaration of {module}.v, whose header is its data sheet.
-- SPDX-License-Identifier: {licence}

library ieee;
use ieee.std_logic_1164.all;

package {package} is
    component {component} is
        port (
{ports}
        );
    end component;
end package;
"""


def _objection(name: str) -> str | None:
    """Why VHDL, which ignores case, does not take the Verilog identifier ``name`` as it is."""
    if name.lower() in RESERVED:
        return "is a reserved word in VHDL"
    if name.lower() in _NEEDED:
        return "is reserved in VHDL for a standard library or type"
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
        return "is no basic identifier in VHDL, which allows no $, and _ only singly and inside"
    return None


def spell(name: str) -> str:
    """``name`` in VHDL: as it is, or else as an extended identifier."""
    return f"\\{name}\\" if _objection(name) else name


def notice_name(name: str) -> None:
    if objection := _objection(name):
        _log.warning(
            "notice: the name %s %s; a VHDL design must write it as %s",
            name,
            objection,
            spell(name),
        )


def component(name: str, ports: Sequence[Port]) -> str:
    """A VHDL-93 package ``NAME_pkg`` that declares the module ``name``."""
    column = max(len(spell(port.name)) for port in ports)
    lines = [
        f"{'':12}{spell(port.name):{column}} : {port.direction.removesuffix('put'):3} std_logic"
        + f"_vector({port.width - 1} downto 0)" * (port.width > 1)
        for port in ports
    ]
    return _PACKAGE.format(
        module=name,
        licence=SPDX,
        package=spell(f"{name}_pkg"),
        component=spell(name),
        ports=";\n".join(lines),
    )
