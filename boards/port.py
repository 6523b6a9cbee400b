"""The host's serial port: a device, or any of pyserial's URLs."""

import errno
import time
from contextlib import suppress
from typing import Any

import serial

from greenmachine.boards.frames import DEFAULT_BAUD
from greenmachine.codes import InputError

_POLL_SECONDS = 0.02
_WRITE_SECONDS = 60
_ABSENT = "there is no such port; `python -m serial.tools.list_ports` lists them"
_IN_USE = "another program is using it"
_HINTS = {
    errno.ENOENT: _ABSENT,
    errno.EACCES: "permission denied; on Linux, join the group dialout",
    errno.EAGAIN: _IN_USE,
    errno.EBUSY: _IN_USE,
}
# On Windows pyserial gives no errno, only the system's error within its message.
_WINDOWS_HINTS = {"FileNotFoundError(": _ABSENT, "PermissionError(": _IN_USE}


class Port:
    """An open port, named ``PATH``, ``URL``, or either with ``@BAUD``.

    ``timeout`` is the seconds of silence after which ``read`` gives up.
    """

    def __init__(self, name: str, timeout: float) -> None:
        path, at, rate = name.rpartition("@")
        if not at:
            path, rate = name, str(DEFAULT_BAUD)
        if not rate.isdecimal() or not 0 < int(rate) < 1 << 31:
            raise InputError(f"port {name}: {rate!r} is no baud rate")
        self.baud, self.timeout = int(rate), timeout
        try:
            self._serial: Any = serial.serial_for_url(
                path,
                self.baud,
                timeout=min(timeout, _POLL_SECONDS),
                # That handler refuses a write timeout; its socket has one.
                write_timeout=None if path.lower().startswith("rfc2217://") else _WRITE_SECONDS,
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot open {path}: {_hint(error)}") from None
        # Else an FTDI bridge holds each reply back for 16 ms. Other ports do not have the setting.
        with suppress(AttributeError, NotImplementedError, ValueError):
            self._serial.set_low_latency_mode(True)

    def write(self, data: bytes) -> None:
        self._serial.write(data)

    def read(self, expected: int) -> bytes:
        """The ``expected`` bytes, or those that come soon, or none after a silence.

        The caller says how many, as ``in_waiting`` cannot: on ``socket://`` it is at most 1.
        """
        deadline = time.monotonic() + self.timeout
        while True:
            is_last_try = time.monotonic() >= deadline
            if (data := self._serial.read(expected)) or is_last_try:
                return data

    def close(self) -> None:
        self._serial.close()


def _hint(error: Exception) -> str:
    on_windows = (hint for text, hint in _WINDOWS_HINTS.items() if text in str(error))
    other = f"it is no usable serial port ({error})"
    return _HINTS.get(getattr(error, "errno", 0)) or next(on_windows, other)
