"""The cores. They know nothing of boards, files or simulators."""

from .decoder import Decoder
from .encoder import Encoder
from .list_decoder import ListDecoder
from .parts import Accumulator, PeakFinder, Transform
from .programmable import ProgrammableDecoder

__all__ = [
    "Accumulator",
    "Decoder",
    "Encoder",
    "ListDecoder",
    "PeakFinder",
    "ProgrammableDecoder",
    "Transform",
]
