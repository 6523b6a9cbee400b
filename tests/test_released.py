"""A program that follows the release's manual keeps working.

``released.json`` is what that manual and its API reference show, as ``surface.py`` recorded it.
"""

import ast
import inspect
import json
import pkgutil
from importlib import import_module

import pytest
import surface
from helpers import ROOT

from greenmachine.codes import parse_code

RELEASED = json.loads((ROOT / "tests/released.json").read_text())
# These defaults now depend on the code, and differ for HQC's codes alone.
CHANGED_DEFAULTS = {"wipe=False", "strict=False"}
# The changelog has the upgrade step.
CHANGED_PORTS = {"rtl.HqcEncoder('hqc-1:full')": {"o.payload": "Out 3 bits last wrong_length"}}


def lacking(thing, names):
    fields = getattr(thing, "__dataclass_fields__", ())
    return [name for name in names.split() if not hasattr(thing, name) and name not in fields]


def test_every_module_imports_with_its_names():
    lost = {path: lacking(import_module(path), names) for path, names in RELEASED["names"].items()}
    assert not {path: names for path, names in lost.items() if names}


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
        defaults = {p for p in positional + keywords if "=" in p and not p.endswith("=...")}
        if where.endswith(".for_code"):  # It hands its keywords on, and is tried below.
            defaults = set()
        if order != names[: len(positional)] or not defaults - CHANGED_DEFAULTS <= set(now):
            changed[where] = f"({released}) is now ({' '.join(now)})"
    assert not changed


@pytest.mark.parametrize("where", [w for w in RELEASED["parameters"] if w.endswith(".for_code")])
def test_a_core_for_a_code(where):
    defaults = dict(p.split("=") for p in RELEASED["parameters"][where].split()[2:])
    options = {name: ast.literal_eval(value) for name, value in defaults.items()} | {"soft_bits": 4}
    make = pkgutil.resolve_name(where)
    core = make(parse_code("hqc-1:full" if "Hqc" in where else "nr:11"), **options)
    assert type(core) is make.__self__


def test_the_attributes():
    lost = {w: lacking(pkgutil.resolve_name(w), names) for w, names in RELEASED["members"].items()}
    lost |= {w: lacking(surface.make(w), names) for w, names in RELEASED["attributes"].items()}
    assert not {where: names for where, names in lost.items() if names}


def test_the_ports():
    for core, ports in RELEASED["ports"].items():
        assert surface.ports(surface.make(core)) == ports | CHANGED_PORTS.get(core, {}), core


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_the_flags(command):
    now = surface.flags(command)
    for flag, choices in RELEASED["flags"][command].items():
        assert flag in now
        assert not now[flag] or (choices and set(choices.split()) <= set(now[flag].split())), flag
