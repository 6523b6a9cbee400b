"""HQC's whole code: the transform for each inner word, and then Reed-Solomon."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from greenmachine.codes import Code
from greenmachine.codes.facts import facts
from greenmachine.codes.hqc import HqcCode, require_hqc, require_hqc_lanes
from greenmachine.design.methods.base import Description, Method
from greenmachine.design.methods.transform import Transform, describe_plan
from greenmachine.design.options import Option, Outputs, Samples, Shape


@dataclass(frozen=True)
class Concatenated(Method):
    name = "concatenated"
    summary = "the inner code and then Reed-Solomon, for hqc-N:full"
    exact = False
    scored = False
    takes = Method.takes | {"transform_lanes", "wipe"}

    @classmethod
    def is_default(cls, code: Code, options: Mapping[str, Option]) -> bool:
        return isinstance(code, HqcCode)

    def for_code(self, code: Code) -> Method:
        require_hqc(code)
        return self

    def refusal(self, code: Code, flag: str) -> str:
        return (
            f"{flag} does not apply to {code.name}, whose decoder takes real samples and gives "
            "the message alone, with no score"
        )

    def fit(self, code: Code, samples: Samples, outputs: Outputs, shape: Shape) -> Shape:
        code = require_hqc(code)
        shape = replace(shape, lanes=require_hqc_lanes(code, shape.lanes))
        return Transform().fit(code.inner, samples, outputs, shape)

    def describe(self, code: Code) -> Description:
        """Its weights cannot be counted. What it corrects follows from its two parts."""
        code = require_hqc(code)
        inner = facts(code.inner)
        corrects = (code.corrects_symbols + 1) * (inner.corrects + 1) - 1
        outer = {"n": code.symbols, "k": code.message_bytes, "corrects": code.corrects_symbols}
        shape = "Reed-Solomon ({n}, {k}) over GF(256); corrects {corrects} symbols"
        how = "however they fall, by decoding the inner code and then the outer"
        lines = {
            "revision": str(code.revision),
            "d": f"{code.distance}, the least distance between words",
            "corrects": f"{corrects}, {how}",
            "outer": shape.format(**outer),
            "inner": f"{code.inner.name}, ({inner.n}, {inner.k}); corrects {inner.corrects} bits",
        }
        record = {
            "d": code.distance,
            "corrects": corrects,
            "second_coefficient": code.n - 2 * code.distance,
            "weights": None,
            "revision": code.revision.name,
            "outer": outer,
            "inner": code.inner.name,
        }
        return Description(lines, record) | describe_plan(code.inner)

    def error_bound(self, code: Code, rate_of: Callable[[Code], float]) -> float:
        """A word can only be wrong if more of its inner words are than the outer code corrects."""
        from scipy.special import bdtrc  # SciPy takes long to load, and few callers come here.

        code = require_hqc(code)
        return float(bdtrc(code.corrects_symbols, code.symbols, rate_of(code.inner)))
