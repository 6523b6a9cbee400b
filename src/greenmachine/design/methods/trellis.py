"""Codes with few checks: a search of the syndrome trellis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from greenmachine.codes import Code
from greenmachine.codes.errors import require_power_of_two
from greenmachine.codes.trellis import has_trellis, require_trellis, search_order, widths
from greenmachine.design.limits import MAX_MESSAGE_BITS, MAX_MODEL_BITS
from greenmachine.design.methods.base import Description, Method
from greenmachine.design.options import Option, Outputs, Samples, Shape, options_in
from greenmachine.design.trellis import most_lanes


@dataclass(frozen=True)
class Trellis(Method):
    name = "trellis"
    summary = "searches the syndromes; for n - k up to 16, and the default where k is above 16"
    takes = Method.takes | {"transform_lanes"}

    @classmethod
    def is_default(cls, code: Code, options: Mapping[str, Option]) -> bool:
        """What it lacks is left to the transform, as far as that method's model reaches."""
        lacking = any(options.get(name) for name in (*options_in(Outputs), "iq"))
        return code.k > (MAX_MODEL_BITS if lacking else MAX_MESSAGE_BITS) and has_trellis(code)

    def for_code(self, code: Code) -> Method:
        require_trellis(code)
        return self

    def refusal(self, code: Code, flag: str) -> str:
        return (
            f"{flag} does not apply to --method trellis; the transform has it, for k up to "
            f"{MAX_MESSAGE_BITS}, and {code.name} has k = {code.k}"
        )

    def fit(self, code: Code, samples: Samples, outputs: Outputs, shape: Shape) -> Shape:
        shape = super().fit(code, samples, outputs, shape)
        if shape.transform_lanes is None:
            return shape
        name, most = f"transform lanes for {code.name}", most_lanes(require_trellis(code))
        lanes = require_power_of_two(name, shape.transform_lanes, 1, most)
        return replace(shape, transform_lanes=lanes)

    def describe(self, code: Code) -> Description:
        code = require_trellis(code)
        order, states = search_order(code), widths(code)
        lines = {
            "trellis": f"{sum(states):,} states, and at most {max(states):,} after a position",
            "order": " ".join(map(str, order)),
        }
        trellis = {"states": sum(states), "widest": max(states), "order": order}
        return super().describe(code) | Description(lines, {"plan": None, "trellis": trellis})
