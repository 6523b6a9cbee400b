"""The Green Machine's own method: score every message by a fast Hadamard transform."""

from dataclasses import dataclass, replace

from greenmachine.codes import Code, InputError
from greenmachine.codes.noncoherent import require_noncoherent
from greenmachine.design.layout import require_lanes
from greenmachine.design.methods.base import Description, Method
from greenmachine.design.options import Outputs, Samples, Shape, options_in
from greenmachine.design.plan import make_plan


@dataclass(frozen=True)
class Transform(Method):
    name = "transform"
    summary = "scores every message; for k up to 16, and in the model up to 20"
    takes = frozenset(options_in(Samples, Outputs, Shape)) - {"width"}

    def fit(self, code: Code, samples: Samples, outputs: Outputs, shape: Shape) -> Shape:
        if samples.iq:
            require_noncoherent(code)
        shape = super().fit(code, samples, outputs, shape)
        if shape.transform_lanes is None:
            return shape
        scores, name = make_plan(code).scores, f"transform lanes for {code.name}"
        return replace(shape, transform_lanes=require_lanes(shape.transform_lanes, scores, name))

    def describe(self, code: Code) -> Description:
        return super().describe(code) | describe_plan(code)


def describe_plan(code: Code) -> Description:
    try:
        plan = make_plan(code)
    except InputError as error:
        return Description({"plan": f"none: {error}"}, {"plan": None})
    return Description({"plan": str(plan)}, {"plan": plan.describe()})
