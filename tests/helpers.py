"""What many tests share. Nothing here uses the model's or the cores' arithmetic."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

from greenmachine.codes import LinearCode
from greenmachine.design.spec import DecoderSpec

ROOT = Path(__file__).parent.parent


def vectors(name):
    return json.loads((ROOT / "tests" / "vectors" / f"{name}.json").read_text())


def make_core(kind, code, **options):
    """The core that ``--core KIND`` and these options ask for."""
    from greenmachine.rtl import catalog

    return catalog.make_core(DecoderSpec.of(code, core=kind, **options))


def any_core(kind, **options):
    """A small core of that kind, for a code that it takes."""
    own = {"siso": "extended-hamming:4", "sync": "dvbs2-header"}
    return make_core(kind, own.get(kind, "nr:11:96"), **options)


def make_decoder(code, **options):
    return make_core("decoder", code, **options)


def board_design(code, tester=True, **options):
    from greenmachine.boards.design import BoardDesign

    return BoardDesign(DecoderSpec.of(code, **options), tester)


def bits(text):
    return [int(character) for character in text]


def needs(*programs):
    """Skip a test for want of an outside program, except in CI, where it must fail instead."""
    missing = [program for program in programs if not shutil.which(program)]
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"no {missing}")


def seeded(examples):
    """Settings for a property test. GREENMACHINE_EFFORT multiplies the number of examples."""
    return settings(
        max_examples=examples * int(os.environ.get("GREENMACHINE_EFFORT", "1")),
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def unshrunk(examples):
    """The same where an example takes seconds, so that shrinking would take many minutes."""
    return settings(seeded(examples), phases=[Phase.generate])


def greenmachine(*arguments, **options):
    """Run the command as a user does."""
    command = [sys.executable, "-m", "greenmachine.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def codebook(code):
    """Every codeword; for a linear code, straight from the definition."""
    if not isinstance(code, LinearCode):
        words = [code.codeword(message) for message in range(code.messages)]
        return np.array([[word >> i & 1 for i in range(code.n)] for word in words])
    overlap = np.arange(code.messages)[:, None] & np.array(code.projectors)
    scramble = np.array([code.scramble >> i & 1 for i in range(code.n)])
    return np.bitwise_count(overlap).astype(int) % 2 ^ scramble


def brute_force(code, words, *, soft):
    """``(message, score, ambiguous, runner_up)`` for each word, by trying every codeword."""
    book = codebook(code)
    samples = np.array(words, np.int64) if soft else 1 - 2 * np.array(words, np.int64)
    complement = {(word ^ 1).tobytes(): message for message, word in enumerate(book)}
    results = []
    for scores in samples @ (1 - 2 * book).T:
        best = np.flatnonzero(scores == scores.max()).tolist()
        message = min(best, key=lambda m: (min(m, complement.get(book[m].tobytes(), m)), m))
        results.append((message, int(scores.max()), len(best) > 1, int(np.sort(scores)[-2])))
    return results
