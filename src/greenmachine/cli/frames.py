"""``decode --core sync``: a capture in, and a line of JSON out for each frame."""

import argparse
import json
import logging
from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice
from typing import TextIO

from numpy.typing import NDArray
from tqdm import tqdm

from greenmachine.cli import word_options
from greenmachine.codes import InputError
from greenmachine.codes.dvbs2 import modcod
from greenmachine.codes.errors import require_range
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.engines.frames import find_frames

_log = logging.getLogger(__name__)


def write_frames(args: argparse.Namespace, spec: DecoderSpec, out: TextIO) -> None:
    if args.engine == "board":
        raise InputError("the link to a board cannot carry the stream of --core sync")
    most = None if args.count is None else require_range("--count", args.count, 1, 1 << 40)
    symbols = found = 0

    def counted() -> Iterator[NDArray]:
        nonlocal symbols
        for piece in word_options.symbols_from(args, spec):
            yield piece
            symbols += len(piece)
            bar.update(len(piece))

    with tqdm(unit=" symbols", unit_scale=True, leave=False, disable=None) as bar:
        for frame in islice(find_frames(args.engine, spec, counted()), most):
            bar.write(json.dumps(asdict(frame) | {"modcod": modcod(frame.message)}), file=out)
            out.flush()  # A live stream's frames are wanted as they come.
            found += 1
    if not found:
        _log.warning(
            "notice: found no frame in %s symbols; each must be one sample, taken at its middle",
            f"{symbols:,}",
        )
