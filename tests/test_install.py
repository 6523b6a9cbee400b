"""As a new user would: install, and work in a project that has its own ``rtl`` and ``sim``."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig

import pytest
from helpers import ROOT, greenmachine, needs


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def copy_of_the_source(folder):
    ignore = shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, folder / "source", ignore=ignore)


def from_a_wheel(folder):
    run(sys.executable, "-m", "build", "--outdir", folder, cwd=copy_of_the_source(folder))
    (wheel,) = folder.glob("*.whl")
    return wheel


def from_a_git_url(folder):
    source = copy_of_the_source(folder)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Source"]):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@needs("git", "c++")
@pytest.mark.parametrize("package", [from_a_wheel, from_a_git_url])
def test_it_works_outside_the_checkout(package, tmp_path):
    # The new environment borrows the dependencies from this one. A path in a .pth file has its own
    # .pth files ignored, so the editable install stays out of sight.
    run(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    python, command = tmp_path / "venv/bin/python", tmp_path / "venv/bin/greenmachine"
    run(python, "-m", "pip", "install", "--no-deps", package(tmp_path), cwd=tmp_path)
    (site,) = tmp_path.glob("venv/lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(tmp_path / "source")

    project = tmp_path / "my project"
    for name in ("rtl", "sim", "codes"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    where = run(python, "-c", "import greenmachine.rtl as r; print(r.__file__)", cwd=project)
    assert where.startswith(str(site))

    (project / "words.txt").write_text("10011000\n")
    for engine in ("model", "rtl", "compiled"):
        assert (
            run(command, "decode", "rm:3", "words.txt", "--engine", engine, cwd=project) == "11\n"
        )
    run(
        command,
        "verilog",
        "rm:3",
        "--name",
        "mine",
        "-o",
        "rtl/mine.v",
        "--package",
        "ip",
        cwd=project,
    )
    assert "module mine" in (project / "rtl/mine.v").read_text() and list(project.glob("ip/*.core"))
    built = run(
        command, "build", "rm:2", "--board", "upduino-v3", "-o", "out", "--json", cwd=project
    )
    assert json.loads(built)["logic_cells"] > 0 and (project / "out/top.bin").stat().st_size > 10**5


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
