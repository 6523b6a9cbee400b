"""The cross-check: hardware against the golden model, clock by clock."""

from greenmachine.sim.check.crosscheck import (
    CheckReport,
    Mismatch,
    MismatchError,
    check,
    check_decoder,
)

__all__ = ["CheckReport", "Mismatch", "MismatchError", "check", "check_decoder"]
