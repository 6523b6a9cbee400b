"""That a core runs in constant time: no sample can influence a handshake or a RAM's address."""

from functools import partial
from typing import Any

from greenmachine.flow.formal.provers import abc
from greenmachine.flow.formal.provers.model_checking import Checker, NotProved, Problem
from greenmachine.flow.gates.aig import Aig, Copy
from greenmachine.flow.netlist import stream_rtlil
from greenmachine.rtl.core import Core


def sample_inputs(core: Core, design: Aig) -> list[int]:
    """The bits of ``i`` that the data sheet puts on ``tdata``. All other inputs are control.

    ``design`` is the core's ``stream_rtlil`` as gates.
    """
    payload, layout = design.inputs["i_payload"], core.i.payload.shape()
    samples = []
    for field in core.sheet.streams["i"]:
        if field.port == "tdata":
            place: Any = layout[field.name] if field.name else None
            samples += payload[place.offset :][: place.width] if field.name else payload
    return samples


def control_outputs(core: Core, design: Aig) -> dict[str, list[int]]:
    """Each ``valid`` and ``ready`` that the core drives, and each RAM's addresses and enables."""
    ports = ["o_valid" if name == "o" else f"{name}_ready" for name in core.sheet.streams]
    controls = {port.replace("_", "."): design.outputs[port] for port in ports}
    return controls | {f"the addressing of {ram.name}": ram.controls for ram in design.rams}


def control_nodes(core: Core, design: Aig) -> set[int]:
    """Every node from which a path leads to ``control_outputs``, in any number of clocks."""
    return design.cone(bit for bits in control_outputs(core, design).values() for bit in bits)


def constant_time(core: Core) -> Problem:
    """The claim ``timing``. A ROM counts as logic, so a sample may choose its word."""
    claim = "no sample can influence valid, ready, or a RAM's address or enable"
    return Problem("timing", claim, partial(_decide, core))


def _decide(core: Core, checker: Checker) -> None:
    design = checker.lower(stream_rtlil(core))
    samples = sample_inputs(core, design)
    if design.cone(design.outputs["o_payload"]).isdisjoint(samples):
        raise NotProved("failed", "it never happens that a sample reaches a result")
    if control_nodes(core, design).isdisjoint(samples):
        return

    # A path may be one that no signal can take. So run two cores whose samples alone differ.
    pair = Aig()
    pair.inputs = {port: [pair.input() for _ in bits] for port, bits in design.inputs.items()}
    shared = {
        bit: new
        for port, bits in design.inputs.items()
        for bit, new in zip(bits, pair.inputs[port], strict=True)
    }
    one = Copy(pair, design, shared, name="one")
    other = Copy(pair, design, shared | {bit: pair.input() for bit in samples}, name="other")
    statements = {
        f"{name} is the same for any samples": pair.equal(one(bits), other(bits))
        for name, bits in control_outputs(core, design).items()
    }
    checker.simulate(pair, statements, core.beats + core.latency)
    checker.prove(pair, statements, abc.PROVE_ALIKE)
