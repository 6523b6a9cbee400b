"""The 5G decoder: its size and speed, and its detector beside srsRAN's."""

import json

import numpy as np

from benchmarks.tables import ROOT, Rows, table
from greenmachine.codes.quantizer import quantize
from greenmachine.codes.standards import nr
from greenmachine.codes.uci import DEFAULT_FALSE_ALARM, MAX_E
from greenmachine.flow.report import report
from greenmachine.rtl import UciDecoder
from greenmachine.sim import model
from greenmachine.sim.model import uci

_SHAPES = (
    (1, 1, "hx8k", "ice40"),
    (1, 1, "up5k", "ice40"),
    (4, 8, "hx8k", "ice40"),
    (4, 8, "ecp5-25k", "ecp5"),
)
_PACKETS, _SIGMA = 40_000, 6


@table("uci")
def sizes() -> Rows:
    yield "lanes", "transform lanes", "device", "cells", "block RAMs", "MHz", "least latency"
    for lanes, transform_lanes, device, target in _SHAPES:
        core = UciDecoder(max_e=8192, lanes=lanes, transform_lanes=transform_lanes, target=target)
        found = report(core, device)
        figures = found.logic_cells, found.brams, f"{found.fmax_mhz:.1f}", core.latency
        yield lanes, transform_lanes, device.upper(), *figures


@table("uci-detection")
def detection() -> Rows:
    yield "K", "E", "SNR, dB", "false alarms", "misses", "srsRAN's false alarms", "srsRAN's misses"
    rng = np.random.default_rng(0)
    for row in json.loads((ROOT / "tests/vectors/nr-uci.json").read_text("utf-8"))["detection"]:
        k, e = row["k"], row["e"]
        messages, noise = rng.integers(0, 2**k, _PACKETS), rng.standard_normal((_PACKETS, e))
        signal = 10 ** (row["snr_db"] / 20) * (1.0 - 2 * model.encode(nr(k, e), messages))
        silent, sent = (
            uci.decode(k, 2, quantize(_SIGMA * x, 8), max_e=MAX_E, false_alarm=DEFAULT_FALSE_ALARM)
            for x in (noise, signal + noise)
        )
        missed = ~sent.detected | (sent.message != messages)
        shares = silent.detected.mean(), missed.mean(), row["false_alarm"], row["missed"]
        yield k, e, f"{row['snr_db']:.1f}", *(f"{share:.2%}" for share in shares)
