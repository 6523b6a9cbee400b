# amaranth: UnusedElaboratable=no
"""The hardware of each method, and of each other kind of core."""

from typing import NamedTuple

from greenmachine.design.spec import DecoderSpec
from greenmachine.rtl.block_decoder import BlockDecoder
from greenmachine.rtl.core import Core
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


class Codec(NamedTuple):
    decoder: type[Core]
    encoder: type[Core] = Encoder


CODECS = {
    "transform": Codec(Decoder),
    "blocks": Codec(BlockDecoder),
    "trellis": Codec(TrellisDecoder),
    "ensemble": Codec(SecondOrderDecoder),
    "concatenated": Codec(HqcDecoder, HqcEncoder),
    "turbo": Codec(ProductDecoder, ProductEncoder),
}
"""By the method's name."""

_OTHERS = (
    Transform,
    ProgrammableDecoder,
    ListDecoder,
    PeakFinder,
    SisoDecoder,
    Synchronizer,
    UciDecoder,
    UciEncoder,
)
OTHER_CORES: dict[str, type[Core]] = {core.kind: core for core in _OTHERS}
"""By the name that ``--core`` takes."""


def make_core(spec: DecoderSpec) -> Core:
    if spec.core in Codec._fields:
        return getattr(CODECS[spec.method.name], spec.core).from_spec(spec)
    return OTHER_CORES[spec.core].from_spec(spec)
