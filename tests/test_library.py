"""``import greenmachine as gm``, the data sheets, and the reference that is made of them."""

import ast
import dataclasses
import doctest
import enum
import inspect
import re
import runpy
import subprocess
import sys
from importlib import import_module, metadata

import pytest
import surface
from amaranth.lib import wiring
from helpers import ROOT
from sphinx.pycode import ModuleAnalyzer
from surface import listed

import greenmachine as gm
from greenmachine import codes
from greenmachine.codes.facts import facts

EVERYDAY = """parse_code encode decode read_code read_words Encoder Decoder export check error_rate
toolchain"""
HEAVY = {"amaranth", "numpy", "scipy", "matplotlib", "importlib.metadata"}


def loaded_by(script):
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {script}"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def public():
    """Every name in an ``__all__``, as ``(module, name, what it names)``."""
    modules = map(import_module, surface.modules())
    return [(m, name, getattr(m, name)) for m in modules for name in getattr(m, "__all__", ())]


def test_the_everyday_names():
    assert sorted(EVERYDAY.split()) == sorted(gm.__all__)
    assert [getattr(gm, name).__name__ for name in gm.__all__] == gm.__all__
    assert {*gm.__all__, "__version__"} <= set(dir(gm))
    assert gm.__version__ == metadata.version("greenmachine")
    with pytest.raises(AttributeError, match="'greenmachine' has no attribute 'Decodr'"):
        _ = gm.Decodr


def test_a_type_checker_sees_the_same_names():
    tree = ast.parse(inspect.getsource(gm))
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    seen = {}
    exec(compile(ast.Module(block.body, []), "block", "exec"), seen)
    assert all(seen[name] is getattr(gm, name) for name in gm.__all__)


@pytest.mark.parametrize(
    "script",
    [
        "import greenmachine as gm; gm.parse_code('mariner9')",
        "from greenmachine.cli.main import main; main(['--help'])",
    ],
)
def test_nothing_heavy_is_loaded_before_it_is_used(script):
    loaded = loaded_by(script)
    assert "greenmachine.codes" in loaded and not HEAVY & loaded


@pytest.mark.parametrize(
    "function", [codes.generator, codes.systematic, codes.dual, codes.parity_check, facts]
)
def test_a_name_does_for_a_code(function):
    assert function("rm:3") == function(codes.rm(3))
    with pytest.raises(codes.InputError, match="did you mean mariner9"):
        function("mariner")


def gaps(thing):
    """What the data sheet of a function or a class leaves out."""
    doc = inspect.cleandoc(thing.__doc__ or "")
    if not doc:
        return ["a docstring"]
    is_bare_error = inspect.isclass(thing) and inspect.ismethoddescriptor(thing.__init__)
    if isinstance(thing, enum.EnumMeta) or (is_bare_error and issubclass(thing, Exception)):
        return []
    signature = inspect.signature(thing)
    is_record = dataclasses.is_dataclass(thing) or hasattr(thing, "_fields")
    described = listed(doc, "Parameters", *["Attributes"] * is_record)
    found = [name for name in signature.parameters if name not in described and name[0] != "_"]
    if not inspect.isclass(thing):
        if signature.return_annotation not in (None, "None") and not listed(
            doc, "Returns", "Yields"
        ):
            found.append("Returns")
    elif issubclass(thing, wiring.Component) and not re.search(r"\b(In|Out)\(", doc):
        found.append("its ports, as In(...) and Out(...)")
    return found


def test_a_gap_in_a_data_sheet_is_noticed():
    def scale(word, by) -> int:
        """Scale ``word`` by ``by``.

        Parameters
        ----------
        word : int
            It is multiplied by a number.
        """

    assert gaps(scale) == ["by", "Returns"]


def test_every_public_name_has_a_data_sheet():
    found = {f"{t.__module__}.{name}": gaps(t) for _, name, t in public() if callable(t)}
    assert len(found) > 60
    report = [f"{name} lacks {', '.join(lacks)}" for name, lacks in found.items() if lacks]
    assert not report, "\n".join(report)


def test_every_public_constant_has_a_docstring():
    bare = []
    for module, name, thing in public():
        if not callable(thing):
            analyzer = ModuleAnalyzer.for_module(module.__name__)
            if ("", name) not in analyzer.find_attr_docs():
                bare.append(f"{module.__name__}.{name}")
    assert not bare


def test_every_public_name_is_in_the_reference():
    entries = set()
    for kind, name in re.findall(
        r"^\.\. auto(\w+):: (.*)", runpy.run_path(ROOT / "docs/conf.py")["reference"](), re.M
    ):
        if kind == "module":
            module = import_module(name)
        else:
            entries.add((name, id(getattr(module, name))))
    assert not [name for _, name, thing in public() if (name, id(thing)) not in entries]


def test_what_the_manual_and_the_examples_import_is_public():
    private = []
    for file in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py")):
        text = file.read_text("utf-8")
        for path, names in re.findall(r"^from (greenmachine\S*) import (\([^)]*|.*)", text, re.M):
            offered = [*getattr(import_module(path), "__all__", ())]
            for name in re.findall(r"(?:^|[,(])\s*(\w+)", names):
                if name not in offered and f"{path}.{name}" not in surface.modules():
                    private.append(f"{file.name}: {path}.{name}")
    assert not private


def test_the_examples_in_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = [doctest.testmod(import_module(path), verbose=False) for path in surface.modules()]
    failed, tried = map(sum, zip(*results, strict=True))
    assert tried and not failed
