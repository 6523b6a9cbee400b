"""The host's side of the serial link: a board, real or virtual, as an engine."""

import errno
import secrets
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import serial
from numpy.typing import ArrayLike, NDArray

from greenmachine.boards.frames import (
    COUNTS,
    CRC_BYTES,
    DEFAULT_BAUD,
    HEADER,
    IDENTITY_BYTES,
    VERSION,
    Frame,
    Identity,
    Kind,
    Mark,
    fingerprint,
)
from greenmachine.codes import CheckFailed, Code, InputError
from greenmachine.codes.samples import sample_bits
from greenmachine.sim import model, tester
from greenmachine.sim.engine import as_samples

__all__ = ["BoardEngine"]

_ATTEMPTS = 24  # Failures in a row. A frame halves with each, so most of them carry one item.
_SILENCES = 3
_CLOCKS_A_BYTE = 80  # The fewest that a board's UART takes.


class _Lost(Exception):
    """No good reply came. The message says what came instead; it is empty for silence."""


class BoardEngine:
    """The cores on a board at ``port``, such as ``/dev/ttyUSB1`` or ``COM4@115200``.

    The part after ``@`` is the baud rate, where the board was not built for the default. The
    board is asked what it holds, which is kept as ``identity``, and a mismatch is refused.
    A lost or damaged frame is sent again, and counted in ``retries``. ``timeout`` is the
    seconds of silence that count as a loss: a board at work is never silent, whatever its clock.

    Use it in a ``with`` block, or call ``close``.
    """

    def __init__(
        self, code: Code, *, soft_bits: int | None = None, port: str, timeout: float = 1.0
    ) -> None:
        sample_bits(soft_bits)
        self.code = code
        self.soft_bits = soft_bits
        self.port = port
        self.retries = 0
        # A random start, so that a reply meant for an earlier host does not pass for ours.
        self._sequence = secrets.randbits(16)
        self._serial = _open(port, timeout)
        try:
            reply = self._request(Kind.IDENTIFY, b"\0", (1, IDENTITY_BYTES), most=1, clocks=0)
            self.identity = Identity.from_bytes(reply)
            self._require_match()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> "BoardEngine":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._serial.close()

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        items = self.identity.pack_messages(model.as_messages(self.code, messages))
        return self.identity.unpack_codewords(self._serve(Kind.ENCODE, items))

    def decode(self, words: ArrayLike) -> model.Results:
        self._require_width()
        items = self.identity.pack_words(as_samples(self.code, words, self.soft_bits))
        return self.identity.unpack_results(self._serve(Kind.DECODE, items))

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
        """Have the chip count the errors in ``words`` random words, at the decoder's full rate.

        ``channel`` is ``"bsc"``, where ``point`` is a flip probability, or ``"awgn"``, where it
        is Eb/N0 in dB. ``progress`` is called with the words of each run as it ends.
        ``greenmachine.sim.tester.predict`` gives the same counts.
        """
        self._require_width()
        if not self.identity.has_tester:
            raise InputError(
                f"the board at {self.port} was built without the tester; measure without "
                "--on-chip, or build for a larger board or with fewer lanes"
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
        clocks = (words + 8) * 4 * (self.code.n + self.code.messages + 64)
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
        while data := self._serial.read(self._serial.in_waiting or 1):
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
        baud = f"{self._serial.baudrate} baud (add @BAUD to the port for another rate)"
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


def _open(port: str, timeout: float) -> Any:
    path, at, rate = port.rpartition("@")
    if not at:
        path, rate = port, str(DEFAULT_BAUD)
    if not rate.isdecimal() or not 0 < int(rate) < 1 << 31:
        raise InputError(f"port {port}: {rate!r} is no baud rate")
    try:
        opened: Any = serial.Serial(
            path, int(rate), timeout=timeout, write_timeout=60, exclusive=True
        )
    except (OSError, ValueError) as error:
        hints = {
            errno.ENOENT: "there is no such port; `python -m serial.tools.list_ports` lists them",
            errno.EACCES: "permission denied; on Linux, join the group dialout",
            errno.EAGAIN: "another program is using it",
        }
        reason = hints.get(getattr(error, "errno", 0), f"it is no usable serial port ({error})")
        raise InputError(f"cannot open {path}: {reason}") from None
    # Else an FTDI bridge holds each reply back for 16 ms. Other ports do not have the setting.
    with suppress(AttributeError, NotImplementedError, ValueError):
        opened.set_low_latency_mode(True)
    return opened
