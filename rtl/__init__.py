"""The cores. They know nothing of boards, files or simulators."""

from .decoder import Decoder
from .encoder import Encoder
from .parts import Accumulator, PeakFinder, Transform

__all__ = ["Accumulator", "Decoder", "Encoder", "PeakFinder", "Transform"]
