"""What every decoding method says of itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from greenmachine.codes import Code, InputError
from greenmachine.codes.facts import facts
from greenmachine.design.layout import require_lanes
from greenmachine.design.options import BASIC, Option, Outputs, Samples, Shape


@dataclass(frozen=True)
class Description:
    """What ``info`` prints: ``lines`` of text by their labels, and the ``record`` of ``--json``."""

    lines: dict[str, str] = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)

    def __or__(self, other: "Description") -> "Description":
        return Description(self.lines | other.lines, self.record | other.record)


@dataclass(frozen=True)
class Method:
    """A way to decode. A subclass's fields are its own options, and giving one implies it.

    Attributes
    ----------
    name
        As ``--method`` takes it.
    summary
        What it is for, in a few words.
    exact
        Whether it always finds the best codeword.
    scored
        Whether its results have ``score`` and ``ambiguous``.
    takes
        Those of the shared options that it has. It refuses the others by name.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    exact: ClassVar[bool] = True
    scored: ClassVar[bool] = True
    takes: ClassVar[frozenset[str]] = BASIC | {"unquantized"}

    @classmethod
    def is_default(cls, code: Code, options: Mapping[str, Option]) -> bool:
        """Whether ``code`` gets this method where none is named, and these options are given."""
        return False

    def for_code(self, code: Code) -> "Method":
        """This method with its own options filled in, or a refusal of a code that it cannot take.

        A limit of size is the model's or the core's to enforce, for the two differ.
        """
        return self

    def refusal(self, code: Code, flag: str) -> str:
        """Why it lacks that flag."""
        return f"{flag} does not apply to --method {self.name}"

    def fit(self, code: Code, samples: Samples, outputs: Outputs, shape: Shape) -> Shape:
        """``shape`` with its lanes checked, or a refusal of options that do not suit the code."""
        return replace(shape, lanes=require_lanes(shape.lanes, code.n))

    def amplitude(self, code: Code, soft_bits: int) -> float | None:
        """The size that a noiseless sample should have, if the level matters to this method."""
        return None

    def describe(self, code: Code) -> Description:
        """What ``code`` corrects, and how this method decodes it."""
        keys = ("d", "corrects", "second_coefficient", "weights")
        try:
            known = facts(code)
        except InputError as error:
            return Description({"weights": f"unknown, and so is d: {error}"}, dict.fromkeys(keys))
        second = known.second_coefficient
        lines = {
            "d": f"{known.d}, the least distance between words",
            "m": f"{second}, the second-largest coefficient of a noiseless spectrum",
            "corrects": f"{known.corrects}, the largest t < (n - m)/4",
            "weights": " ".join(f"{weight}:{count}" for weight, count in known.weights.items()),
        }
        return Description(lines, {key: getattr(known, key) for key in keys})

    @classmethod
    def remarks(cls, code: Code) -> dict[str, str]:
        """What ``info`` should say of this method where ``code`` gets another, by label."""
        return {}

    def error_bound(self, code: Code, rate_of: Callable[[Code], float]) -> float | None:
        """A bound on the word error rate, where the weights of ``code`` do not give one.

        ``rate_of`` gives that of another code in the same noise.
        """
        return None
