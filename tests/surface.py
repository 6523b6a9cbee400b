"""What programs may rely on, as data: ``python tests/surface.py > tests/released.json``.

Run it with the Python in which a release is installed. It describes that release.
"""

import argparse
import inspect
import json
import pkgutil
from functools import cache
from importlib import import_module

# The manual or the examples show these, though no ``__all__`` of the release names them.
SHOWN = {
    "boards.frames": ["Frame", "Kind", "fingerprint"],
    "cli.main": ["main"],
    "rtl.noise": ["NoisyChannel"],
    "rtl.tester": ["ErrorCounter", "MessageSource"],
    "sim.ber": ["MAX_WORDS"],
    "sim.channels": ["choose_scale", "to_samples", "transmit"],
    "sim.hardware": ["HardwareEngine", "simulate_transform"],
    "sim.tester": ["plan_runs"],
}

# The proofs' way into a decoder, which no page shows.
INTERNAL = {"assemble"}

# Attributes that ``__init__`` sets show only on an object.
OBJECTS = [
    "rtl.Accumulator([0, 1, 2, 3])",
    "rtl.Decoder(code, soft_bits=4, runner_up=True)",
    "rtl.Decoder(code).pace",
    "rtl.Encoder(code)",
    "rtl.ListDecoder(code)",
    "rtl.PeakFinder(points=8, width=4)",
    "rtl.ProgrammableDecoder(max_n=8, max_k=4)",
    "rtl.ProgrammableDecoder(max_n=8, max_k=4).timing(code)",
    "rtl.Transform(points=8, width=4)",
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


def parameters(function):
    """As in a ``def``, without annotations. A default that is no plain value is ``...``."""
    listed = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in listed:
            listed.append("*")
        default = parameter.default
        if default is not parameter.empty:
            name += f"={default!r}" if isinstance(default, int | float | str | None) else "=..."
        listed.append(name)
    return " ".join(listed)


def members(cls):
    """What our own classes give ``cls``."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("greenmachine")]
    names = {name for base in ours for name in [*vars(base), *getattr(base, "_fields", ())]}
    names |= set(getattr(cls, "__dataclass_fields__", ()))
    return sorted(name for name in names - INTERNAL if not name.startswith("_"))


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
    names, calls, attributes, cores = {}, {}, {}, {}
    for path in modules():
        module = import_module(path)
        public = [*getattr(module, "__all__", ()), *SHOWN.get(path.partition(".")[2], ())]
        names[path] = " ".join(public)
        for name in public:
            thing, where = getattr(module, name), f"{path}:{name}"
            if inspect.isclass(thing):
                attributes[where] = " ".join(members(thing))
                for member in ["__init__", *members(thing)]:
                    method = getattr(thing, member, None)
                    is_ours = getattr(method, "__module__", "").startswith("greenmachine")
                    if is_ours and (inspect.isfunction(method) or inspect.ismethod(method)):
                        calls[f"{where}.{member}"] = parameters(method)
            elif callable(thing):
                calls[where] = parameters(thing)
    objects = {}
    for expression in OBJECTS:
        thing = make(expression)
        objects[expression] = " ".join(sorted(n for n in vars(thing) if not n.startswith("_")))
        if hasattr(thing, "signature"):
            cores[expression] = ports(thing)
    commands = import_module("greenmachine.cli.main").COMMANDS
    return {
        "names": names,
        "parameters": calls,
        "members": attributes,
        "attributes": objects,
        "ports": cores,
        "flags": {command: flags(command) for command in commands},
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))
