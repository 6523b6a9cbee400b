"""The folders import one way, and an editor finds every import in a plain checkout."""

import ast
import subprocess
import sys
from functools import cache
from graphlib import TopologicalSorter

import pytest
from helpers import ROOT

PACKAGE = ROOT / "src/greenmachine"
# A folder may import itself, and those of a lower rank.
RANKS = {"codes": 0, "design": 1, "files": 2, "rtl": 2, "flow": 3, "sim": 4, "boards": 5, "cli": 6}


@cache
def imports(file):
    """``(module, name)`` for each import, wherever it stands. ``import module`` has no name."""
    found = []
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found += [(alias.name, "") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found += [("." * node.level + (node.module or ""), alias.name) for alias in node.names]
    return found


def imported_by(folder):
    """Each dotted name that the folder's files import, and one file that does."""
    files = sorted((PACKAGE / folder).resolve().rglob("*.py"))
    names = {".".join(filter(None, pair)): file for file in files for pair in imports(file)}
    assert any(name.startswith("greenmachine.") for name in names), f"nothing found in {folder}"
    return names


def within(name, *packages):
    return any(f"{name}.".startswith(f"{package}.") for package in packages)


def test_every_folder_has_a_rank():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(RANKS)
    assert {path.name for path in PACKAGE.glob("*.py")} == {"__init__.py"}


@pytest.mark.parametrize("folder", RANKS)
def test_imports_run_one_way(folder):
    allowed = [f"greenmachine.{f}" for f in RANKS if f == folder or RANKS[f] < RANKS[folder]]
    allowed.append("greenmachine.__version__")
    assert not {
        name: file
        for name, file in imported_by(folder).items()
        if (within(name, "greenmachine") and not within(name, *allowed)) or name.startswith(".")
    }


@pytest.mark.parametrize("folder", ["codes", "design", "files"])
def test_there_is_no_amaranth_in(folder):
    assert not [name for name in imported_by(folder) if name.startswith("amaranth")]


def test_the_model_shares_nothing_with_the_hardware():
    hardware = "amaranth", "greenmachine.rtl"
    planning = [f"greenmachine.design.{name}" for name in ("plan", "layout", "ranges", "uci")]
    assert not [name for name in imported_by("sim/model") if within(name, *planning)]
    for package in (*hardware, *planning):  # Were one renamed, this test could no longer fail.
        assert any(within(name, package) for name in imported_by("rtl"))
    modules = [f"greenmachine.sim.model.{file.stem}" for file in ROOT.glob("sim/model/[!_]*.py")]
    script = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not [name for name in [*loaded, *imported_by("sim/model")] if within(name, *hardware)]


def test_no_modules_import_each_other():
    """Imports inside functions count too. A folder's ``__init__`` may gather what it holds."""
    files = {
        ".".join(("greenmachine", folder, *file.relative_to(top).with_suffix("").parts)): file
        for folder in RANKS
        for top in [(PACKAGE / folder).resolve()]
        for file in top.rglob("*.py")
    }
    files = {name.removesuffix(".__init__"): file for name, file in files.items()}
    graph = {
        name: {
            f"{module}.{n}" if f"{module}.{n}" in files else module for module, n in imports(file)
        }
        for name, file in files.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) > len(files) > 200


def test_every_import_of_ours_names_a_file_under_src():
    """That is where editors look."""
    folders = "src", "rtl", "sim", "boards", "tests", "benchmarks", "examples", "docs"
    files = {file.resolve() for folder in folders for file in (ROOT / folder).rglob("*.py")}
    unresolved = []
    for file in files:
        for module, name in imports(file):
            path = ROOT / "src" / module.replace(".", "/")
            exists = path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()
            if within(module, "greenmachine") and not exists:
                unresolved.append((file, module, name))
    assert not unresolved
