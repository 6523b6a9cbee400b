"""Second-order Reed-Muller codes: the best of several recursive decodings, under permutations."""

from collections.abc import Mapping
from dataclasses import dataclass

from greenmachine.codes import Code, InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.second_order import DEFAULT_ATTEMPTS, MAX_ATTEMPTS, OFFERED, variables_of
from greenmachine.design.limits import MAX_MESSAGE_BITS
from greenmachine.design.methods.base import Description, Method
from greenmachine.design.options import Option, option

AMBIGUOUS = "the attempts came upon another codeword with the same score; they may miss one"
"""What that flag means here."""


@dataclass(frozen=True)
class Ensemble(Method):
    name = "ensemble"
    summary = "near maximum likelihood, for rm:2:M; the default where k is above 16"
    exact = False

    attempts: int = option(
        None, "the permutations under which a word is tried (default: by M)", type=int, metavar="A"
    )

    @classmethod
    def is_default(cls, code: Code, options: Mapping[str, Option]) -> bool:
        return code.k > MAX_MESSAGE_BITS and variables_of(code) is not None

    def for_code(self, code: Code) -> "Ensemble":
        if (variables := variables_of(code)) is None:
            raise InputError(
                f"--attempts and --method ensemble are for {OFFERED}, not for {code.name}"
            )
        attempts = DEFAULT_ATTEMPTS[variables] if self.attempts is None else self.attempts
        return Ensemble(require_range("attempts", attempts, 1, MAX_ATTEMPTS))

    def refusal(self, code: Code, flag: str) -> str:
        return (
            f"{flag} needs the exact decoder, which takes k up to {MAX_MESSAGE_BITS} and no "
            f"--attempts; this is the near-maximum-likelihood decoder of {code.name}"
        )

    def describe(self, code: Code) -> Description:
        best = f"the best of {self.attempts} attempts, or of --attempts A"
        said = _explained(f"near maximum likelihood: {best}")
        return super().describe(code) | Description(said, {"plan": None, **said})

    @classmethod
    def remarks(cls, code: Code) -> dict[str, str]:
        if (variables := variables_of(code)) is None:
            return {}
        advice = f"{DEFAULT_ATTEMPTS[variables]} are recommended"
        return _explained(f"exact; with --attempts A, near maximum likelihood ({advice})")


def _explained(decoder: str) -> dict[str, str]:
    return {"decoder": decoder, "ambiguous": f"near maximum likelihood, {AMBIGUOUS}"}
