"""An export as a FuseSoC core: the Verilog, its VHDL declaration, vectors and a testbench."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata, resources

from amaranth.lib import wiring

from greenmachine.codes import InputError
from greenmachine.design.layout import ceil_div
from greenmachine.flow.verilog import vhdl
from greenmachine.flow.verilog.constraints import sdc
from greenmachine.flow.verilog.ports import Reset, ports_of
from greenmachine.flow.verilog.syntax import vector
from greenmachine.rtl.axis import AxiStream

__all__ = ["Traffic", "package"]

Beat = Mapping[str, int]
"""The values of a stream's ports, by their names. Ports that a core lacks are passed over."""

_CORE_FILE = """\
CAPI=2:
name: "::{name}:{version}"
description: "Exported by greenmachine. The top of {name}.v is its data sheet."

filesets:
  rtl:
    files:
      - "{name}.v"{constraints}
    file_type: verilogSource
  vhdl:
    files: ["{name}_pkg.vhd"]
    file_type: vhdlSource
  tb:
    files:
      - "{name}_tb.v": {{file_type: verilogSource}}
      - "{name}_input.hex": {{file_type: user, copyto: "{name}_input.hex"}}
      - "{name}_expected.hex": {{file_type: user, copyto: "{name}_expected.hex"}}

targets:
  default:
    filesets: [rtl, "vhdl ? (vhdl)"]
    toplevel: "{name}"
  sim:
    description: Run the self-checking testbench
    flow: sim
    flow_options: {{tool: icarus}}
    filesets: [rtl, tb]
    toplevel: "{name}_tb"
  lint:
    description: Run Verilator's lint, with all warnings
    flow: lint
    flow_options: {{tool: verilator, verilator_options: [-Wall]}}
    filesets: [rtl]
    toplevel: "{name}"
"""


@dataclass(frozen=True)
class Traffic:
    """What a package's testbench sends, and what it expects.

    Attributes
    ----------
    inputs, outputs : sequence of dict
        The ports' values in each beat. An input that has ``loading`` set goes to ``config``. One
        that has ``meeting`` set goes to ``s_axis``, in the clock in which the load after it
        is first offered, and so it has the values of that load's first beat too.
    first_word_end : int
        The input beat from which the latency counts.
    latency, clocks_per_word : int
        What must be seen at full rate.
    steady_words : int
        For so many words, from the first.
    """

    inputs: Sequence[Beat]
    outputs: Sequence[Beat]
    first_word_end: int
    latency: int
    clocks_per_word: int
    steady_words: int


def file_names(name: str, target: str) -> list[str]:
    endings = (".v", ".core", "_pkg.vhd", "_tb.v", "_input.hex", "_expected.hex")
    return [name + ending for ending in (*endings, *[".sdc"] * (target == "asic"))]


def package(
    axis: AxiStream, name: str, verilog: str, traffic: Traffic, *, reset_low: bool = False
) -> dict[str, str]:
    """Make an export into a FuseSoC core with a self-checking testbench and a VHDL component.

    A core for an ASIC gets timing constraints too.

    Parameters
    ----------
    axis : AxiStream
        The core.
    name : str
        Of its module, with no ``$``.
    verilog : str
        ``export(axis, name)``.
    traffic : Traffic
        The test vectors.
    reset_low : bool
        As it was given to ``export``.

    Returns
    -------
    dict
        The text of each file, by its name.
    """
    if "$" in name:
        raise InputError(f"FuseSoC takes no $ in the name of a core, so {name!r} cannot be one")
    release = ".".join(re.findall(r"\d+", metadata.version("greenmachine"))[:3])
    reset, for_asic = Reset(reset_low), axis.core.target == "asic"
    constraints = f'\n      - "{name}.sdc": {{file_type: SDC}}' * for_asic
    texts = [
        verilog,
        _CORE_FILE.format(name=name, version=release, constraints=constraints),
        vhdl.component(name, ports_of(axis, reset)),
        _testbench(axis, name, reset, traffic),
        _hex_file(_columns(axis, "s_axis"), [_settings(axis) | {**b} for b in traffic.inputs]),
        _hex_file(_columns(axis, "m_axis"), traffic.outputs),
    ]
    texts += [sdc(axis, name, reset.port)] * for_asic
    return dict(zip(file_names(name, axis.core.target), texts, strict=True))


def _settings(axis: AxiStream) -> dict[str, int]:
    """The inputs that are no stream, and the values at which they start."""
    members = {name: axis.signature.members[name] for name in axis.core.sheet.wires}
    return {name: member.init or 0 for name, member in members.items() if member.flow == wiring.In}


