"""A simulated board, and the pseudo-terminal behind which it looks like a real one."""

import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from greenmachine.boards.clock import Clock
from greenmachine.boards.design import BoardDesign
from greenmachine.boards.frames import Mark
from greenmachine.boards.gateware.top import Top
from greenmachine.boards.virtual.pins import PASSED, Demodulator, modulate, simulate
from greenmachine.codes import InputError

_QUIET_BYTES = 4  # A board that has sent nothing for as long as these take has nothing to do.


class VirtualBoard:
    """The top that ``build`` puts on a board, from the PLL's output on, at the level of its pins.

    It is switched on at once, and ``passed`` is what its LED shows after the self-test. The UART
    at our end keeps the exact ``baud``, whatever the board's divisor makes of it.
    """

    def __init__(self, design: BoardDesign, clock: Clock, baud: int | None) -> None:
        top = Top(design, clock, baud)
        self.pins = simulate(top)
        self.clocks_a_bit = clock.mhz * 1e6 / baud if baud else 1.0
        self._demodulate = Demodulator(self.clocks_a_bit)
        # A design that wipes has work to do in silence: after a request, and to drop half a one.
        self._wipe_clocks = design.most_wipe_clocks
        self._patience_clocks = top.patience_clocks if design.wipes else 0
        self._in_request = False
        self._clocks_left = 0
        starts = range(0, top.wait_clocks + design.most_clocks(*design.self_test), 256)
        self.passed = any(self.pins(b"\1" * 256)[-1] & PASSED for _ in starts)

    @property
    def idle(self) -> bool:
        return self._clocks_left <= 0

    def step(self, data: bytes = b"") -> bytes:
        """Send ``data``, or else wait as long as a byte takes, and return what the board sent."""
        rx = modulate(data, self.clocks_a_bit) or b"\1" * int(10 * self.clocks_a_bit)
        sent = self._demodulate(self.pins(rx))
        if Mark.START in data or Mark.END in data:
            self._in_request = data.rfind(Mark.START) > data.rfind(Mark.END)
        self._clocks_left -= len(rx)
        if data or sent or not self._demodulate.idle:
            self._clocks_left = _QUIET_BYTES * int(10 * self.clocks_a_bit) + self._wipe_clocks
            self._clocks_left += self._patience_clocks * self._in_request
        return sent

    def serve(self, terminal: int, stop: int | None = None) -> None:
        """Answer on the master side of a terminal, until the descriptor ``stop`` is readable."""
        watched = [terminal] if stop is None else [terminal, stop]
        while True:
            readable, _, _ = select.select(watched, [], [], None if self.idle else 0)
            if stop in readable:
                return
            # One byte at a time, so that even the slowest simulation is never long silent.
            if sent := self.step(os.read(terminal, 1) if readable else b""):
                with suppress(BlockingIOError):  # As on a real line, what nobody reads is lost.
                    os.write(terminal, sent)


@contextmanager
def pseudo_terminal() -> Iterator[tuple[int, str]]:
    """The master's descriptor, and the path for a host to open."""
    if sys.platform == "win32":
        raise InputError("the virtual board needs pseudo-terminals; on Windows, run it under WSL")
    import tty

    # Our own hold on the host's side keeps the terminal alive from one host to the next.
    master, slave = os.openpty()
    try:
        tty.setraw(slave)
        os.set_blocking(master, False)
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)
