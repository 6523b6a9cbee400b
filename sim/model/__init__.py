"""The golden model: what every decoder must answer, in plain NumPy."""

from greenmachine.sim.model.decoding import (
    Results,
    code_bit_llr,
    decode,
    encode,
    peak,
    require_decodable,
    scores,
    table,
    transform,
)
from greenmachine.sim.model.inputs import (
    as_messages as as_messages,
    as_words as as_words,
    random_messages as random_messages,
    require_samples as require_samples,
)

__all__ = [
    "Results",
    "code_bit_llr",
    "decode",
    "encode",
    "peak",
    "require_decodable",
    "scores",
    "table",
    "transform",
]
