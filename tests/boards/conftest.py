import os
import threading
from contextlib import ExitStack, contextmanager
from functools import cache

import pytest
from helpers import board_design

from greenmachine.boards.catalog import BOARDS
from greenmachine.boards.clock import usable_clocks
from greenmachine.boards.virtual import VirtualBoard, pseudo_terminal


@cache
def _switched_on(code, **options):
    clock = usable_clocks(BOARDS["icebreaker"], 1_000_000)[0]
    return VirtualBoard(board_design(code, **options), clock, 1_000_000)


@pytest.fixture
def virtual_board():
    """Boards stay on from test to test: whatever one test leaves behind, the next must not mind."""
    return _switched_on


class Cable:
    """Stands between a terminal and a board, and does what it is told to the bytes."""

    def __init__(self, board):
        self.board = board
        self.to_board = self.to_host = lambda data: data

    idle = property(lambda self: self.board.idle)
    serve = VirtualBoard.serve

    def step(self, data):
        return self.to_host(self.board.step(self.to_board(data)))


@contextmanager
def _plugged_in(board):
    cable, (stop, stopper) = Cable(board), os.pipe()
    with pseudo_terminal() as (terminal, cable.port):
        thread = threading.Thread(target=cable.serve, args=(terminal, stop))
        thread.start()
        try:
            yield cable
        finally:
            os.close(stopper)
            thread.join()
            os.close(stop)


@pytest.fixture
def plug_in():
    """Puts a board behind a pseudo-terminal, and gives the cable, with its ``port``."""
    with ExitStack() as stack:
        yield lambda board: stack.enter_context(_plugged_in(board))


@pytest.fixture
def nano_20k(tmp_path):
    """A user's platform class for a Tang Nano 20K, as ``--board`` names it."""
    (tmp_path / "nano.py").write_text(
        """
from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth.vendor import GowinPlatform
from amaranth_boards.resources import LEDResources, UARTResource

class Nano(GowinPlatform):
    part, family, default_clk, connectors = "GW2AR-LV18QN88C8/I7", "GW2AR-18C", "clk", []
    io = Attrs(IO_TYPE="LVCMOS33")
    resources = [
        Resource("clk", 0, Pins("4", dir="i"), Clock(27e6), io),
        Resource("rgb_led", 0, Pins("79", dir="o"), io),
        UARTResource(0, rx="70", tx="69", attrs=io),
        *LEDResources(pins="15 16", invert=True, attrs=io),
    ]
"""
    )
    return f"{tmp_path / 'nano.py'}:Nano"
