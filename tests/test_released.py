"""A program that follows the release's manual keeps working.

``released.json`` is what that manual and its API reference show, as ``surface.py`` recorded it.
"""

import inspect
import json
import pkgutil
from importlib import import_module

import pytest
import surface
from helpers import ROOT

RELEASED = json.loads((ROOT / "tests/released.json").read_text())
# These defaults now depend on the code, and differ for HQC's codes alone.
CHANGED_DEFAULTS = {"wipe=False", "strict=False"}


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
        if order != names[: len(positional)] or not defaults - CHANGED_DEFAULTS <= set(now):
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
