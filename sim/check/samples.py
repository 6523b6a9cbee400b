"""What the references of all cores that take received words share."""

from amaranth import Shape
from numpy.typing import NDArray

from greenmachine.codes.samples import sample_bits
from greenmachine.sim.bench.payloads import Packets, pack_words
from greenmachine.sim.bench.sliced import Inputs
from greenmachine.sim.check.cases import Reference
from greenmachine.sim.check.stimulus import make_complex_words, make_words


class SampleReference(Reference):
    """For a core that takes received words: ``lanes`` samples of ``soft_bits`` a beat."""

    def stimulus(self, count: int, seed: int) -> NDArray:
        make = make_complex_words if self.iq else make_words
        return make(self.code, self.core.soft_bits, count, seed)

    def send(self, words: NDArray) -> Packets:
        width = sample_bits(self.core.soft_bits)
        words = words.reshape(len(words), self.code.n, 1 + self.iq)
        return Packets.even(
            pack_words(words, self.core.lanes, width, filler=self.filler), len(words)
        )

    def rows(self, words: NDArray) -> tuple[NDArray, Inputs]:
        width = sample_bits(self.core.soft_bits)
        lanes = Shape.cast(self.core.i.payload.shape()).width // width
        return words, Inputs(words[0].size, lanes, width)

    @property
    def soft(self) -> bool:
        return self.core.soft_bits is not None

    @property
    def iq(self) -> bool:
        return getattr(self.core, "iq", False)
