"""The manual's tables of methods, cores and options, from the fields of ``DecoderSpec``."""

from benchmarks.tables import Rows, table
from greenmachine.design.cores import CORES
from greenmachine.design.methods import METHODS
from greenmachine.design.options import flag
from greenmachine.design.spec import all_options, cores_taking, methods_taking


def _listed(names: list[str], every: int) -> str:
    return "all" if len(names) == every else ", ".join(f"`{name}`" for name in names)


@table("methods", derived=True)
def method_rows() -> Rows:
    yield "`--method`", "what it does", "maximum likelihood"
    for name, method in METHODS.items():
        yield f"`{name}`", method.summary, "yes" if method.exact else "no"


@table("cores", derived=True)
def core_rows() -> Rows:
    yield "`--core`", "what it is"
    for name, kind in CORES.items():
        yield f"`{name}`", kind.summary


@table("options", derived=True)
def option_rows() -> Rows:
    yield "option", "meaning", "methods", "other cores"
    for name, member in all_options().items():
        settings, others = member.metadata, [c for c in cores_taking(name) if c != "decoder"]
        value = settings.get("metavar") or ",".join(settings.get("choices", ()))
        flags = f"`{flag(name)} {value}`" if value else f"`{flag(name)}`"
        flags += f", `{flag('no_' + name)}`" * (member.default is None and not value)
        methods = _listed(methods_taking(name), len(METHODS))
        yield flags, settings["help"], methods, _listed(others, len(CORES) - 1)
