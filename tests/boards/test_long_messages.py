"""Messages of more than 64 bits, with their score, through the link and the tester."""

import numpy as np
import pytest
from helpers import needs

from greenmachine.boards.frames import Kind
from greenmachine.boards.host import BoardEngine
from greenmachine.codes import parse_code
from greenmachine.sim import model, tester
from greenmachine.sim.check.stimulus import make_words

pytestmark = needs("g++")


@pytest.mark.parametrize(
    ("name", "soft_bits"),
    [("parity:67", 3), pytest.param("parity:256", None, marks=pytest.mark.slow)],
)
def test_a_board_gives_what_the_model_gives(name, soft_bits, virtual_board, plug_in):
    port = plug_in(virtual_board(name, soft_bits=soft_bits)).port
    words = make_words(parse_code(name), soft_bits, 12, 0)
    wanted = model.decode(name, words, soft_bits=soft_bits)
    with BoardEngine(name, soft_bits=soft_bits, port=port, timeout=60) as board:
        found = board.decode(words)
        for field in ("message", "score", "ambiguous"):
            assert getattr(found, field).tolist() == getattr(wanted, field).tolist()
        assert (board.encode(wanted.message) == model.encode(name, wanted.message)).all()
        # A host of the first release asks by this type, and gets the messages alone.
        plain = board._serve(Kind.DECODE, board.identity.pack_words(np.asarray(words)))
        assert plain == board.identity.pack_messages(wanted.message)
        run = {"channel": "awgn", "point": 4, "words": 50}
        counts = board.run_tester(**run)
    assert counts == tester.predict(name, soft_bits=soft_bits, **run) and counts.word_errors


@pytest.mark.slow
def test_a_product_code_passes_a_byte_a_beat(virtual_board, plug_in):
    code, rng = parse_code("product:extended-hamming:5"), np.random.default_rng(0)
    port = plug_in(virtual_board(code.name, soft_bits=5, iterations=2)).port
    sent = model.random_messages(code, 3, rng)
    with BoardEngine(code, soft_bits=5, port=port, timeout=60) as board:
        words = board.encode(sent)
        assert (words == model.encode(code, sent)).all()
        samples = np.clip(np.rint(rng.normal(7 - 14.0 * words, 3.5)), -16, 15)
        assert board.decode(samples.astype(int)).message.tolist() == sent.tolist()
