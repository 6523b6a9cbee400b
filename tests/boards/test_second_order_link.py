"""The longest messages of ``rm:2:M``, through the link and the on-chip tester."""

import numpy as np
import pytest
from helpers import needs

from greenmachine.boards.host import BoardEngine
from greenmachine.codes import parse_code
from greenmachine.sim import model, tester
from greenmachine.sim.check.stimulus import make_messages, make_words


@needs("c++")
@pytest.mark.slow
def test_37_bit_messages_and_their_error_counts(virtual_board, plug_in):
    code, port = parse_code("rm:2:8"), plug_in(virtual_board("rm:2:8", attempts=3)).port
    messages, words = make_messages(code, 10, 0), make_words(code, None, 30, 0)
    trial = {"channel": "bsc", "point": 0.2, "words": 100, "seed": 7}
    with BoardEngine(code, port=port, timeout=60) as engine:
        assert np.array_equal(engine.encode(messages), model.encode(code, messages))
        found, counts = engine.decode(words), engine.run_tester(**trial)
    wanted = model.decode(code, words, attempts=3)
    for field in ("message", "score", "ambiguous"):
        assert np.array_equal(getattr(found, field), getattr(wanted, field))
    assert counts == tester.predict(code, attempts=3, **trial) and 0 < counts.word_errors < 100
