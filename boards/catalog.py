"""The boards. Nearly all that there is to know about one is in its Amaranth platform class."""

import runpy
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from amaranth.build import ResourceError
from amaranth.vendor import LatticeICE40Platform
from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icestick import ICEStickPlatform
from amaranth_boards.icesugar import ICESugarPlatform
from amaranth_boards.upduino_v3 import UpduinoV3Platform

from greenmachine.codes import InputError
from greenmachine.flow.families.ice40 import DEVICES, Device

__all__ = ["BOARDS", "Board", "find_board"]

# nextpnr's name for each part, and the device of the same size.
_PARTS = {
    "iCE40HX1K": ("hx1k", "hx1k"),
    "iCE40LP1K": ("lp1k", "hx1k"),
    "iCE40HX4K": ("hx4k", "hx8k"),
    "iCE40LP4K": ("lp4k", "hx8k"),
    "iCE40HX8K": ("hx8k", "hx8k"),
    "iCE40LP8K": ("lp8k", "hx8k"),
    "iCE40UP5K": ("up5k", "up5k"),
}
_WITHOUT_PLL = {"swg16tr", "cm36", "cm49", "qn84", "cb81", "vq100"}  # Packages of the 1K parts.
# A PLL takes over the input path of these pins, so a clock on one must go straight into it.
_PLL_PADS = {"sg48": ["35"], "uwg30": ["B3"], "tq144": ["49", "129"], "ct256": ["R9", "F7"]}
# The pins of an UltraPlus's constant-current LED driver, by channel.
_RGB_PINS = {"sg48": ["39", "40", "41"], "uwg30": ["A5", "B5", "C5"]}


def pin_name(port: Any) -> str:
    """The package pin of a platform's port of one bit."""
    return port.io.metadata[0].name


@dataclass(frozen=True)
class Board:
    """A board that ``build`` can make a bitstream for.

    Attributes
    ----------
    name : str
        As ``--board`` takes it, and ``build.json`` records it.
    title : str
        As its maker writes it.
    platform : type
        Its Amaranth platform class.
    leds : (int, int), optional
        The numbers of the ``led`` resources for pass and for fail. By default they are the green
        and the red LED, where the platform names any, or else 0 and 1.
    led_driver : bool
        Whether an LED on an iCE40 UltraPlus's RGB pins gets a constant 2 mA, as it must where it
        has no series resistor. Otherwise the pin is a plain output.
    """

    name: str
    title: str
    platform: type[Any]
    leds: tuple[int, int] | None = None
    led_driver: bool = True

    @cached_property
    def _facts(self) -> Any:
        return self.platform()

    @property
    def device(self) -> Device:
        name, size = _PARTS[self._facts.device]
        return replace(DEVICES[size], name=name, package=self._facts.package.lower())

    @property
    def uses_oscillator(self) -> bool:
        """Whether the clock is the chip's own, which is too loose for a UART."""
        return self._facts.default_clk == "SB_HFOSC"

    @property
    def reference_mhz(self) -> float:
        return self._facts.default_clk_frequency / 1e6

    @property
    def has_uart(self) -> bool:
        return self._has("uart") and not self.uses_oscillator

    @property
    def pll(self) -> str | None:
        """The PLL primitive that the board's clock can feed."""
        package = self.device.package
        if package in _WITHOUT_PLL:
            return None
        if not self.uses_oscillator:
            platform = self.platform()
            if pin_name(platform.request(platform.default_clk, dir="-")) in _PLL_PADS.get(
                package, ()
            ):
                return "SB_PLL40_PAD"
        return "SB_PLL40_CORE"

    def request_leds(self, platform: Any) -> list[Any]:
        """The ports of the pass LED and the fail LED, or as many of the two as there are."""
        if self.leds is None and self._has("led_g") and self._has("led_r"):
            return [platform.request(name, 0, dir="-") for name in ("led_g", "led_r")]
        if self.leds is None and self._has("rgb_led"):
            led = platform.request("rgb_led", 0, dir="-")
            return [led.g, led.r]
        numbers = self.leds or [number for number in (0, 1) if self._has("led", number)]
        return [platform.request("led", number, dir="-") for number in numbers]

    def led_channel(self, port: Any) -> int | None:
        """The channel of ``SB_RGBA_DRV`` that is to sink the current of this port's LED, if any."""
        pins = _RGB_PINS.get(self.device.package, [])
        is_led = any(pin_name(port) == pin_name(led) for led in self.request_leds(self.platform()))
        if self.led_driver and is_led and port.invert[0] and pin_name(port) in pins:
            return pins.index(pin_name(port))
        return None

    def _has(self, name: str, number: int = 0) -> bool:
        return (name, number) in self._facts.resources


