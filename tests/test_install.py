"""As a new user would: install, and work in a project that has its own ``rtl`` and ``sim``."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest
from helpers import ROOT, needs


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
