"""The boards. Nearly all that there is to know about one is in its Amaranth platform class."""

import runpy
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from types import SimpleNamespace
from typing import Any, NamedTuple

from amaranth.build import ResourceError
from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icestick import ICEStickPlatform
from amaranth_boards.icesugar import ICESugarPlatform
from amaranth_boards.tang_nano_9k import TangNano9kPlatform
from amaranth_boards.ulx3s import ULX3S_12F_Platform, ULX3S_85F_Platform
from amaranth_boards.upduino_v3 import UpduinoV3Platform

from greenmachine.codes import InputError
from greenmachine.flow.families.catalog import PLATFORMS, part_of
from greenmachine.flow.families.device import Part

__all__ = ["BOARDS", "Board", "find_board"]

_WITHOUT_PLL = {"swg16tr", "cm36", "cm49", "qn84", "cb81", "vq100"}  # Packages of the 1K parts.
# A PLL takes over the input path of these pins, so a clock on one must go straight into it.
_PLL_PADS = {"sg48": ["35"], "uwg30": ["B3"], "tq144": ["49", "129"], "ct256": ["R9", "F7"]}
# The pins of an UltraPlus's constant-current LED driver, by channel.
_RGB_PINS = {"sg48": ["39", "40", "41"], "uwg30": ["A5", "B5", "C5"]}


class Pin(NamedTuple):
    """A package pin, and the top module's port on it."""

    name: str
    port: str
    inverted: bool
    channel: int | None = None
    """That of ``SB_RGBA_DRV``, where the pin is driven by it."""

    @classmethod
    def of(cls, port: Any) -> "Pin":
        """The pin of a platform's port of one bit."""
        return cls(port.io.metadata[0].name, port.io.name, port.invert[0])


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

    @cached_property
    def device(self) -> Part:
        return part_of(self._facts)

    @property
    def uses_oscillator(self) -> bool:
        """Whether the clock is the chip's own, which is too loose for a UART."""
        return self._facts.default_clk == "SB_HFOSC"

    @property
    def clock_pin(self) -> Pin | None:
        if self.uses_oscillator:
            return None
        platform = self.platform()
        return Pin.of(platform.request(platform.default_clk, dir="-"))

    @property
    def reference_mhz(self) -> float:
        return self._facts.default_clk_frequency / 1e6

    @property
    def has_uart(self) -> bool:
        return self._has("uart") and not self.uses_oscillator

    @property
    def pll(self) -> str | None:
        """The PLL primitive that the board's clock can feed."""
        part = self.device
        if part.target != "ice40":
            return {"ecp5": "EHXPLLL", "gowin": "rPLL"}[part.target]
        if part.package in _WITHOUT_PLL:
            return None
        pin = self.clock_pin
        on_pad = pin is not None and pin.name in _PLL_PADS.get(part.package, ())
        return "SB_PLL40_PAD" if on_pad else "SB_PLL40_CORE"

    def request_leds(self, platform: Any) -> list[Any]:
        """The ports of the pass LED and the fail LED, or as many of the two as there are."""
        if self.leds is None and self._has("led_g") and self._has("led_r"):
            return [platform.request(name, 0, dir="-") for name in ("led_g", "led_r")]
        if self.leds is None and self._has("rgb_led"):
            led = platform.request("rgb_led", 0, dir="-")
            if hasattr(led, "g"):  # One with a single pin takes a serial protocol.
                return [led.g, led.r]
        numbers = self.leds or [number for number in (0, 1) if self._has("led", number)]
        return [platform.request("led", number, dir="-") for number in numbers]

    def request_held_high(self, platform: Any) -> list[Any]:
        """The ports that every design must drive high.

        Unless its GPIO 0 is, a ULX3S's ESP32 may load a bitstream of its own over ours.
        """
        if not self._has("esp32"):
            return []
        esp32 = platform.request("esp32", 0, dir="-")
        return [esp32.gpio0] if hasattr(esp32, "gpio0") else []

    def led_pin(self, port: Any) -> Pin:
        """The pin of one of those ports, with the channel that is to sink its current, if any."""
        pin, channels = Pin.of(port), _RGB_PINS.get(self.device.package, [])
        if self.led_driver and pin.inverted and pin.name in channels:
            return pin._replace(channel=channels.index(pin.name))
        return pin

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
        Board("ulx3s-12f", "ULX3S 12F", ULX3S_12F_Platform),
        Board("ulx3s-85f", "ULX3S 85F", ULX3S_85F_Platform),
        Board("tang-nano-9k", "Tang Nano 9K", TangNano9kPlatform),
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
    if not (isinstance(board.platform, type) and issubclass(board.platform, PLATFORMS)):
        raise InputError(
            f"{board.name} is no iCE40 platform class, nor an ECP5 or a Gowin one; for other "
            "FPGAs, use the cores from Amaranth or export them with `greenmachine verilog`"
        )
    try:
        platform = board.platform()
        part_of(platform)
        if not (board.uses_oscillator or (platform.default_clk, 0) in platform.resources):
            raise InputError(f"its default clock, {platform.default_clk}, is on no pin")
        if board.reference_mhz < 1:
            raise InputError("its default clock is below 1 MHz")
        if not board.request_leds(platform) and not board.has_uart:
            raise InputError("it has neither an LED nor a usable UART")
    except (AttributeError, InputError, ResourceError, TypeError, ValueError) as error:
        raise InputError(f"cannot use the board {board.name}: {error}") from None
