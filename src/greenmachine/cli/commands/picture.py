"""``greenmachine picture``: one image through a noisy channel, in three ways."""

import argparse
import io
import json
import logging
import sys
import warnings

from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError
from PIL.PngImagePlugin import PngInfo
from tqdm import tqdm

from greenmachine.cli import engines, options, paths, specs
from greenmachine.codes import InputError
from greenmachine.design.options import Outputs, options_in
from greenmachine.files.ownership import MARK
from greenmachine.files.writing import replacing
from greenmachine.sim import channels, picture
from greenmachine.sim.picture.planet import planet

_log = logging.getLogger(__name__)

_DEFAULT_POINTS = {"bsc": 0.1, "awgn": 4.0}
_DEFAULT_OUTPUT = "mariner9.png"
_READS = ["PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM"]
_WRITES = ("png", "jpeg", "bmp", "tiff")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", metavar="IMAGE", nargs="?", help="(default: a planet that is drawn for you)")
    add("-o", "--output", metavar="FILE", help=f"(default: {_DEFAULT_OUTPUT})")
    add("--channel", choices=channels.CHANNELS, default="bsc", help="(default: bsc)")
    add("--point", type=float, metavar="X", help="flip probability (0.1), or Eb/N0 in dB (4)")
    add(
        "--size",
        type=options.whole_number(8, 2048),
        default=400,
        metavar="PIXELS",
        help="shrink the image to this on its longer side (default: 400)",
    )
    options.add_seed(parser)
    specs.add_spec(parser, without=["method", "iq", *options_in(Outputs)])
    engines.add_engine(parser, default="compiled")
    options.add_json(parser)


def _read(path: str, size: int) -> NDArray:
    file = io.BytesIO(sys.stdin.buffer.read()) if path == "-" else open(path, "rb")  # noqa: SIM115
    try:
        with file, warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            image = Image.open(file, formats=_READS)
            if max(image.size) > size:
                _log.info("notice: shrinking %s to %d pixels a side; --size sets that", path, size)
            return picture.to_pixels(image, size)
    except UnidentifiedImageError:
        raise InputError(f"{path} is no image in any of {', '.join(_READS)}") from None
    except (OSError, ValueError, SyntaxError, Warning, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def files(args: argparse.Namespace) -> list[paths.Use]:
    if not (named := args.output is not None):
        args.output = _DEFAULT_OUTPUT
    if paths.format_of(args.output) not in _WRITES:
        raise InputError(
            f"-o needs a name that ends in .png, .jpg, .bmp or .tif, not {args.output!r}"
        )
    image = paths.writes("-o", args.output, *_WRITES, named=named)
    return [*paths.reads(args.image), *image, *paths.standard_output()]


def run(args: argparse.Namespace) -> int:
    point = _DEFAULT_POINTS[args.channel] if args.point is None else args.point
    channels.check_point(args.channel, point)
    pixels = _read(args.image, args.size) if args.image else planet(args.size)
    with (
        replacing(args.output) as draft,
        engines.open_engine(args, specs.spec_of(args, "mariner9")) as engine,
        tqdm(total=pixels.size, unit=" pixels", leave=False, disable=None) as bar,
    ):
        panels = picture.send(
            pixels, engine, channel=args.channel, point=point, seed=args.seed, progress=bar.update
        )
        noise = f"The channel flips {100 * point:g}% of the bits."
        if args.channel == "awgn":
            noise = f"Gaussian noise at Eb/N0 = {point:g} dB."
        caption = f"{noise} Decoded by {engines.ENGINES[args.engine]}."
        notes = PngInfo()
        notes.add_text("Comment", MARK)
        drawn = picture.side_by_side(panels, caption)
        drawn.save(draft, paths.format_of(args.output), pnginfo=notes)
    for panel in panels:
        if args.json:
            keys = ("name", "bits_per_pixel", "pixel_errors", "pixel_error_rate")
            print(json.dumps({key: getattr(panel, key) for key in keys} | {"pixels": pixels.size}))
        else:
            print(f"{panel.name:11}{panel.pixel_error_rate:8.3%} of {pixels.size} pixels wrong")
    _log.info("wrote %s", args.output)
    return 0
