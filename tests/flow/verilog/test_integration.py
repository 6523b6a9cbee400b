"""What an export offers to other people's designs: VHDL, attributes, AXI's reset, the licence."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, needs

from greenmachine.cli.main import main
from greenmachine.flow.verilog import export, vhdl
from greenmachine.flow.verilog.identifiers import KEYWORDS
from greenmachine.flow.verilog.ports import Port
from greenmachine.rtl import Decoder, Encoder

THREE_STREAMS = "rm:2 --core programmable --framed --tag-bits 2"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def verilog(line):
    assert main(["verilog", *line.split()]) == 0


def run(command):
    return subprocess.check_output(command.split(), text=True, stderr=subprocess.STDOUT)


def ports_in(file):
    """The direction, top bit and name of each of a Verilog module's ports."""
    return re.findall(r"^ +(in|out)put +wire (?:\[(\d+):0\])? *(\w+)", Path(file).read_text(), re.M)


@needs("ghdl")
@pytest.mark.parametrize("shape", [THREE_STREAMS + " --reset-low", "rm:2 --core list --tag-bits 1"])
def test_the_component_binds_to_an_entity_with_the_verilogs_ports(shape):
    verilog(f"{shape} --name dut --package .")
    ports = [
        (name, way, f"std_logic_vector({top} downto 0)" if top else "std_logic")
        for way, top, name in ports_in("dut.v")
    ]
    assert len(ports) > 10
    entity = "; ".join(f"{name} : {way} {kind}" for name, way, kind in ports)
    ieee = "library ieee; use ieee.std_logic_1164.all;"
    Path("user.vhd").write_text(f"""
        {ieee} entity dut is port ({entity}); end;
        architecture stub of dut is begin assert false report "bound" severity note; end;
        {ieee} use work.dut_pkg.all; entity user is end;
        architecture rtl of user is {" ".join(f"signal {n} : {kind};" for n, _, kind in ports)}
        begin core : dut port map ({", ".join(f"{n} => {n}" for n, *_ in ports)}); end;
    """)
    for standard in ("93", "08"):
        assert run(f"ghdl -a --std={standard} dut_pkg.vhd user.vhd") == ""
        assert "bound" in run(f"ghdl --elab-run --std={standard} user")
    declared = re.findall(r"(\w+) +: (in|out) ", Path("dut_pkg.vhd").read_text())
    assert declared == [(name, way) for name, way, _ in ports]


@needs("ghdl")
def test_ghdl_takes_every_awkward_name_as_an_extended_identifier():
    names = [
        *sorted(vhdl.RESERVED - KEYWORDS),
        "XOR",
        "IEEE",
        "work",
        "std_logic",
        "_a",
        "a__b",
        "a_",
    ]
    texts = [vhdl.component(name, [Port("clk", "input"), Port("q", "output", 2)]) for name in names]
    for name, text in zip(names, texts, strict=True):
        assert f"component \\{name}\\ is" in text
    Path("all.vhd").write_text("".join(texts))
    assert run("ghdl -a --std=93 all.vhd") == run("ghdl -a --std=08 all.vhd") == ""


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Entity", "reserved word"),
        ("work", "library"),
        ("a__b", "identifier"),
        ("a$", "identifier"),
    ],
)
def test_a_name_that_vhdl_does_not_take_gets_a_notice(name, cause, capsys):
    verilog(f"rm:1 --core encoder --name {name}")
    out, notice = capsys.readouterr()
    assert f"module {name} (" in out
    assert all(part in notice for part in ("notice: ", "VHDL", cause, f"\\{name}\\"))


def test_a_usual_name_gets_none(capsys):
    verilog("rm:1 --core encoder --package .")
    assert capsys.readouterr() == ("", "")


