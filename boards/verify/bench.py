"""The testbench of a finished design, and the judging of what it saw at the pins."""

import logging
import re
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from greenmachine.boards.catalog import Board
from greenmachine.boards.clock import BAUD_TOLERANCE, Clock
from greenmachine.boards.frames import Frame, Kind, Mark
from greenmachine.boards.placement import Placement
from greenmachine.boards.verify import ecp5, gowin, ice40, routed
from greenmachine.codes import CheckFailed
from greenmachine.flow.tools.programs import find_program, run_program

_ROUTED = {"ecp5": ecp5.CELLS, "gowin": gowin.CELLS}
_WORD_BYTES = 64  # Of received words to send; the self-test has decoded many more.
_BLOCK_RAM_NS = 3000
_LEDS = ("passed", "failed")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Verification:
    """The words whose answers over the UART were the model's, and a bit's time on its pin."""

    encoded: int
    decoded: int
    bit_time_ns: float | None


def verifiable_clocks(board: Board, clocks: list[Clock]) -> list[Clock]:
    """Those of ``clocks`` with which a bitstream can be simulated here, or a refusal."""
    for program in ("iverilog", "vvp"):
        find_program(program, "--verify needs it; on Debian or Ubuntu: apt install iverilog")
    return ice40.readable_clocks(board, clocks) if board.device.target == "ice40" else clocks


def verify_bitstream(placed: Placement) -> Verification:
    """Raise ``CheckFailed`` unless what was built behaves as its design should."""
    _log.info("simulating at the pins")
    design, clock, baud, pins = placed.design, placed.clock, placed.baud, placed.pins
    exchanges = []
    if baud:
        fewest = 1 if design.identity.bytewise else 2  # Such a word takes minutes.
        words = max(_WORD_BYTES // design.identity.item_bytes[Kind.DECODE][0], fewest)
        lengths = {Kind.IDENTIFY: 1, Kind.ENCODE: fewest, design.identity.decoding: min(words, 8)}
        exchanges = [design.sample_exchange(*request) for request in lengths.items()]
    chip, connections = _netlist(placed)

    script = b"".join(request.to_wire() for request, _ in exchanges)
    bit_ns, clock_ns = 1e9 / (baud or 1e6), 1e3 / clock.mhz
    self_test_ns = 2e3 * clock.wait_us + design.most_clocks(*design.self_test) * clock_ns
    wire_bytes = len(script) + sum(len(reply.to_wire()) for _, reply in exchanges)
    serving_ns = sum(design.most_clocks(*exchange) for exchange in exchanges) * clock_ns
    macros = {
        "CONNECTIONS": ", ".join(f".{port}({net})" for port, net in connections.items()),
        "REFERENCE_NS": 1e3 / clock.reference_mhz,
        "PLL_ON_PAD": int(clock.pll == "SB_PLL40_PAD"),
        "BIT_NS": bit_ns,
        "SELF_TEST_NS": self_test_ns,
        "LIMIT_NS": self_test_ns + serving_ns + 20 * wire_bytes * bit_ns + 1e3,
        "SCRIPT_BYTES": len(script),
        "HAS_LED": int("passed" in pins),
        **{
            f"{led.upper()}_INVERTED": f"1'b{led in pins and pins[led].inverted:d}" for led in _LEDS
        },
        **{mark.name: mark.value for mark in Mark},
    }
    bench = (resources.files("greenmachine.boards.verify") / "bench.v").read_text("utf-8")
    defines = "".join(f"`define {name} {value}\n" for name, value in macros.items())
    (placed.folder / "script.hex").write_text((script + b"\0").hex("\n") + "\n", encoding="utf-8")
    seen = [line.split() for line in simulate(placed.folder, defines + bench + chip).splitlines()]

    def events(name: str) -> list[list[str]]:
        return [line[1:] for line in seen if line[:1] == [name]]

    if clock.pll:
        _check_clock(events("period"), clock)
    if "passed" in pins:
        _check_leds(events("leds"), "failed" in pins)
    if not baud:
        return Verification(0, 0, None)
    _check_replies(events("byte"), exchanges)
    bit_time = _check_bit_time(events("byte"), bit_ns)
    return Verification(exchanges[1][0].length, exchanges[2][0].length, bit_time)


def _netlist(placed: Placement) -> tuple[str, dict[str, str]]:
    """The module ``chip``, and the bench's net for each of its ports."""
    pins = {f"{name}_pin" if name in _LEDS else name: pin for name, pin in placed.pins.items()}
    if reference := placed.board.clock_pin:
        pins["reference"] = reference
    if (target := placed.board.device.target) == "ice40":
        return ice40.recover(placed.folder, placed.board, pins)
    verilog = routed.to_verilog(placed.folder / "routed.json", _ROUTED[target])
    return verilog, {pin.port: net for net, pin in pins.items()}


def simulate(folder: Path, verilog: str) -> str:
    """Run the module ``bench`` of ``verilog``, with the models of the hard blocks."""
    models = (resources.files("greenmachine.boards.verify") / "models.v").read_text("utf-8")
    (folder / "bench.v").write_text(models + verilog, encoding="utf-8")
    run_program(["iverilog", "-g2012", "-s", "bench", "-o", "bench.vvp", "bench.v"], folder)
    return run_program(["vvp", "-n", "bench.vvp"], folder)


def _fail(problem: str) -> CheckFailed:
    return CheckFailed(f"the bitstream fails in simulation: {problem}")


def _check_clock(periods: list[list[str]], clock: Clock) -> None:
    if not periods:
        raise _fail("its PLL does not start")
    if abs((mhz := 1e3 / float(periods[0][0])) / clock.mhz - 1) > 1e-3:
        raise _fail(f"its PLL makes {mhz:.2f} MHz, not {clock.mhz:g}")


def _check_leds(changes: list[list[str]], has_fail_led: bool) -> None:
    if not changes or changes[-1][1] != "1" or (has_fail_led and changes[-1][2] != "0"):
        raise _fail("its LEDs do not show that the self-test passed")
    start = min(float(time) for time, *leds in changes if "1" in leds and float(time) > 0)
    if start < _BLOCK_RAM_NS:
        raise _fail(f"it starts after {start:.0f} ns, before block RAM can be read")


def _check_replies(received: list[list[str]], exchanges: list[tuple[Frame, Frame]]) -> None:
    if any(stop != "1" or not re.fullmatch("[0-9a-f]+", byte) for byte, stop, _ in received):
        raise _fail("its UART sends a malformed byte")
    heard = bytes.fromhex("".join(byte for byte, *_ in received)).replace(bytes([Mark.BUSY]), b"")
    for request, reply in exchanges:
        expected = reply.to_wire()
        if not heard.startswith(expected):
            raise _fail(
                f"its reply to {Kind(request.kind).name} is "
                f"{heard[: len(expected)].hex() or 'missing'}, and the model's is {expected.hex()}"
            )
        heard = heard[len(expected) :]


def _check_bit_time(received: list[list[str]], bit_ns: float) -> float:
    measured = min(float(low_ns) for *_, low_ns in received)
    if abs(bit_ns / measured - 1) > BAUD_TOLERANCE + 1e-3:  # The bench rounds to picoseconds.
        raise _fail(f"a bit on its UART lasts {measured:.1f} ns, not {bit_ns:.1f}")
    return round(measured, 1)
