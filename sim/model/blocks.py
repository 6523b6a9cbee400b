"""The decision of ``--method blocks``: every message's score, with that method's rule for ties.

It takes nothing from the plan but the order of the messages.
"""

import numpy as np
from numpy.typing import NDArray

from greenmachine.design.methods.blocks import require_plan
from greenmachine.sim.model import correlation
from greenmachine.sim.model.base import Arrays, Model, in_chunks
from greenmachine.sim.model.results import Results


class BlocksModel(Model):
    def decode(self, batch: NDArray) -> Results:
        order = np.zeros(1, np.int64)
        for message in require_plan(self.code, hardware=False).ranks:
            order = np.concatenate([order, order ^ message])

        def best(chunk: NDArray) -> Arrays:
            scores = correlation.scores(self.code, chunk, self.soft)[order]
            score = scores.max(axis=0)
            at_best = scores == score
            return {
                "message": order[at_best.argmax(axis=0)],
                "score": correlation.widened(score),
                "ambiguous": np.count_nonzero(at_best, axis=0) > 1,
            }

        return Results(**in_chunks(self.code, best, batch))
