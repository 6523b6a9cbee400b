"""An export as a FuseSoC core: the Verilog, test vectors and a self-checking testbench."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata, resources

from greenmachine.codes import InputError
from greenmachine.codes.hardware.layout import ceil_div
from greenmachine.flow.verilog.printer import vector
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
    files: ["{name}.v"]
    file_type: verilogSource
  tb:
    files:
      - "{name}_tb.v": {{file_type: verilogSource}}
      - "{name}_input.hex": {{file_type: user, copyto: "{name}_input.hex"}}
      - "{name}_expected.hex": {{file_type: user, copyto: "{name}_expected.hex"}}

targets:
  default:
    filesets: [rtl]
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

_ONE_INPUT = """\
wire m_axis_tvalid, s_axis_tready;
wire s_axis_tvalid = offering;
wire ready = s_axis_tready;
wire [1:0] flags = {m_axis_tvalid, s_axis_tready};
"""

_TWO_INPUTS = """\
wire m_axis_tvalid, s_axis_tready, s_axis_config_tready, loaded;
wire s_axis_tvalid = offering && !loading;
wire s_axis_config_tvalid = offering && loading;
wire ready = loading ? s_axis_config_tready : s_axis_tready;
wire [3:0] flags = {m_axis_tvalid, s_axis_tready, s_axis_config_tready, loaded};
"""


@dataclass(frozen=True)
class Traffic:
    """Beats to send, and those that must come out. A beat that has ``loading`` set is a code's.

    At full rate the first output is due ``latency`` clocks after the input ``first_word_end``, and
    the first ``steady_words`` come ``clocks_per_word`` apart.
    """

    inputs: Sequence[Beat]
    outputs: Sequence[Beat]
    first_word_end: int
    latency: int
    clocks_per_word: int
    steady_words: int


def package(axis: AxiStream, name: str, verilog: str, traffic: Traffic) -> dict[str, str]:
    """The text of each file of a package, by its name. ``verilog`` is ``export(axis, name)``."""
    if "$" in name:
        raise InputError(f"FuseSoC takes no $ in the name of a core, so {name!r} cannot be one")
    inputs, outputs = _columns(axis, "s_axis"), _columns(axis, "m_axis")
    release = ".".join(re.findall(r"\d+", metadata.version("greenmachine"))[:3])
    return {
        f"{name}.v": verilog,
        f"{name}.core": _CORE_FILE.format(name=name, version=release),
        f"{name}_tb.v": _testbench(axis, name, traffic),
        f"{name}_input.hex": _hex_file(inputs, traffic.inputs),
        f"{name}_expected.hex": _hex_file(outputs, traffic.outputs),
    }


def _columns(axis: AxiStream, bus: str) -> dict[str, int]:
    """The width of each port in a line of a vector file, from right to left."""
    widths = {port: len(getattr(axis, port)) for port in axis.fields if port.startswith(bus)}
    return widths | ({"loading": 1} if "s_axis_config_tdata" in widths else {})


def _digits(width: int) -> int:
    """Each port has hexadecimal digits of its own, so that a person can read a vector."""
    return ceil_div(width, 4)


def _hex_file(columns: dict[str, int], beats: Sequence[Beat]) -> str:
    ports = list(reversed(columns))
    lines = ["_".join(f"{b.get(p, 0):0{_digits(columns[p])}x}" for p in ports) for b in beats]
    return "\n".join([f"// One beat a line: {', '.join(ports)}", *lines, ""])


def _testbench(axis: AxiStream, name: str, traffic: Traffic) -> str:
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
        *(_TWO_INPUTS if "loading" in inputs else _ONE_INPUT).splitlines(),
    ]
    ports = ["clk", "rst", *axis.signature.members]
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
        "FILL_CLOCKS": core.max_latency + core.capacity * core.clocks_per_word,
        "WIRES": "\n".join(f"    {wire}" for wire in wires),
        "CONNECTIONS": ",\n".join(f"        .{port}({port})" for port in ports),
    }
    template = (resources.files(__package__) / "testbench.v").read_text(encoding="utf-8")
    return re.sub(r"@([A-Z_]+)@", lambda match: str(values[match[1]]), template)
