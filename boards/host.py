"""The host's side of the serial link: a board, real or virtual, as an engine."""

import secrets
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from greenmachine.boards.frames import (
    COUNTS,
    CRC_BYTES,
    HEADER,
    IDENTITY_BYTES,
    VERSION,
    Frame,
    Identity,
    Kind,
    Mark,
    fingerprint,
)
from greenmachine.boards.port import Port
from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import model, tester
from greenmachine.sim.model.decoders import make_model

__all__ = ["BoardEngine"]

_ATTEMPTS = 24  # Failures in a row. A frame halves with each, so most of them carry one item.
_SILENCES = 3
_CLOCKS_A_BYTE = 80  # The fewest that a board's UART takes.


class _Lost(Exception):
    """No good reply came. The message says what came instead; it is empty for silence."""


class BoardEngine:
    """The cores on a board, over the serial link. Use it in a ``with`` block, or call ``close``.

    Parameters
    ----------
    code : Code or str
        The board is asked what it holds, and another code is refused.
    soft_bits : int, optional
        The width of a sample that the board was built for; ``None`` for hard bits.
    port : str
        A device, such as ``/dev/ttyUSB1`` or ``COM4``, or a pyserial URL, such as
        ``rfc2217://host:2217``. Add ``@115200`` for a board built with that baud rate.
    timeout : float
        The seconds of silence that count as a loss. A board at work is never silent.

    Attributes
    ----------
    identity : Identity
        What the board holds.
    retries : int
        How many frames were lost or damaged, and sent again.

    Raises
    ------
    InputError
        If the port cannot be opened, the board does not answer, or it holds something else.
    CheckFailed
        If the board has failed its self-test.
    """

    def __init__(
        self, code: Code | str, *, soft_bits: int | None = None, port: str, timeout: float = 1.0
    ) -> None:
        self._model = make_model(DecoderSpec.of(code, soft_bits=soft_bits))
        self.code, self.soft_bits = self._model.code, soft_bits
        self.port = port
        self.retries = 0
        # A random start, so that a reply meant for an earlier host does not pass for ours.
        self._sequence = secrets.randbits(16)
        self._serial = Port(port, timeout)
        try:
            reply = self._request(Kind.IDENTIFY, b"\0", (1, IDENTITY_BYTES), most=1, clocks=0)
            self.identity = Identity.from_bytes(reply)
            self._require_match()
            bytewise = not self._model.spec.method.scored
            self.identity = replace(self.identity, k=self.code.k, bytewise=bytewise)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "BoardEngine":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the port."""
        self._serial.close()

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Encode on the board.

        Parameters
        ----------
        messages : array of int, shape (words,)

        Returns
        -------
        array of bits, shape (words, n)
        """
        items = self.identity.pack_messages(model.as_messages(self.code, messages))
        return self.identity.unpack_codewords(self._serve(Kind.ENCODE, items))

    def decode(self, words: ArrayLike) -> model.Results:
        """Decode on the board.

        Parameters
        ----------
        words : array, shape (words, n)
            Hard bits, or samples of ``soft_bits`` bits.

        Returns
        -------
        Results
            With no ``runner_up``. For HQC's whole code, the messages alone.
        """
        self._require_width()
        items = self.identity.pack_words(self._model.samples(words))
        return self.identity.unpack_results(self._serve(self.identity.decoding, items))

    def run_tester(
        self,
        *,
        channel: str,
        point: float,
        words: int,
        seed: int = 0,
        scale: float | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> tester.Counts:
        """Have the chip count the errors in random words, at the decoder's full rate.

        Parameters
        ----------
        channel, point, words, seed, scale
            As for ``greenmachine.sim.tester.predict``, which gives the same counts.
        progress : callable, optional
            Called with the number of words in each run, as it ends.

        Returns
        -------
        Counts
        """
        self._require_width()
        if not self.identity.has_tester:
            raise InputError(
                f"the board at {self.port} was built without the tester; measure without --on-chip"
                + (
                    ""
                    if self.identity.bytewise
                    else ", or build for a larger board or with fewer lanes"
                )
            )
        noise = tester.plan_noise(self.code, self.soft_bits, channel, point, scale)
        word_errors = bit_errors = 0
        for count, settings in tester.plan_runs(self.identity.tester, noise, words, seed):
            wrong_words, wrong_bits = COUNTS.unpack(self._serve(Kind.TEST, settings, count))
            word_errors += wrong_words
            bit_errors += wrong_bits
            if progress:
                progress(count)
        return tester.Counts(words, word_errors, bit_errors, noise.scale)

    def _require_match(self) -> None:
        held = self.identity
        if held.fingerprint != fingerprint(self.code):
            raise InputError(
                f"the board at {self.port} holds {held.name} ({held.n},{held.k}), which is not "
                f"{self.code.name} ({self.code.n},{self.code.k}); build and program that code"
            )
        if not held.self_test_passed:
            raise CheckFailed(
                f"the board at {self.port} failed its self-test; build it with a lower --clock"
            )
        if self.soft_bits is not None:  # Without it the caller may only encode, which any can.
            self._require_width()

    def _require_width(self) -> None:
        if self.identity.soft_bits != self.soft_bits:
            held, asked = (
                f"{bits}-bit samples (--soft-bits {bits})" if bits else "hard bits"
                for bits in (self.identity.soft_bits, self.soft_bits)
            )
            raise InputError(f"the board at {self.port} takes {held}, not {asked}")

    def _serve(self, kind: Kind, items: bytes, words: int = 1) -> bytes:
        # Far more than any decoder takes: this only bounds the wait for one that has hung.
        clocks = (words + 8) * 4 * (self.code.n + min(self.code.messages, 1 << 20) + 64)
        sizes, most = self.identity.item_bytes[kind], self.identity.most_items(kind)
        return self._request(kind, items, sizes, most=most, clocks=clocks)

    def _request(
        self, kind: Kind, items: bytes, sizes: tuple[int, int], *, most: int, clocks: int
    ) -> bytes:
        """The replies to ``items``, in as many frames and attempts as it takes."""
        replies, sent, length = bytearray(), 0, most
        losses: list[str] = []
        while sent < len(items):
            payload = items[sent : sent + length * sizes[0]]
            count = len(payload) // sizes[0]
            self._sequence = self._sequence + 1 & 0xFFFF
            request = Frame(kind, self._sequence, count, payload)
            try:
                replies += self._exchange(request, count * sizes[1], count * clocks)
            except _Lost as loss:
                losses.append(str(loss))
                self._give_up_after(losses)
                self.retries += 1
                length = max(count // 2, 1)
            except OSError as error:
                raise InputError(f"lost the board at {self.port}: {error}") from None
            else:
                losses.clear()
                sent += len(payload)
                length = min(length + length // 4 + 1, most)
        return bytes(replies)

    def _exchange(self, request: Frame, reply_bytes: int, clocks: int) -> bytes:
        wire = request.to_wire()
        self._serial.write(wire)
        # Something that talks without end must not keep us listening. What is left of a reply
        # to an earlier request may come first.
        patience = 4 * (len(wire) + reply_bytes) + clocks // _CLOCKS_A_BYTE + 8192
        septets, heard = bytearray(), 0
        whole = len(request._replace(payload=bytes(reply_bytes)).to_wire()) - 1  # After `START`.
        while data := self._serial.read(max(whole - len(septets), 1)):
            for byte in data:
                if byte < 0x80:
                    septets.append(byte)
                elif byte == Mark.START:
                    septets.clear()
                elif byte == Mark.DAMAGED:
                    raise _Lost("the board reports damaged requests")
                elif byte == Mark.REFUSED:
                    raise _Lost(f"the board refuses requests of link version {VERSION}")
                elif byte == Mark.END and len(septets) > HEADER.size + CRC_BYTES:
                    reply = Frame.from_septets(bytes(septets))
                    septets.clear()
                    if reply is None:
                        raise _Lost("its replies are damaged")
                    if reply.sequence != request.sequence:
                        continue
                    if reply._replace(payload=request.payload) != request:
                        raise _Lost("its replies do not match the requests")
                    if len(reply.payload) != reply_bytes:
                        raise _Lost("its replies have the wrong length")
                    return reply.payload
            heard += len(data)
            if heard > patience:
                raise _Lost("it keeps sending, but no reply")
        raise _Lost("its replies break off" if heard else "")

    def _give_up_after(self, losses: list[str]) -> None:
        baud = f"{self._serial.baud} baud (add @BAUD to the port for another rate)"
        if losses[-_SILENCES:] == [""] * _SILENCES:
            raise InputError(
                f"no answer from {self.port} in {_SILENCES * self._serial.timeout:g} seconds. "
                f"Is the board programmed, with its pass LED lit, and built for {baud}? "
                "Of a board's two ports, the UART is usually the second"
            )
        if len(losses) >= _ATTEMPTS:
            cause = max(filter(None, losses), key=losses.count)
            raise InputError(
                f"gave up on {self.port} after {_ATTEMPTS} attempts: {cause}. Check the cable, "
                f"and that the board holds a bitstream of this release, built for {baud}"
            )
