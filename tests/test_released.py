"""Programs written against the release keep working. ``surface.py`` wrote ``released.json``."""

import inspect
import json
import pickle
import pkgutil
import subprocess
import sys
from importlib import import_module

import pytest
import surface
from helpers import ROOT

from greenmachine._moved import MOVED

RELEASED = json.loads((ROOT / "tests/released.json").read_text())


def lacking(thing, names):
    fields = getattr(thing, "__dataclass_fields__", ())
    return [name for name in names.split() if not hasattr(thing, name) and name not in fields]


def test_every_module_imports_with_its_names():
    lost = {path: lacking(import_module(path), names) for path, names in RELEASED["names"].items()}
    assert not {path: names for path, names in lost.items() if names}


def test_an_old_path_is_the_new_module_and_no_file():
    files = surface.modules()
    for old, new in MOVED.items():
        old, new = f"greenmachine.{old}", f"greenmachine.{new}"
        assert old in RELEASED["names"] and old not in files and new in files
        assert import_module(old) is import_module(new)
        assert import_module(old).__spec__.name == new


@pytest.mark.parametrize(
    "script",
    [
        "from greenmachine.sim import methods",
        "import greenmachine.sim.methods; methods = greenmachine.sim.methods",
        "import greenmachine.sim.methods as methods",
    ],
)
def test_each_way_to_import_an_old_path(script):
    command = [sys.executable, "-W", "error", "-c", f"{script}; print(methods.local.__module__)"]
    assert subprocess.check_output(command, text=True) == "greenmachine.sim.model.methods\n"


def test_an_old_path_runs_as_a_program(tmp_path):
    (tmp_path / "moved_program.py").write_text("import sys; print(__name__, *sys.argv[1:])")
    # The one program that moved takes minutes, so this one stands in for it.
    script = (
        "import runpy, greenmachine; greenmachine.__path__.append('.');"
        "greenmachine._moved.MOVED['sim.exhaustive'] = 'moved_program';"
        "runpy._run_module_as_main('greenmachine.sim.exhaustive')"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, "x"], cwd=tmp_path, text=True)
    assert printed == "__main__ x\n"


def test_a_pickle_finds_each_class_where_it_was():
    for where in RELEASED["members"]:
        module, name = where.split(":")
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is pkgutil.resolve_name(where)


def test_the_parameters():
    changed = {}
    for where, released in RELEASED["parameters"].items():
        function = pkgutil.resolve_name(where)
        positional, _, keywords = (part.split() for part in released.partition("*"))
        now = surface.parameters(function).split()
        names = [parameter.partition("=")[0] for parameter in positional + keywords]
        required = [parameter for parameter in positional + keywords if "=" not in parameter]
        try:
            signature = inspect.signature(function)
            signature.bind(**dict.fromkeys(required))
            signature.bind(**dict.fromkeys(names))
            signature.bind(*positional, **dict.fromkeys(names[len(positional) :]))
        except TypeError as error:
            changed[where] = str(error)
        order = [parameter.partition("=")[0] for parameter in now[: len(positional)]]
        defaults = {parameter for parameter in positional + keywords if "=" in parameter}
        if order != names[: len(positional)] or not defaults <= set(now):
            changed[where] = f"({released}) is now ({' '.join(now)})"
    assert not changed


def test_the_attributes():
    lost = {w: lacking(pkgutil.resolve_name(w), names) for w, names in RELEASED["members"].items()}
    lost |= {w: lacking(surface.make(w), names) for w, names in RELEASED["attributes"].items()}
    assert not {where: names for where, names in lost.items() if names}


def test_the_ports():
    for core, ports in RELEASED["ports"].items():
        assert surface.ports(surface.make(core)) == ports, core


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_the_flags(command):
    now = surface.flags(command)
    for flag, choices in RELEASED["flags"][command].items():
        assert flag in now
        assert not now[flag] or (choices and set(choices.split()) <= set(now[flag].split())), flag
