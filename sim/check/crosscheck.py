"""The cross-check of Amaranth cores: ours, and anyone's decoder."""

from collections.abc import Callable
from typing import Any

from greenmachine.codes import Code, InputError
from greenmachine.codes.naming import as_code
from greenmachine.design.options import Option
from greenmachine.design.spec import DecoderSpec, Specified
from greenmachine.files.writing import Name
from greenmachine.flow.size import notice_long_run, require_feasible
from greenmachine.rtl.catalog import make_core
from greenmachine.sim.bench import SIMULATORS, Bench, make_bench, require_simulator
from greenmachine.sim.check.adapter import Adapter
from greenmachine.sim.check.black_box import BlackBox
from greenmachine.sim.check.cases import Case, Reference
from greenmachine.sim.check.references import REFERENCES, reference_for
from greenmachine.sim.check.rounds import CheckReport, Outcome, require_words, run_case, run_rounds
from greenmachine.sim.check.waveform import recording_bench

_PASSES = 6  # About how often a check simulates each word, with the parts and the pauses.


def check(
    code: Specified,
    *,
    soft_bits: int | None = None,
    lanes: int = 1,
    transform_lanes: int | None = None,
    runner_up: bool = False,
    words: int = 100,
    seed: int = 0,
    simulator: str = "rtl",
    vcd: Name | None = None,
    core: str = "decoder",
    **options: Option,
) -> CheckReport:
    """Hold a core, and each of its parts, to the golden model and to its own timing.

    A decoder's parts are the encoder, the accumulator, the transform and the peak finder. Each
    takes ``words`` words at full rate, and then some of them again under pauses, stalls and resets.

    Parameters
    ----------
    code : Code or str
        The code, or its name.
    soft_bits, lanes, transform_lanes, runner_up
        As for ``Decoder``.
    words : int
        How many words, corner cases first.
    seed : int
        Of the words and the pauses.
    simulator : str
        ``"rtl"``, Amaranth's own, or ``"compiled"``, which needs a C++ compiler.
    vcd : path, optional
        Gets the core's waveform, and a GTKWave view beside it. Only with ``"rtl"``.
    core : str
        Which kind of core, as for ``--core``.
    **options
        That core's other options.

    Returns
    -------
    CheckReport
        With no mismatch, for one raises ``MismatchError``. So a test need only call this.
    """
    options |= {"soft_bits": soft_bits, "lanes": lanes, "transform_lanes": transform_lanes}
    spec = DecoderSpec.of(code, core=core, runner_up=runner_up, **options)
    reference = reference_for(make_core(spec), spec.code)
    return _check_ours(reference, words, seed, simulator, vcd, parts=True)


def check_decoder(
    decoder: Any,
    code: Code | str | None = None,
    *,
    words: int = 100,
    seed: int = 0,
    simulator: str = "rtl",
    vcd: Name | None = None,
    strict: bool = True,
    patience: int | None = None,
) -> CheckReport:
    """As ``check``, for one decoder alone: ours, wrapped or not, or any component of yours.

    Its latency and rate are measured. They are also required, if it states them by all of
    ``beats``, ``clocks_per_word``, ``latency``, ``max_latency`` and ``capacity``. All the clock
    domains that it uses are run from one clock and one reset.

    Parameters
    ----------
    decoder : Elaboratable
        Its stream ``i`` takes a hard bit or a signed sample, or an ``ArrayLayout`` of lanes of
        them. Its stream ``o`` gives the message, or a struct with the member ``message``, of which
        ``score``, ``ambiguous`` and ``runner_up`` are judged too.
    code : Code or str, optional
        What it decodes; by default its attribute ``code``.
    words, seed, simulator, vcd
        As for ``check``.
    strict : bool
        Whether a tie must fall by the code's rule. If not, any best message will do.
    patience : int, optional
        The clocks with no beat after which it is said to hang; by default twice n times the
        number of messages, and from 10,000 to 2,000,000.

    Returns
    -------
    CheckReport
        With no mismatch, for one raises ``MismatchError``.
    """
    if code is None and type(decoder) in REFERENCES:
        return _check_ours(reference_for(decoder), words, seed, simulator, vcd, parts=False)
    if (code := getattr(decoder, "code", None) if code is None else code) is None:
        raise InputError("say which code it decodes: check_decoder(decoder, code)")
    words, seed = _require(words, seed, simulator, vcd)
    code = as_code(code)
    top = Adapter(decoder, code)
    carried = {"soft_bits": top.soft_bits, "runner_up": "runner_up" in top.gives.members}
    spec = DecoderSpec.of(code, lanes=top.lanes, **carried)
    box = BlackBox(
        spec, top.gives, strict=strict, stalls=top.stalls, patience=patience, stated=top.stated
    )

    def run(case: Case, seed: int) -> Outcome:
        return _on_bench(top, simulator, vcd, lambda b: box.run(case, b, seed), top.reset_clocks)

    return run_rounds(box, words, seed, run)


def _require(words: int, seed: int, simulator: str, vcd: Name | None) -> tuple[int, int]:
    require_simulator(simulator)
    if vcd is not None and simulator != "rtl":
        raise InputError("only Amaranth's simulator writes a waveform: use --engine rtl")
    return require_words(words, seed)


def _check_ours(
    reference: Reference, words: int, seed: int, simulator: str, vcd: Name | None, *, parts: bool
) -> CheckReport:
    words, seed = _require(words, seed, simulator, vcd)
    if "config" in reference.core.signature.members:
        raise InputError(
            f"check cannot load a code into a {reference.name}; "
            "the testbench of `verilog --package` does"
        )
    require_feasible(reference.core, simulator, instead=tuple(SIMULATORS))
    passes = _PASSES if parts else 1
    notice_long_run(reference.core, simulator, words * passes, reference.usual_clocks)

    def run(case: Case, seed: int) -> Outcome:
        waveform = vcd if case.reference is reference else None
        return _on_bench(case.core, simulator, waveform, lambda b: run_case(case, b, seed))

    return run_rounds(reference, words, seed, run, parts=parts)


def _on_bench(
    core: Any,
    simulator: str,
    vcd: Name | None,
    run: Callable[[Bench], Outcome],
    reset_clocks: int = 1,
) -> Outcome:
    if vcd is None:
        return run(make_bench(core, simulator, reset_clocks=reset_clocks))
    with recording_bench(core, vcd, reset_clocks) as bench:
        return run(bench)