BOARDS = {
    board.name: board
    for board in (
        Board("icebreaker", "iCEBreaker", ICEBreakerPlatform),
        Board("icestick", "iCEstick", ICEStickPlatform, leds=(4, 0)),
        Board("hx8k", "iCE40-HX8K breakout", ICE40HX8KBEVNPlatform),
        Board("icesugar", "iCESugar", ICESugarPlatform, led_driver=False),
        Board("upduino-v3", "UPduino v3", UpduinoV3Platform),
    )
}
"""The listed boards, by name."""

_OTHER_NAMES = {"hx8k-breakout": "hx8k", "ice40-hx8k-b-evn": "hx8k", "upduino": "upduino-v3"}


def find_board(name: str | Board) -> Board:
    """Look a board up by name, or load a user's own.

    Parameters
    ----------
    name : str or Board
        A key of ``BOARDS``, or ``MODULE:NAME`` or ``FILE.py:NAME``, where ``NAME`` is a platform
        class or a ``Board``. The module or file is run. A ``Board`` is returned as it is.

    Returns
    -------
    Board

    Raises
    ------
    InputError
        If there is no such board, or it has no usable part, clock, or LED or UART.
    """
    if isinstance(name, Board):
        return name
    source, colon, attribute = name.rpartition(":")
    if not colon:
        key = name.lower().replace("_", "-")
        if (key := _OTHER_NAMES.get(key, key)) not in BOARDS:
            raise InputError(
                f"unknown board {name!r}; the boards are {', '.join(BOARDS)}, and a platform "
                "class of your own is named as FILE.py:CLASS or MODULE:CLASS"
            )
        return BOARDS[key]

    try:
        is_file = source.endswith(".py")
        module = SimpleNamespace(**runpy.run_path(source)) if is_file else import_module(source)
    except Exception as error:  # It is the user's code, and may fail in any way.
        raise InputError(f"cannot load {source}: {type(error).__name__}: {error}") from None
    if not hasattr(module, attribute):
        raise InputError(f"{source} defines no {attribute!r}")
    found = getattr(module, attribute)
    board = replace(found, name=name) if isinstance(found, Board) else Board(name, attribute, found)
    _require_usable(board)
    return board


def _require_usable(board: Board) -> None:
    if not (isinstance(board.platform, type) and issubclass(board.platform, LatticeICE40Platform)):
        raise InputError(
            f"{board.name} is no iCE40 platform class; for other FPGAs, use the cores from "
            "Amaranth or export them with `greenmachine verilog`"
        )
    try:
        platform = board.platform()
        if platform.device not in _PARTS:
            raise InputError(f"its part is {platform.device}, not one of {', '.join(_PARTS)}")
        if board.reference_mhz < 1:
            raise InputError("its default clock is below 1 MHz")
        if not board.request_leds(platform) and not board.has_uart:
            raise InputError("it has neither an LED nor a usable UART")
    except (AttributeError, InputError, ResourceError, TypeError) as error:
        raise InputError(f"cannot use the board {board.name}: {error}") from None
