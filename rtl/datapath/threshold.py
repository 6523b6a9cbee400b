"""The reducer that keeps every score above a threshold."""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth import Value

from greenmachine.rtl.datapath.burst import Burst
from greenmachine.rtl.datapath.logic import delay, register
from greenmachine.rtl.datapath.metrics import Scores
from greenmachine.rtl.datapath.stage import Stage


@dataclass(frozen=True)
class Find:
    """A score, which is ``found`` if it is above the threshold."""

    score: Value
    negative: Value
    found: Value


def above(
    parent: Stage, scores: Scores, threshold_of: Callable[[Value, int], Value]
) -> Burst[Find]:
    """Mark each score that is above its word's threshold. The metric must give one for each place.

    ``threshold_of`` gives the oldest word's. It is told when that word's last score is compared,
    and the latency with which its first is.
    """
    stage = parent.part("threshold")
    m, clocks = stage.m, 1 if scores.registered else 2
    done = stage.strobe(scores.burst.valid & scores.burst.last, clocks - 1, "word_compared")
    threshold, finds = threshold_of(done, scores.burst.latency + clocks - 1), []
    for lane, score in enumerate(scores.burst.lanes):
        value = score.value if scores.registered else score.value.registered(m, f"score{lane}")
        finds.append(
            Find(
                register(m, value.value, f"compared_score{lane}"),
                delay(m, score.negative, clocks, f"negative{lane}"),
                register(m, value.value > threshold, f"found{lane}"),
            )
        )
    return scores.burst.followed_by(stage, finds, clocks, "compared")
