"""Codes with codewords on disjoint positions: small transforms, and sums of their magnitudes."""

from dataclasses import dataclass, replace

from greenmachine.codes import Code, LinearCode
from greenmachine.codes.code import require_linear
from greenmachine.design.blocks.layout import lay_out_blocks
from greenmachine.design.blocks.plan import BlockPlan, plan_blocks
from greenmachine.design.layout import require_lanes
from greenmachine.design.limits import MAX_MESSAGE_BITS, require_few_messages
from greenmachine.design.methods.base import Description, Method
from greenmachine.design.options import Outputs, Samples, Shape
from greenmachine.design.plan import make_plan

_WORTH_SAYING = 0.7  # Of the transform's operations.


@dataclass(frozen=True)
class Blocks(Method):
    name = "blocks"
    summary = "the transform's scores in fewer operations, by codewords on disjoint positions"
    takes = Method.takes | {"transform_lanes", "wipe"}

    def for_code(self, code: Code) -> Method:
        require_linear(code, "blocks")
        return self

    def refusal(self, code: Code, flag: str) -> str:
        return f"{flag} does not apply to --method blocks; --method transform has it"

    def fit(self, code: Code, samples: Samples, outputs: Outputs, shape: Shape) -> Shape:
        shape = super().fit(code, samples, outputs, shape)
        if shape.transform_lanes is None:
            return shape
        cosets, name = require_plan(code, hardware=True).cosets, f"transform lanes for {code.name}"
        return replace(shape, transform_lanes=require_lanes(shape.transform_lanes, cosets, name))

    def describe(self, code: Code) -> Description:
        plan = require_plan(code, hardware=False)
        lines = {"plan": str(plan), "ties": " ".join(map(str, plan.ranks))}
        return super().describe(code) | Description(lines, {"plan": plan.describe()})

    @classmethod
    def remarks(cls, code: Code) -> dict[str, str]:
        """Blocks can only gain where the transform runs many times a word."""
        if not isinstance(code, LinearCode) or code.k > MAX_MESSAGE_BITS:
            return {}
        if not (whole := make_plan(code)).mask_bits:
            return {}
        if len((plan := plan_blocks(code)).signs) < 2:
            return {}
        layout = lay_out_blocks(plan, lanes=4)
        # For each score a negation, the butterflies, a magnitude and a comparison; the last
        # butterfly and the first comparison are one adder.
        ours, theirs = layout.operators * layout.table.steps, whole.scores * (whole.order + 2)
        if ours > _WORTH_SAYING * theirs:
            return {}
        return {
            "blocks": f"--method blocks takes about {ours:,} operations a word, where the "
            f"transform takes {theirs:,}. It gives the same scores, but breaks ties another way"
        }


def require_plan(code: Code, *, hardware: bool) -> BlockPlan:
    """The plan of ``code``, or a refusal if it has too many messages."""
    require_few_messages(code, hardware=hardware)
    return plan_blocks(require_linear(code, "blocks"))
