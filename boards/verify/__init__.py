"""Simulating a finished design at its pins, from the latest netlist that the tools can give."""

from greenmachine.boards.verify.bench import (
    Verification as Verification,
    verifiable_clocks as verifiable_clocks,
    verify_bitstream as verify_bitstream,
)
