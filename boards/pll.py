"""The arithmetic of each family's PLL."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product

Dividers = tuple[int, int, int]
Range = tuple[float, float]


@dataclass(frozen=True)
class Pll:
    """The values that a PLL's three dividers take, and its limits in MHz.

    ``ratios`` gives, for the dividers, the frequencies of the phase detector, the VCO and the
    output, as multiples of the reference.
    """

    dividers: tuple[Sequence[int], Sequence[int], Sequence[int]]
    ratios: Callable[[int, int, int], tuple[float, float, float]]
    phase_detector: Range
    vco: Range
    output: Range

    def settings(self, reference_mhz: float, tolerance: float) -> Iterator[tuple[Dividers, float]]:
        """The dividers that keep to the limits, and their MHz. The best for jitter come first."""
        limits = [
            (low / (1 - tolerance), high / (1 + tolerance))
            for low, high in (self.phase_detector, self.vco, self.output)
        ]
        for dividers in product(*self.dividers):
            mhz = [reference_mhz * ratio for ratio in self.ratios(*dividers)]
            if all(low <= f <= high for f, (low, high) in zip(mhz, limits, strict=True)):
                yield dividers, round(mhz[-1], 9)


def _rpll(phase_detector: Range, vco: Range) -> Pll:
    """A Gowin's, whose dividers are IDIV_SEL, FBDIV_SEL and ODIV_SEL."""
    return Pll(
        (range(64), range(64), (2, 4, 8, 16, 32, 48, 64)),
        lambda i, fb, o: (1 / (i + 1), (fb + 1) / (i + 1) * o, (fb + 1) / (i + 1)),
        phase_detector,
        vco,
        output=(16, 400),
    )


PLLS = {
    # DIVR, DIVF and DIVQ.
    "ice40": Pll(
        (range(16), range(128), range(1, 7)),
        lambda r, f, q: (1 / (r + 1), (f + 1) / (r + 1), (f + 1) / (r + 1) / 2**q),
        phase_detector=(10, 133),
        vco=(533, 1066),
        output=(16, 275),
    ),
    # CLKI_DIV, CLKOP_DIV and CLKOS_DIV. The phase detector can go lower, with more jitter.
    "ecp5": Pll(
        (range(1, 17), range(1, 81), range(1, 51)),
        lambda i, op, os: (1 / i, op / i, op / i / os),
        phase_detector=(10, 400),
        vco=(400, 800),
        output=(16, 400),
    ),
    "gw1nr-9": _rpll(phase_detector=(3, 400), vco=(400, 1200)),  # Of grade C6/I5.
    "gw2a-18": _rpll(phase_detector=(3, 500), vco=(500, 1250)),  # Of grade C8/I7.
}
"""By the family's target, or by the device where those of a family differ."""
