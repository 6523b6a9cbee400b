"""Encoding and decoding 5G's small blocks, on the golden model or on the simulated cores."""

from collections.abc import Iterable

from greenmachine.codes.uci import MAX_E, MAX_K, Packet, Request, packet_code
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.engines import make_engine
from greenmachine.sim.model.uci import PacketResults

__all__ = ["Packet", "PacketResults", "Request", "UciEngine"]


class UciEngine:
    """The 5G encoder and decoder. Every engine gives the same results.

    Parameters
    ----------
    engine : str
        ``"model"``; ``"rtl"``, Amaranth's simulator; or ``"compiled"``, which needs a C++ compiler.
    max_e, **options
        Those of ``UciDecoder``. The encoder has the same ``max_e`` and ``lanes``.

    Examples
    --------
    >>> UciEngine().encode([Request(k=1, qm=4, e=8, message=1)])
    ['1yxx1yxx']
    >>> UciEngine().decode([Packet(k=1, qm=4, samples=[-9, -7, 99, 99])]).message.tolist()
    [1]
    """

    def __init__(self, engine: str = "model", *, max_e: int = MAX_E, **options: Option) -> None:
        spec = DecoderSpec.of(packet_code(MAX_K, max_e), core="uci", **options)
        self._engine = make_engine(engine, spec)

    def encode(self, requests: Iterable[Request]) -> list[str]:
        """Encode and rate-match messages.

        Parameters
        ----------
        requests : iterable of Request
            Or of plain tuples.

        Returns
        -------
        list of str
            Each packet, as 0, 1 and the placeholders x and y. It is empty for an impossible K, Qm
            or E.
        """
        return self._engine.encode(requests)

    def decode(self, packets: Iterable[Packet]) -> PacketResults:
        """Decode packets, which may all differ in K, Qm and length.

        Parameters
        ----------
        packets : iterable of Packet
            Or of plain tuples. Their samples are whole numbers that fit ``soft_bits``.

        Returns
        -------
        PacketResults
        """
        return self._engine.decode(iter(packets))
