"""As a new user would: install, and work in a project that has its own ``rtl`` and ``sim``."""

import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from helpers import ROOT, greenmachine, needs

LINKED = ("boards", "rtl", "sim")


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def clone(folder, links):
    """The working tree as a repository. Git on Windows writes each link as a text file."""
    junk = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, folder / "source", symlinks=True, ignore=junk)
    for name in LINKED:
        link = source / "src/greenmachine" / name
        link.unlink()
        if links == "links":
            link.symlink_to(f"../../{name}")
        else:
            link.write_text(f"../../{name}")
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Source"]):
        run("git", *command, cwd=source)
    return source


def tracked(source):
    """What git has of the package, by its path within it."""
    paths = run("git", "ls-files", "src/greenmachine", *LINKED, cwd=source).splitlines()
    return {path.removeprefix("src/greenmachine/") for path in paths} - set(LINKED)


def a_wheel(source, isolated):
    options = [] if isolated else ["--wheel", "--no-isolation"]  # The default goes by an sdist.
    run(sys.executable, "-m", "build", *options, "--outdir", source.parent, cwd=source)
    return list(source.parent.glob("*.whl"))


def a_git_url(source, isolated):
    return [f"git+{source.as_uri()}"]


def editable(source, isolated):
    return ["--editable", source]


def install(way, links, folder, isolated):
    """Install into a new environment, see what arrived, and give a project to work in."""
    source, python = clone(folder, links), folder / "venv/bin/python"
    venv.create(folder / "venv", symlinks=True)
    pip = sys.executable, "-m", "pip", "--python", python
    options = ["--no-deps", "--no-compile", *([] if isolated else ["--no-build-isolation"])]
    run(*pip, "install", *options, *way(source, isolated), cwd=folder)
    # The new environment borrows the dependencies from this one. A path in a .pth file has its own
    # .pth files ignored, so this one's editable install stays out of sight.
    (site,) = folder.glob("venv/lib/*/site-packages")
    (site / "borrowed.pth").write_text(str(Path(pytest.__file__).parent.parent))
    if way is not editable:
        package = site / "greenmachine"
        arrived = {path.relative_to(package) for path in package.rglob("*") if path.is_file()}
        assert set(map(str, arrived)) == tracked(source)
        shutil.rmtree(source)

    project = folder / "my project"
    for name in ("rtl", "sim", "codes"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    script = (
        "import greenmachine as gm, greenmachine.boards as b, greenmachine.rtl.decoder as r,"
        "greenmachine.sim.model as s; print(*(m.__file__ for m in (gm, b, r, s)), sep='\\n')"
    )
    for file in run(python, "-c", script, cwd=project).splitlines():
        assert Path(file).is_relative_to(source if way is editable else site)
    return project


@pytest.fixture(scope="module")
def setuptools(tmp_path_factory):
    """Fetched once, and not for each install."""
    folder = tmp_path_factory.mktemp("setuptools")
    run(sys.executable, "-m", "pip", "install", "--target", ".", "setuptools>=77", cwd=folder)
    return folder


@needs("git")
@pytest.mark.parametrize(
    ("way", "links"),
    [
        (a_wheel, "text"),
        (a_git_url, "links"),
        (a_git_url, "text"),
        (editable, "links"),
        (editable, "text"),
    ],
)
def test_each_way_to_install(way, links, setuptools, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(setuptools))
    project = install(way, links, tmp_path, isolated=False)
    assert "mariner9" in run(tmp_path / "venv/bin/greenmachine", "codes", cwd=project)


@needs("git", "c++")
def test_it_works_outside_the_checkout(tmp_path):
    project = install(a_wheel, "links", tmp_path, isolated=True)

    def command(line):
        return run(tmp_path / "venv/bin/greenmachine", *line.split(), cwd=project)

    (project / "words.txt").write_text("10011000\n")
    for engine in ("model", "rtl", "compiled"):
        assert command(f"decode rm:3 words.txt --engine {engine}") == "11\n"
    command("verilog rm:3 --name mine -o rtl/mine.v --package ip")
    assert "module mine" in (project / "rtl/mine.v").read_text() and list(project.glob("ip/*.core"))
    built = json.loads(command("build rm:2 --board upduino-v3 -o out --json"))
    assert built["logic_cells"] > 0 and (project / "out/top.bin").stat().st_size > 10**5


@pytest.mark.skipif(sys.version_info >= (3, 13), reason="NumPy 2.0 has no wheel for this Python")
def test_the_oldest_numpy_reads_files_as_the_newest_does(tmp_path, monkeypatch):
    """Before 2.3, ``loadtxt`` takes ``0.9`` and ``NaN`` for integers."""
    run(sys.executable, "-m", "pip", "install", "--target", "old", "numpy==2.0.*", cwd=tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "old"), prepend=os.pathsep)
    version = run(sys.executable, "-c", "import numpy; print(numpy.__version__)", cwd=tmp_path)
    assert version.startswith("2.0.")

    def decode(word):
        (tmp_path / "word.csv").write_text(word)
        return greenmachine("decode", "rm:2", tmp_path / "word.csv", "--soft-bits", 4)

    assert decode("0.9,-0.8,0.7,-0.9").stdout == "1\n"  # Its signs are those of 0101.
    assert decode("1,-99999999999,1,-1").stdout == "1\n"
    refused = decode("1,NaN,1,1")
    assert refused.returncode == 2 and "'NaN', is not a finite number" in refused.stderr
