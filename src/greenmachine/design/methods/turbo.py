"""Product codes: the columns and the rows are decoded in turns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from greenmachine.codes import Code
from greenmachine.codes.errors import require_power_of_two, require_range
from greenmachine.codes.product import RATIO_BITS, ProductCode, require_product
from greenmachine.design.methods.base import Description, Method
from greenmachine.design.options import Option, Outputs, Samples, Shape, option

DEFAULT_ITERATIONS, MAX_ITERATIONS = 8, 32
_MOST_LANES = 8  # A step's decisions fill at most one byte of the message.


@dataclass(frozen=True)
class Turbo(Method):
    name = "turbo"
    summary = "two transforms on each line's dual, in turns, for product:A and product:A+B"
    exact = False
    scored = False

    iterations: int = option(
        DEFAULT_ITERATIONS,
        f"passes over the columns, and as many over the rows (default: {DEFAULT_ITERATIONS})",
        type=int,
        metavar="I",
    )

    @classmethod
    def is_default(cls, code: Code, options: Mapping[str, Option]) -> bool:
        return isinstance(code, ProductCode)

    def for_code(self, code: Code) -> Method:
        require_product(code)
        return Turbo(require_range("iterations", self.iterations, 1, MAX_ITERATIONS))

    def refusal(self, code: Code, flag: str) -> str:
        return (
            f"{flag} does not apply to {code.name}, whose decoder gives the message and "
            "`converged`, and takes --soft-bits, --lanes and --iterations"
        )

    def fit(self, code: Code, samples: Samples, outputs: Outputs, shape: Shape) -> Shape:
        name = f"lanes for {code.name}"
        return replace(shape, lanes=require_power_of_two(name, shape.lanes, 1, _MOST_LANES))

    def amplitude(self, code: Code, soft_bits: int) -> float:
        return require_product(code).amplitude(soft_bits)

    def describe(self, code: Code) -> Description:
        """Its weights cannot be counted, but the lightest words follow from its lines."""
        code = require_product(code)
        d, lines = code.distance, {"rows": code.row_code, "columns": code.column_code}
        corrects, amplitude = (d - 1) // 2, code.amplitude()
        said = {
            "d": f"{d}, the least distance between words; {code.nearest_words:,} lie that near",
            "corrects": f"{corrects} with an exact decoder, which this is not",
            **{name: f"{line.name}, ({line.n}, {line.k})" for name, line in lines.items()},
            "decoder": f"turbo, in {self.iterations} iterations; this is not maximum likelihood",
            "amplitude": f"{amplitude:g} for a noiseless sample of {RATIO_BITS} bits, and twice "
            "that for each further bit",
        }
        record = {
            "d": d,
            "corrects": corrects,
            "second_coefficient": code.n - 2 * d,
            "weights": None,
            "plan": None,
            **{name: line.name for name, line in lines.items()},
            "decoder": said["decoder"],
            "amplitude": amplitude,
        }
        return Description(said, record)

    def error_bound(self, code: Code, rate_of: Callable[[Code], float]) -> float:
        """No formula bounds an iterative decoder."""
        return 1.0
