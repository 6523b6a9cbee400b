"""The cross-check of someone else's Verilog decoder."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from os import PathLike
from typing import Any

from amaranth import unsigned

from greenmachine.codes import InputError
from greenmachine.codes.errors import require_range
from greenmachine.codes.samples import sample_bits
from greenmachine.design.layout import ceil_div
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.files.writing import Name
from greenmachine.flow.tools.cache import scratch_folder
from greenmachine.sim.bench.compilers import BENCH, COMPILERS
from greenmachine.sim.bench.ports import Port, PortMap, map_ports
from greenmachine.sim.bench.runs import MAX_RESET_CLOCKS
from greenmachine.sim.bench.verilog import VerilogBench
from greenmachine.sim.check.rounds import CheckReport, MismatchError, require_words
from greenmachine.sim.check.serial import BOXES, SerialBox
from greenmachine.sim.check.waveform import PORTS, recording
from greenmachine.sim.model.decoders import decoding_model

_SWEEP_CLOCKS = 300_000  # Some ten seconds of Icarus.

_log = logging.getLogger(__name__)


def check_verilog(
    sources: Name | Sequence[Name],
    top: str,
    code: Specified,
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    runner_up: bool = False,
    method: str | None = None,
    attempts: int | None = None,
    ports: Mapping[str, str] | None = None,
    simulator: str = "icarus",
    strict: bool | None = None,
    words: int = 100,
    seed: int = 0,
    reset_clocks: int = 1,
    patience: int | None = None,
    vcd: Name | None = None,
) -> CheckReport:
    """Put a Verilog or SystemVerilog decoder through the runs that ``check`` gives ours.

    Its latency and rate are measured, not required. What does not compile, or lacks a port, raises
    ``InputError``.

    Parameters
    ----------
    sources : path or sequence of path
        Its files, in the order in which they are to be compiled.
    top : str
        Its module, which has the ports of an exported decoder.
    code : Code or str
        What it decodes.
    soft_bits, lanes, runner_up
        As for ``Decoder``: what its ports carry.
    method : str, optional
        That of the model to which it is held. By default it follows from the code.
    attempts : int, optional
        For ``rm:2:M``: those of the model, which it must score as well as.
    ports : dict, optional
        Its name for any of our ports, and the inputs to tie to a constant, as with ``--port``.
    simulator : str
        ``"icarus"`` or ``"verilator"``.
    strict : bool, optional
        Whether a tie must fall by the code's rule, as by default for HQC's codes alone. If not, any
        best message will do.
    words, seed, vcd
        As for ``check``.
    reset_clocks : int
        The length of each reset but the first.
    patience : int, optional
        As for ``check_decoder``.

    Returns
    -------
    CheckReport
        With no mismatch, for one raises ``MismatchError``.
    """
    if simulator not in COMPILERS:
        raise InputError(f"unknown simulator {simulator!r}; choose {' or '.join(COMPILERS)}")
    carried = {"soft_bits": soft_bits, "lanes": lanes, "runner_up": runner_up}
    spec = DecoderSpec.of(code, method=method, attempts=attempts, **carried)
    decoding_model(spec)  # Refuse before compiling.
    words, seed = require_words(words, seed)
    reset_clocks = require_range("reset clocks", reset_clocks, 1, MAX_RESET_CLOCKS)
    files = [sources] if isinstance(sources, str | PathLike) else sources
    with ExitStack() as stack:
        folder = stack.enter_context(scratch_folder())
        compiler = COMPILERS[simulator](files, top, folder)
        mapped, box = black_box_of(
            top,
            compiler.ports(),
            ports or {},
            spec,
            strict=spec.strict if strict is None else strict,
            patience=patience,
            sweep_clocks=_SWEEP_CLOCKS,
        )
        draft = None
        if vcd is not None:
            draft, groups = stack.enter_context(recording(vcd))
            scope = "TOP." * (simulator == "verilator") + BENCH
            widths = {"run": 8 * 32, "clock": 32} | mapped.widths
            groups[PORTS] = {f"{scope}.{name}": unsigned(width) for name, width in widths.items()}
        bench = VerilogBench(
            compiler,
            top,
            mapped,
            folder,
            beats=ceil_div(spec.code.n, spec.shape.lanes),
            beat_bits=spec.shape.lanes * sample_bits(spec.samples.soft_bits),
            reset_clocks=reset_clocks,
            vcd=draft,
        )
        try:
            return box.check(bench, words, seed)
        except MismatchError as error:
            failure = error  # Raised once the waveform has its name.
            for line in bench.printed():
                _log.info("%s printed: %s", top, line)
    raise failure


def black_box_of(
    top: str,
    found: Mapping[str, Port],
    renamed: Mapping[str, str],
    spec: DecoderSpec,
    **settings: Any,
) -> tuple[PortMap, SerialBox]:
    """The ports and the reference of the module ``top``. ``settings`` are a ``BlackBox``'s."""
    mapped = map_ports(top, found, renamed, spec)
    if not mapped.stalls:
        _log.info("%s lacks a ready, so its output is never paused", top)
    kind = BOXES.get(spec.method.name, SerialBox)
    box = kind(spec, mapped.gives, stalls=mapped.stalls, **settings)
    box.name = top
    return mapped, box
