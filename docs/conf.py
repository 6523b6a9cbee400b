"""Sphinx's settings. ``make docs`` builds the manual, with a reference to every ``__all__``."""

import inspect
import pkgutil
import warnings
from importlib import import_module
from typing import Any

from amaranth import Elaboratable
from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

import greenmachine

project = "greenmachine"
release = greenmachine.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
autodoc_default_options = {"exclude-members": "assemble, elaborate"}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The data sheets give the types.
napoleon_google_docstring = False
# A type such as "array of shape (words, n)" is prose, which Sphinx must not take for links.
napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
html_theme_options = {"page_width": "1100px"}
warnings.filterwarnings("ignore", message=".* created but never used")


def public_names() -> dict[str, dict[str, object]]:
    """Each module's public names, but for those that a package round it offers too."""
    public: dict[str, dict[str, object]] = {}
    seen = set()
    for folder in ("codes", "files", "rtl", "flow", "sim", "boards"):
        package = import_module(f"greenmachine.{folder}")
        below = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
        for module in (package, *(import_module(found.name) for found in below)):
            for name in getattr(module, "__all__", ()):
                thing = getattr(module, name)
                if (name, id(thing)) not in seen:
                    seen.add((name, id(thing)))
                    public.setdefault(module.__name__, {})[name] = thing
    return public


def reference() -> str:
    """The text that follows ``reference.md``."""
    public = public_names()
    homes = {id(thing): path for path, names in public.items() for thing in names.values()}
    top = [".. automodule:: greenmachine", ""]
    for name in greenmachine.__all__:
        top.append(f"- ``gm.{name}`` is :py:obj:`{homes[id(getattr(greenmachine, name))]}.{name}`")
    sections = {"greenmachine": top}
    for path, names in public.items():
        sections[path] = [f".. automodule:: {path}"]
        for name, thing in names.items():
            if inspect.isclass(thing):
                entry = f".. autoclass:: {name}\n   :members:\n   :show-inheritance:"
            elif callable(thing):
                entry = f".. autofunction:: {name}"
            else:
                entry = f".. autodata:: {name}\n   :no-value:"
            sections[path] += ["", entry]
    return "".join(
        "\n".join(["", f"## {path}", "", "```{eval-rst}", *lines, "```", ""])
        for path, lines in sections.items()
    )


def setup(app: Sphinx) -> None:
    def append_reference(app: Sphinx, page: str, source: list[str]) -> None:
        if page == "reference":
            source[0] += reference()

    def own_signature(app: Sphinx, kind: str, name: str, thing: Any, *_: object) -> object:
        """Amaranth's ``__new__`` takes any arguments, and would hide a core's."""
        if kind == "class" and issubclass(thing, Elaboratable):
            return stringify_signature(inspect.signature(thing), show_annotation=False), None
        return None

    app.connect("source-read", append_reference)
    app.connect("autodoc-process-signature", own_signature)
