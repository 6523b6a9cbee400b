"""The LiteX example, simulated in Icarus."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
from helpers import ROOT, brute_force, needs

from greenmachine.codes import parse_code


@needs("iverilog")
def test_the_example_decodes_packets_between_litexs_own_parts(tmp_path):
    files = runpy.run_path(str(ROOT / "examples/litex_streams.py"))["write"](tmp_path)
    words = np.random.default_rng(0).integers(-8, 8, (40, 32))
    short = 5
    words[short, 24:] = 0
    lines = []
    for number, word in enumerate(words):
        beats = word.reshape(4, 8)[: 3 if number == short else 4]
        for at, samples in enumerate(beats, 1):
            lines.append(f"{at == len(beats):d}" + "".join(f"{s & 15:x}" for s in samples[::-1]))
    (tmp_path / "words.hex").write_text("\n".join(lines))
    bench = Path(__file__).with_name("litex_tb.v")
    compile_ = ["iverilog", f"-Plitex_tb.BEATS={len(lines)}", bench, *files]
    subprocess.run(compile_, cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "-n", "a.out"], cwd=tmp_path, text=True, timeout=120)
    best = brute_force(parse_code("mariner9"), words, soft=True)
    assert [tuple(map(int, line.split())) for line in printed.splitlines()] == [
        (message, score, ambiguous, number == short)
        for number, (message, score, ambiguous, _) in enumerate(best)
    ]
