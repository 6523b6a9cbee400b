"""Judging another decoder's results."""

from greenmachine.sim.compare.judge import Mistake, Verdict, compare

__all__ = ["Mistake", "Verdict", "compare"]
