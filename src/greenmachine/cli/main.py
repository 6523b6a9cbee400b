"""The command's entry point: it picks a command, and turns errors into messages."""

import argparse
import logging
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from greenmachine.cli import process
from greenmachine.codes import CheckFailed, InputError

# Only the chosen command's module is imported, so that --help need not wait for NumPy or Amaranth.
COMMANDS = {
    "codes": "list the codes that have a name",
    "info": "show a code's facts, and the plan for decoding it",
    "design": "find the best projector list for a length and a message size",
    "matrix": "print a Hadamard matrix, or one of a code's matrices",
    "encode": "turn messages into codewords",
    "decode": "turn received words into messages",
    "explain": "show one word's way through the decoder",
    "ber": "measure error rates",
    "picture": "send an image through a noisy channel, as Mariner 9 did",
    "check": "compare the hardware with the golden model, clock by clock",
    "prove": "prove the hardware correct, formally",
    "mutate": "plant faults in the netlist, and count those that check catches",
    "vectors": "write stimulus and expected results for another decoder",
    "compare": "judge another decoder's results",
    "verilog": "export a core as one Verilog file",
    "report": "measure a core's size and speed, on an FPGA or in an ASIC's cells",
    "explore": "find the smallest core for a rate and a loss",
    "boards": "list the boards",
    "build": "build a bitstream for a board",
    "program": "load a bitstream into a board",
    "virtual-board": "simulate a board behind a pseudo-terminal",
}


_MOST_DIGITS = 5000  # A product code's message has up to 4,335, which is past Python's default.


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="greenmachine",
        description="Encode and maximum-likelihood decode short binary codes, in FPGA hardware.",
        epilog="Exit status: 0 done, 1 a check failed, 2 bad input.",
    )
    if "--version" in argv[:1]:
        from importlib.metadata import version

        parser.add_argument("--version", action="version", version=version("greenmachine"))
    else:
        parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in argv[:1]:
            module = import_module(f"greenmachine.cli.commands.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(run=module.run, declare=module.files, argv=list(argv))
    return parser


def _show_notices() -> None:
    """Send the library's log and warnings to standard error, as plain lines."""
    log = logging.getLogger("greenmachine")
    log.handlers = [logging.StreamHandler(sys.stderr)]
    log.setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: log.warning("notice: %s", message)
    # A core that is refused, or built only to read its timing, is never elaborated.
    warnings.filterwarnings("ignore", message=".* created but never used")


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    with process.standard_streams(), process.stopping_cleanly():
        _show_notices()
        if hasattr(sys, "set_int_max_str_digits"):
            sys.set_int_max_str_digits(_MOST_DIGITS)
        try:
            return _run(argv)
        except CheckFailed as error:
            return _fail(str(error), 1)
        except InputError as error:
            return _fail(str(error), 2)
        except BrokenPipeError:  # The reader, such as `head`, has seen enough.
            return 128 + 13
        except OSError as error:
            cause = error.strerror or str(error)
            return _fail(f"{error.filename}: {cause}" if error.filename else cause, 2)
        except MemoryError:
            return _fail("out of memory", 2)
        except process.Stopped as stop:
            return _fail("interrupted", 128 + stop.args[0])
        except KeyboardInterrupt:
            return _fail("interrupted", 128 + signal.SIGINT)


def _run(argv: Sequence[str]) -> int:
    args = _parser(argv).parse_args(argv)
    from greenmachine.cli import paths

    with paths.checked(args.declare(args)):
        status = args.run(args)
    if sys.stdout:
        sys.stdout.flush()
    return status


def _fail(message: str, status: int) -> int:
    with suppress(OSError):  # After a hang-up there is no terminal to tell.
        print(f"greenmachine: {message}", file=sys.stderr)
    return status
