"""The cross-check: hardware against the golden model, clock by clock."""

from greenmachine.sim.check.crosscheck import check, check_decoder
from greenmachine.sim.check.rounds import CheckReport, MismatchError
from greenmachine.sim.check.scoreboard import Mismatch
from greenmachine.sim.check.verilog import check_verilog

__all__ = ["CheckReport", "Mismatch", "MismatchError", "check", "check_decoder", "check_verilog"]
