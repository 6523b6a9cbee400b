"""What ``explore`` rests on: the estimate's error, and the loss of each width."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from benchmarks.tables import Rows, read, table
from greenmachine.cli import specs
from greenmachine.design.cores import CORES
from greenmachine.design.spec import DecoderSpec
from greenmachine.flow.estimate import estimate
from greenmachine.rtl.catalog import make_core
from greenmachine.sim.ber.loss import losses

_ICE40 = ("decoders", "lengths", "lanes", "ice40", "radio", "trellis-size", "second-order-size")
_TABLES = dict.fromkeys((*_ICE40, "blocks", "hqc"), "ice40") | {"ecp5": "ecp5", "gowin": "gowin"}


def measured() -> Iterator[tuple[DecoderSpec, int]]:
    """Each design that the manual's tables name by its flags, with its cells."""
    parser = argparse.ArgumentParser()
    parser.add_argument("code")
    specs.add_spec(parser, CORES)
    for name, target in _TABLES.items():
        for row in read(name):
            if not (design := next(iter(row.values()))).startswith("`"):
                continue
            words = [*design.strip("`").split(), "--target", target]
            samples = row.get("samples", "hard" if name == "hqc" else "4-bit")
            words += ["--soft-bits", samples.removesuffix("-bit")] * (samples != "hard")
            words += ["--method", "trellis"] * (name == "trellis-size")
            for option in row.keys() & {"lanes", "attempts"}:
                words += [f"--{option}", row[option]]
            yield specs.spec_of(parser.parse_args(words)), int(row["cells"].replace(",", ""))


def estimate_errors() -> dict[str, list[float]]:
    errors = defaultdict(list)
    for spec, cells in dict(measured()).items():
        errors[spec.shape.target].append(estimate(make_core(spec)).logic_cells / cells - 1)
    return errors


@table("estimate")
def estimate_rows() -> Rows:
    yield "family", "designs", "lowest error", "highest error", "mean size of the error"
    for target, errors in estimate_errors().items():
        extremes = (f"{error:+.0%}" for error in (min(errors), max(errors)))
        yield f"`{target}`", len(errors), *extremes, f"{np.mean(np.abs(errors)):.0%}"


@table("widths")
def width_rows() -> Rows:
    yield "samples", "Eb/N0 needed", "loss"
    for loss in islice(losses(DecoderSpec.of("mariner9"), errors=5000), 5):
        width = f"{loss.soft_bits}-bit" if loss.soft_bits else "hard"
        yield width, f"{loss.ebn0_db:.2f} dB", f"{loss.loss_db:.2f} ± {loss.spread_db:.2f} dB"
