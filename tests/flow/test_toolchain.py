"""Amaranth's own back end and platforms work with what is installed with the package."""

import os
import runpy
import subprocess
import sys

import pytest
from amaranth.back import verilog
from amaranth_boards.icebreaker import ICEBreakerPlatform
from helpers import ROOT

from greenmachine.flow.toolchain import toolchain
from greenmachine.rtl import Decoder

VARIABLES = ("YOSYS", "NEXTPNR_ICE40", "ICEPACK")


@pytest.fixture
def no_tools(tmp_path, monkeypatch):
    """A PATH with nothing but a shell."""
    (tmp_path / "sh").symlink_to("/bin/sh")
    monkeypatch.setenv("PATH", str(tmp_path))
    for variable in VARIABLES:
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(ROOT / "examples/two_clocks.py"))


def test_amaranths_back_end_converts_a_decoder(no_tools):
    assert "module decoder(" in verilog.convert(Decoder("rm:2"), name="decoder")


def test_importing_changes_no_environment():
    script = (
        "import os; before = dict(os.environ); import greenmachine as gm; "
        "gm.toolchain, gm.Decoder; assert os.environ == before"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_the_tools_are_only_lent(no_tools, monkeypatch):
    monkeypatch.setenv("ICEPACK", "my-icepack")
    before = dict(os.environ)
    assert not ICEBreakerPlatform().has_required_tools()
    with pytest.raises(KeyError), toolchain():
        with toolchain():
            assert os.environ["ICEPACK"] == "my-icepack"
        assert os.access(os.environ["YOSYS"], os.X_OK)
        raise KeyError
    assert os.environ == before


@pytest.mark.parametrize("rx_hz", [22.3e6, 7.1e6], ids=["faster", "slower"])
def test_the_example_corrects_its_channel_on_any_second_clock(example, rx_hz):
    flips, wrong = example["simulate"](example["Link"](), words=20, rx_hz=rx_hz)
    assert flips > 5 * 20 and not wrong


def test_the_example_notices_more_flips_than_the_code_corrects(example):
    assert example["simulate"](example["Link"](most_flips=32), words=20)[1]


def test_the_example_builds_for_a_stock_platform(example, no_tools, tmp_path):
    with toolchain():
        products = ICEBreakerPlatform().build(example["Top"](), build_dir=tmp_path / "build")
    assert b"\x7e\xaa\x99\x7e" in products.get("top.bin")[:64]  # An iCE40 bitstream's preamble.
    timing = products.get("top.tim", "t")
    assert "PASS at 12.00 MHz" in timing and "PASS at 24.00 MHz" in timing
