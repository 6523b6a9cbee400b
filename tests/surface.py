"""What the manual and its API reference show, as data: names, keywords, ports and flags.

``python tests/surface.py > tests/released.json``, in a checkout of a release, records that release.
"""

import argparse
import inspect
import json
import pkgutil
import re
import runpy
from functools import cache
from importlib import import_module
from pathlib import Path

# Ports, and attributes that ``__init__`` sets, show only on an object.
OBJECTS = [
    "rtl.Accumulator([0, 1, 2, 3])",
    "rtl.Decoder(code, soft_bits=4, runner_up=True)",
    "rtl.Decoder(code, soft_bits=4, soft_output=True, false_alarm=0.1)",
    "rtl.Decoder('hadamard:3', soft_bits=4, iq=True)",
    "rtl.Encoder(code)",
    "rtl.HqcDecoder('hqc-1:full')",
    "rtl.HqcEncoder('hqc-1:full')",
    "rtl.ListDecoder(code)",
    "rtl.PeakFinder(points=8, width=4)",
    "rtl.ProgrammableDecoder(max_n=8, max_k=4)",
    "rtl.SecondOrderDecoder('rm:2:5', soft_bits=4)",
    "rtl.Transform(points=8, width=4)",
    "rtl.UciDecoder(soft_bits=4)",
    "rtl.UciEncoder()",
    "axis.AxiStream(rtl.Decoder(code), framed=True, tag_bits=2)",
    "hardware.HardwareEngine(code)",
]


@cache
def modules():
    """The name of every module of the package, without importing any but the packages."""
    package = import_module("greenmachine")
    found = {module.name for module in pkgutil.walk_packages(package.__path__, "greenmachine.")}
    for folder in ("boards", "cli", "codes", "flow", "rtl", "sim"):  # Editable installs hide them.
        path = import_module(f"greenmachine.{folder}").__path__
        found.add(f"greenmachine.{folder}")
        found |= {module.name for module in pkgutil.walk_packages(path, f"greenmachine.{folder}.")}
    return sorted({"greenmachine", *found})


def make(expression):
    names = {"rtl": "rtl", "axis": "rtl.axis", "hardware": "sim.hardware"}
    scope = {name: import_module(f"greenmachine.{path}") for name, path in names.items()}
    return eval(expression, scope | {"code": import_module("greenmachine.codes").rm(3)})


def listed(doc, *sections):
    """The names that head the entries of a NumPy-style docstring's ``sections``."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", doc, flags=re.M)
    text = "".join(
        b for title, b in zip(parts[1::2], parts[2::2], strict=True) if title in sections
    )
    return set(re.findall(r"\w+", " ".join(re.findall(r"^(\S[^:\n]*)", text, re.M))))


def parameters(function):
    """As in a ``def``, without annotations. A default that is no plain value is ``...``."""
    found = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD) or name[0] == "_":
            continue
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in found:
            found.append("*")
        default = parameter.default
        if default is not parameter.empty:
            name += f"={default!r}" if isinstance(default, int | float | str | None) else "=..."
        found.append(name)
    return " ".join(found)


@cache
def named_in_manual():
    """The words that the pages for users and the examples set as code, or put after a dot."""
    pages = {*Path("docs").glob("*.md"), *Path("examples").glob("*.py"), Path("README.md")}
    text = "".join(page.read_text("utf-8") for page in pages - {Path("docs/architecture.md")})
    return set(re.findall(r"(?<=[`.])\w+", text))


def shown(thing):
    """The members of a class or an object that its data sheet or the manual shows."""
    cls = thing if inspect.isclass(thing) else type(thing)
    ours = [base for base in cls.__mro__ if base.__module__.startswith("greenmachine")]
    present = {*vars(thing), *getattr(cls, "__dataclass_fields__", ())}.union(*map(vars, ours))
    sheet = listed(inspect.getdoc(cls), "Attributes") | {*getattr(cls, "__members__", ())}
    described = {n for n, m in vars(cls).items() if has_code(m) and inspect.getdoc(getattr(cls, n))}
    names = present & (sheet | described | named_in_manual()) - {"assemble", "elaborate"}
    return sorted(name for name in names if not name.startswith("_"))


def has_code(member):
    return inspect.isroutine(member) or isinstance(member, property)


def ports(core):
    """Each port's direction and width, and the fields of a payload, lowest first."""
    found = {}
    for path, member, port in core.signature.flatten(core):
        fields = getattr(member.shape, "members", ())
        width = len(port.as_value() if hasattr(port, "as_value") else port)
        found[".".join(path)] = " ".join([member.flow.name, str(width), *fields])
    return found


def flags(command):
    """Each flag or positional argument, and its choices."""
    parser = argparse.ArgumentParser()
    import_module(f"greenmachine.cli.commands.{command.replace('-', '_')}").configure(parser)
    return {
        flag: " ".join(map(str, action.choices or ()))
        for action in parser._actions
        for flag in action.option_strings or [action.metavar or action.dest]
    }


def surface():
    public = runpy.run_path("docs/conf.py")["public_names"]()
    names = {"greenmachine": " ".join(import_module("greenmachine").__all__)}
    objects = {expression: make(expression) for expression in OBJECTS}
    calls, members = {}, {}
    for path, things in public.items():
        names[path] = " ".join(things)
        for name, thing in things.items():
            where = f"{path}:{name}"
            if inspect.isclass(thing):
                if thing not in map(type, objects.values()):
                    members[where] = " ".join(shown(thing))
                for member in ["__init__", *shown(thing)]:
                    method = getattr(thing, member, None)
                    is_ours = getattr(method, "__module__", "").startswith("greenmachine")
                    if is_ours and (inspect.isfunction(method) or inspect.ismethod(method)):
                        calls[f"{where}.{member}"] = parameters(method)
            elif callable(thing):
                calls[where] = parameters(thing)
    commands = import_module("greenmachine.cli.main").COMMANDS
    return {
        "names": names,
        "parameters": calls,
        "members": members,
        "attributes": {made: " ".join(shown(thing)) for made, thing in objects.items()},
        "ports": {
            made: ports(core) for made, core in objects.items() if hasattr(core, "signature")
        },
        "flags": {command: flags(command) for command in commands},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
