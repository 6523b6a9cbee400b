"""The options that do not belong to one method. Each is a field, and carries its flag's help."""

import argparse
from dataclasses import Field, dataclass, field, fields
from typing import Any

from greenmachine.codes import InputError
from greenmachine.codes.detection import require_false_alarm
from greenmachine.codes.noncoherent import require_complex_samples
from greenmachine.codes.samples import require_soft_bits
from greenmachine.design.target import MEMORY_CHOICES, TARGETS, find_target

Option = bool | int | float | str | None
"""The value of an option, as a keyword gives it."""


def option(default: Option, help: str, **settings: object) -> Any:
    """A field that is a flag too. ``settings`` are those of argparse's ``add_argument``."""
    if default is False:
        settings = {"action": "store_true", **settings}
    return field(default=default, metadata={"help": help, **settings})


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def options_in(*groups: Any) -> dict[str, Field]:
    """The fields of these dataclasses, by name."""
    return {member.name: member for group in groups for member in fields(group)}


def settle(group: object, **checked: object) -> None:
    """Put checked values into a frozen dataclass, while it is being made."""
    vars(group).update(checked)


@dataclass(frozen=True)
class Samples:
    """What a decoder takes."""

    soft_bits: int | None = option(
        None, "bits a sample, 2 to 12 (default: hard bits)", type=int, metavar="W"
    )
    iq: bool = option(False, "samples are I then Q, of unknown phase; the score is I^2 + Q^2")
    unquantized: bool = option(False, "give the model the samples as they arrive")

    def __post_init__(self) -> None:
        settle(self, soft_bits=require_soft_bits(self.soft_bits), iq=bool(self.iq))
        if self.unquantized and self.soft_bits is not None:
            raise InputError("--unquantized and --soft-bits exclude each other")
        if self.iq and not self.unquantized:
            require_complex_samples(self.soft_bits)

    @property
    def soft(self) -> bool:
        return self.unquantized or self.soft_bits is not None


@dataclass(frozen=True)
class Outputs:
    """What a decoder gives beside its decision."""

    runner_up: bool = option(False, "with the second-best score")
    soft_output: bool = option(False, "with each message bit's likelihood ratio")
    false_alarm: float | None = option(
        None,
        "add `detected`, which noise alone sets with probability at most P",
        type=float,
        metavar="P",
    )

    def __post_init__(self) -> None:
        settle(self, runner_up=bool(self.runner_up), soft_output=bool(self.soft_output))
        if self.false_alarm is not None:
            settle(self, false_alarm=require_false_alarm(self.false_alarm))


@dataclass(frozen=True)
class Shape:
    """How the hardware is built. No result depends on it."""

    lanes: int = option(1, "samples taken a clock (default: 1)", type=int, metavar="L")
    transform_lanes: int | None = option(
        None,
        "scores computed a clock (default: by the method and the lanes)",
        type=int,
        metavar="T",
    )
    width: int | None = option(
        None, "bits a value (default: those of a sample)", type=int, metavar="W"
    )
    target: str = option(
        "ice40", "whose costs the layout follows (default: ice40)", choices=list(TARGETS)
    )
    memory: str = option(
        "auto", "where tables and delays go (default: auto)", choices=MEMORY_CHOICES
    )
    wipe: bool | None = option(
        None,
        "leave nothing of a word behind (default: only for HQC, whose words are secret)",
        action=argparse.BooleanOptionalAction,
    )

    def __post_init__(self) -> None:
        find_target(self.target, self.memory)
        settle(self, wipe=None if self.wipe is None else bool(self.wipe))


BASIC = frozenset({"soft_bits", "lanes", "target", "memory"})
"""The options that every core takes."""
