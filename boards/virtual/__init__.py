"""A simulated board."""

from greenmachine.boards.virtual.board import (
    VirtualBoard as VirtualBoard,
    pseudo_terminal as pseudo_terminal,
)