def test_fusesoc_gives_the_component_only_to_those_who_ask(tmp_path, monkeypatch):
    verilog("rm:1 --core encoder --name dut --package dut")
    for variable in ("XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    for root, flag in (("plain", ""), ("asked", "--flag vhdl")):
        options = f"--setup --tool icarus --build-root {root} {flag}"
        run(f"{sys.executable} -m fusesoc.main --cores-root dut run {options} dut")
        assert bool(list(Path(root).rglob("dut_pkg.vhd"))) == bool(flag)


@needs("iverilog", "verilator")
@pytest.mark.parametrize(
    ("option", "reset", "level"), [("", "rst", "HIGH"), ("--reset-low", "aresetn", "LOW")]
)
def test_vivados_attributes_tie_every_stream_to_the_clock(option, reset, level):
    verilog(f"{THREE_STREAMS} --target xilinx {option} --name dut --package .")
    found = {
        port: dict(re.findall(r'X_INTERFACE_(\w+) = "(.*?)"', attributes))
        for attributes, port in re.findall(
            r"((?: +\(\*.*\*\)\n)*) +(?:in|out)put +wire .* (\w+),?\n", Path("dut.v").read_text()
        )
    }
    clock = found.pop("clk")
    assert clock["INFO"] == "xilinx.com:signal:clock:1.0 clk CLK"
    buses = re.fullmatch(rf"ASSOCIATED_BUSIF (\S+), ASSOCIATED_RESET {reset}", clock["PARAMETER"])
    assert sorted(buses[1].split(":")) == ["m_axis", "s_axis", "s_axis_config"]
    assert found.pop(reset) == {
        "INFO": f"xilinx.com:signal:reset:1.0 {reset} RST",
        "PARAMETER": f"POLARITY ACTIVE_{level}",
    }
    assert found.pop("loaded") == {} and len(found) == 15
    for port, attributes in found.items():
        kind, bus, signal = attributes["INFO"].split()
        assert kind == "xilinx.com:interface:axis:1.0" and signal.isupper()
        assert f"{bus}_{signal.lower()}" == port
    assert run("verilator --lint-only -Wall dut.v") == run("iverilog -Wall dut.v dut_tb.v") == ""
    assert run("vvp -n a.out").startswith("PASS")


def test_aresetn_is_the_only_difference_of_a_low_reset():
    high, low = (export(Decoder("rm:2"), "dut", reset_low=low) for low in (False, True))
    assert not re.search(r"\brst\b", low) and "aresetn is synchronous and active low" in low
    high, low = (text.partition("\nmodule ")[2] for text in (high, low))
    assert re.sub(r"\(~aresetn\)(?=;)|~?aresetn", "rst", low) == high
    assert low.count("~aresetn") == low.count("aresetn") - 1 > 0


@pytest.mark.parametrize(
    ("target", "memory", "attributes"),
    [
        ("ice40", "block", 'ram_style = "block", syn_ramstyle = "block_ram"'),
        ("ecp5", "lut", 'ram_style = "distributed", syn_ramstyle = "distributed"'),
        ("gowin", "lut", 'ram_style = "distributed", syn_ramstyle = "distributed_ram"'),
        ("xilinx", "block", 'ram_style = "block"'),
    ],
)
def test_a_ram_has_the_attributes_of_its_targets_tools(target, memory, attributes):
    text = export(Decoder("rm:3", target=target, memory=memory), "dut")
    assert set(re.findall(r"\(\* (.*) \*\)\s+reg", text)) == {f"no_rw_check, {attributes}"}
    assert ("X_INTERFACE" in text) == (target == "xilinx")


def test_the_header_carries_the_whole_licence():
    header = export(Encoder("rm:1"), "dut").partition("\nmodule ")[0]
    words = " ".join(header.replace("//", "").split())
    assert " ".join((ROOT / "LICENSE").read_text().split()) in words
    spdx = re.search(r'^license = "(.*)"', (ROOT / "pyproject.toml").read_text(), re.M)[1]
    assert f"// SPDX-License-Identifier: {spdx}\n" in header


@pytest.mark.parametrize("output", ["new/x.v", "new/../new/x.v"])
def test_the_output_may_be_the_packages_own_verilog(output):
    verilog(f"rm:1 --core encoder --name x --package new -o {output}")
    assert "module x (" in Path("new/x.v").read_text() and Path("new/x_tb.v").exists()
