"""The cores. They know nothing of boards, files or simulators."""

from greenmachine.rtl.accumulator import Accumulator
from greenmachine.rtl.block_decoder import BlockDecoder
from greenmachine.rtl.decoder import Decoder
from greenmachine.rtl.encoder import Encoder
from greenmachine.rtl.hqc.decoder import HqcDecoder
from greenmachine.rtl.hqc.encoder import HqcEncoder
from greenmachine.rtl.list_decoder import ListDecoder
from greenmachine.rtl.peak_finder import PeakFinder
from greenmachine.rtl.product.decoder import ProductDecoder
from greenmachine.rtl.product.encoder import ProductEncoder
from greenmachine.rtl.product.siso import SisoDecoder
from greenmachine.rtl.programmable import ProgrammableDecoder
from greenmachine.rtl.second_order.decoder import SecondOrderDecoder
from greenmachine.rtl.sync.synchronizer import Synchronizer
from greenmachine.rtl.transform import Transform
from greenmachine.rtl.trellis.decoder import TrellisDecoder
from greenmachine.rtl.uci import UciDecoder, UciEncoder

__all__ = [
    "Accumulator",
    "BlockDecoder",
    "Decoder",
    "Encoder",
    "HqcDecoder",
    "HqcEncoder",
    "ListDecoder",
    "PeakFinder",
    "ProductDecoder",
    "ProductEncoder",
    "ProgrammableDecoder",
    "SecondOrderDecoder",
    "SisoDecoder",
    "Synchronizer",
    "Transform",
    "TrellisDecoder",
    "UciDecoder",
    "UciEncoder",
]
