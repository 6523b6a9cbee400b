"""Sending a picture as Mariner 9 did: six bits a pixel, and one codeword for each."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import matplotlib
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont, ImageOps

from greenmachine.codes import InputError, repetition
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim import channels, model
from greenmachine.sim.engines import Engine, ModelEngine

PIXEL_BITS = 6
WHITE = (1 << PIXEL_BITS) - 1
_STEP = 4096  # Pixels sent at a time.


@dataclass(frozen=True)
class Panel:
    """A picture as it was received, and the share of its pixels that are wrong."""

    name: str
    title: str
    bits_per_pixel: int
    pixels: NDArray[np.uint8]
    pixel_errors: int

    @property
    def pixel_error_rate(self) -> float:
        return self.pixel_errors / self.pixels.size


def to_pixels(image: Image.Image, size: int) -> NDArray[np.uint8]:
    """``image`` upright, on white, at most ``size`` on a side, and in 64 shades of grey."""
    image.draft("L", (size, size))
    image = ImageOps.exif_transpose(image) or image
    if image.mode.startswith(("I", "F")):  # Pillow would clip these to 255, not scale them.
        values = np.nan_to_num(np.asarray(image, np.float32), posinf=0).clip(0)
        peak = float(values.max())
        full = next((top for top in (1, 255, 65535) if peak <= top), peak)
        image = Image.fromarray(np.rint(values * (255 / full)).astype(np.uint8))
    image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
    image = image.convert("L")
    image.thumbnail((size, size))
    return np.asarray(image) >> 8 - PIXEL_BITS


def send(
    pixels: NDArray[np.uint8],
    engine: Engine,
    *,
    channel: str,
    point: float,
    seed: int = 0,
    progress: Callable[[int], object] | None = None,
) -> list[Panel]:
    """The picture uncoded, with each bit sent five times, and through ``engine``'s decoder."""
    if engine.code.messages != WHITE + 1:
        raise InputError(f"a pixel needs a code of 64 messages, which {engine.code.name} is not")

    def repeated(times: int) -> Engine:
        return ModelEngine(DecoderSpec.of(repetition(times), soft_bits=engine.soft_bits))

    ways = [
        ("uncoded", "No code", repeated(1)),
        ("repetition", "Each bit five times", repeated(5)),
        ("hadamard", "Hadamard (32, 6)", engine),
    ]
    panels = []
    for (name, title, decoder), rng in zip(ways, np.random.default_rng(seed).spawn(3), strict=True):
        code, soft_bits = decoder.code, decoder.soft_bits
        scale = channels.choose_scale(code, channel, point, soft_bits) if soft_bits else None
        shifts = np.arange(0, PIXEL_BITS, code.k)
        received = []
        for start in range(0, pixels.size, _STEP):
            part = pixels.ravel()[start : start + _STEP]
            words = model.encode(code, part[:, None] >> shifts & code.messages - 1)
            values = channels.transmit(code, words, channel=channel, point=point, rng=rng)
            messages = decoder.decode(channels.to_samples(values, soft_bits, scale)).message
            received.append((messages.reshape(len(part), -1) << shifts).sum(axis=1))
            if progress and decoder is engine:
                progress(len(part))
        result = np.concatenate(received).astype(np.uint8).reshape(pixels.shape)
        errors = int(np.count_nonzero(result != pixels))
        panels.append(Panel(name, title, code.n * len(shifts), result, errors))
    return panels


def side_by_side(panels: list[Panel], caption: str) -> Image.Image:
    """The panels in a row, each with its pixel error rate, above ``caption``."""
    height, width = panels[0].pixels.shape
    zoom = max(-(-300 // max(width, height)), 1)
    height, width = height * zoom, width * zoom
    column, gap = max(width, 300), 16
    unit = max(column // 24, 14)
    size = len(panels) * (column + gap) + gap, height + 2 * gap + 6 * unit
    sheet = Image.new("L", size, 24)
    pen = ImageDraw.Draw(sheet)

    def write(x: float, y: float, text: str, face: str, points: float, shade: int) -> None:
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{face}.ttf")
        pen.text((x, y), text, shade, ImageFont.truetype(str(path), round(points)), anchor="mm")

    for number, panel in enumerate(panels):
        middle, top = gap + number * (column + gap) + column // 2, gap + 2 * unit
        grey = (panel.pixels.astype(np.uint16) * 255 // WHITE).astype(np.uint8)
        picture = Image.fromarray(grey.repeat(zoom, 0).repeat(zoom, 1))
        sheet.paste(picture, (middle - width // 2, top))
        write(middle, gap + 0.6 * unit, panel.title, "DejaVuSans-Bold", 1.2 * unit, 255)
        facts = f"{panel.bits_per_pixel} bits a pixel, {100 * panel.pixel_error_rate:.3g}% wrong"
        write(middle, top + height + 1.3 * unit, facts, "DejaVuSans", 1.1 * unit, 240)
    write(size[0] / 2, size[1] - gap - 0.5 * unit, caption, "DejaVuSans", 0.95 * unit, 165)
    return sheet
