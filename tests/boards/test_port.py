"""pyserial's URLs, against servers on the loopback interface, and its errors on Windows."""

import os
import select
import socket
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import serial
from helpers import codebook, needs
from serial import rfc2217
from serial.urlhandler import protocol_socket

from greenmachine.boards.host import BoardEngine
from greenmachine.codes import InputError, parse_code

CODEWORDS = codebook(parse_code("mariner9")).tolist()


@contextmanager
def terminal_server(path, scheme):
    """Offers the terminal ``path`` to one client. Gives the URL, and the line's settings."""
    line = serial.serial_for_url("loop://")

    def relay():
        with listener.accept()[0] as client, open(path, "r+b", 0, opener=without_control) as port:
            escape = unescape = lambda data: [data]
            if scheme == "rfc2217":
                telnet = rfc2217.PortManager(line, SimpleNamespace(write=client.sendall))
                escape, unescape = telnet.escape, telnet.filter
            while True:
                if port in select.select([client, port], [], [])[0]:
                    client.sendall(b"".join(escape(port.read(4096))))
                elif data := client.recv(4096):
                    port.write(b"".join(unescape(data)))
                else:
                    return

    def without_control(path, flags):
        return os.open(path, flags | os.O_NOCTTY)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(30)
        thread = threading.Thread(target=relay, daemon=True)
        thread.start()
        yield f"{scheme}://127.0.0.1:{listener.getsockname()[1]}", line
        thread.join(30)


@pytest.fixture
def terminal(virtual_board, plug_in):
    return plug_in(virtual_board("mariner9", soft_bits=4)).port


@needs("c++")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's use of threading.
def test_a_board_behind_an_rfc2217_server(terminal):
    with terminal_server(terminal, "rfc2217") as (url, line):
        with BoardEngine("mariner9", port=f"{url}@115200", timeout=20) as board:
            assert board.encode(range(64)).tolist() == CODEWORDS
            assert (board.retries, line.baudrate) == (0, 115200)


@needs("c++")
def test_a_board_behind_a_socket_is_not_read_a_byte_at_a_time(terminal, monkeypatch):
    read, sizes = protocol_socket.Serial.read, []
    monkeypatch.setattr(protocol_socket.Serial, "read", lambda s, n: sizes.append(n) or read(s, n))
    with terminal_server(terminal, "socket") as (url, _):
        with BoardEngine("mariner9", port=url, timeout=20) as board:
            assert board.encode(range(64)).tolist() == CODEWORDS
            assert board.retries == 0
    assert max(sizes) > 4 * 64


@pytest.mark.parametrize("scheme", ["socket", "rfc2217"])
def test_a_server_that_does_not_listen(scheme):
    with socket.socket() as ours, pytest.raises(InputError, match=r"cannot open .* refused"):
        ours.bind(("127.0.0.1", 0))
        BoardEngine("mariner9", port=f"{scheme}://127.0.0.1:{ours.getsockname()[1]}")


def test_an_unknown_scheme():
    with pytest.raises(InputError, match="protocol 'usb' not known"):
        BoardEngine("mariner9", port="usb://0")


@pytest.mark.parametrize(
    ("error", "hint"),
    [
        ("FileNotFoundError(2, 'The system cannot find the file specified.', None, 2)", "no such"),
        ("PermissionError(13, 'Zugriff verweigert', None, 5)", "another program is using it"),
    ],
)
def test_the_errors_of_windows_get_their_hints(monkeypatch, error, hint):
    def fail(self):
        raise serial.SerialException(f"could not open port 'COM4': {error}")

    monkeypatch.setattr(serial.Serial, "open", fail)
    with pytest.raises(InputError, match=f"cannot open COM4: .*{hint}"):
        BoardEngine("mariner9", port="COM4")
