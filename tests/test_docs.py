"""Every ``console`` and ``python`` block of the manual runs, in one folder for each page."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

from greenmachine.cli.main import COMMANDS

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"^```(console|python)\n(.*?)^```", re.M | re.S)


def run_console(block):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    for command, expected in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", block, re.M):
        done = subprocess.run(
            command, shell=True, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        shown = f"$ {command}\n{done.stdout}{done.stderr}"
        assert doctest.OutputChecker().check_output(expected, done.stdout, doctest.ELLIPSIS), shown
        assert done.returncode == 0 or (done.returncode == 1 and expected), shown


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for kind, block in BLOCK.findall(page.read_text()):
        if kind == "console":
            run_console(block)
        else:
            exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]


def test_every_page_is_in_the_readme():
    listed = re.findall(r"\]\(docs/([\w-]+\.md)\)", (ROOT / "README.md").read_text())
    assert {page.name for page in ROOT.glob("docs/*.md")} == {*listed, "index.md"}


def test_every_page_is_in_a_group_of_the_index():
    listed = re.findall(r"^([\w-]+)$", (ROOT / "docs/index.md").read_text(), re.M)
    assert sorted(page.stem for page in ROOT.glob("docs/*.md")) == sorted([*listed, "index"])


def test_every_command_is_in_the_manual():
    listed = re.findall(r"^\| `([a-z-]+)[ `]", (ROOT / "docs/commands.md").read_text(), re.M)
    assert set(COMMANDS) <= set(listed)