def _columns(axis: AxiStream, bus: str) -> dict[str, int]:
    """The width of each port in a line of a vector file, from right to left."""
    widths = {port: len(getattr(axis, port)) for port in axis.fields if port.startswith(bus)}
    if bus == "s_axis":
        widths |= {name: len(getattr(axis, name)) for name in _settings(axis)}
    return widths | ({"loading": 1, "meeting": 1} if "s_axis_config_tdata" in widths else {})


def _handshake(axis: AxiStream, *, loads: bool) -> list[str]:
    """The wires of every port that is in no vector."""
    flags = {"m_axis_tvalid": 1, "s_axis_tready": 1} | (
        {"s_axis_config_tready": 1} if loads else {}
    )
    for name in axis.core.sheet.wires:
        if name not in _settings(axis):
            flags[name] = len(getattr(axis, name))
    offers = [
        "wire load_begins = 1'b0;",
        "wire s_axis_tvalid = offering;",
        "wire ready = s_axis_tready;",
        "wire any_ready = s_axis_tready;",
    ]
    if loads:
        offers = [
            "wire load_begins = offering && meeting && s_axis_tready;",
            "wire s_axis_tvalid = offering && !loading;",
            "wire s_axis_config_tvalid = offering && loading || load_begins;",
            "wire any_ready = s_axis_tready || s_axis_config_tready;",
            "wire ready = loading ? s_axis_config_tready : s_axis_tready;",
        ]
    return [
        *(f"wire {vector(width)}{name};" for name, width in flags.items()),
        *offers,
        f"wire {vector(sum(flags.values()))}flags = {{{', '.join(flags)}}};",
    ]


def _digits(width: int) -> int:
    """Each port has hexadecimal digits of its own, so that a person can read a vector."""
    return ceil_div(width, 4)


def _hex_file(columns: dict[str, int], beats: Sequence[Beat]) -> str:
    ports = list(reversed(columns))
    lines = ["_".join(f"{b.get(p, 0):0{_digits(columns[p])}x}" for p in ports) for b in beats]
    return "\n".join([f"// One beat a line: {', '.join(ports)}", *lines, ""])


def _testbench(axis: AxiStream, name: str, reset: Reset, traffic: Traffic) -> str:
    core = axis.core
    inputs, outputs = _columns(axis, "s_axis"), _columns(axis, "m_axis")
    wires, low = [], 0
    for port, width in inputs.items():
        wires.append(f"wire {vector(width)}{port} = offered[{low + width - 1}:{low}];")
        low += 4 * _digits(width)
    wires += [f"wire {vector(width)}{port};" for port, width in outputs.items()]
    seen = [
        f"{-width % 4}'d0, {port}" if width % 4 else port
        for port, width in reversed(outputs.items())
    ]
    wires += [
        f"wire [OUT-1:0] seen = {{{', '.join(seen)}}};",
        *_handshake(axis, loads="loading" in inputs),
    ]
    if reset.low:
        wires.append(f"wire {reset.port} = !rst;")
    ports = [port.name for port in ports_of(axis, reset)]
    values = {
        "NAME": name,
        "INPUT_BEATS": len(traffic.inputs),
        "OUTPUT_BEATS": len(traffic.outputs),
        "INPUT_BITS": low,
        "OUTPUT_BITS": 4 * sum(map(_digits, outputs.values())),
        "LATENCY": traffic.latency,
        "CLOCKS_PER_WORD": traffic.clocks_per_word,
        "FIRST_WORD_END": traffic.first_word_end,
        "STEADY_WORDS": traffic.steady_words,
        "TIMED_BY_LAST": int(core.sheet.output_beats is None),
        "FILL_CLOCKS": core.max_latency
        + max(core.capacity * core.clocks_per_word, core.wipe_clocks),
        "RESET_CLOCKS": core.reset_clocks,
        "STARTS_KNOWN": int(core.fabric.fpga),
        "WIPES": int(core.wipe),
        "ENDLESS": int(core.sheet.endless),
        "WIRES": "\n".join(f"    {wire}" for wire in wires),
        "CONNECTIONS": ",\n".join(f"        .{port}({port})" for port in ports),
    }
    template = (resources.files(__package__) / "testbench.v").read_text(encoding="utf-8")
    return re.sub(r"@([A-Z_]+)@", lambda match: str(values[match[1]]), template)
