"""The one description of a design, which travels through every layer."""

from dataclasses import Field, dataclass, field, replace
from typing import Any

from greenmachine.codes import Code, InputError
from greenmachine.codes.hqc import is_hqc
from greenmachine.codes.naming import as_code
from greenmachine.design.cores import CORES, find_core
from greenmachine.design.methods import METHODS, default_method, find_method
from greenmachine.design.methods.base import Method
from greenmachine.design.options import Option, Outputs, Samples, Shape, flag, options_in, settle


def all_options() -> dict[str, Field]:
    """Every option, by its keyword."""
    return options_in(Samples, Outputs, Shape, *METHODS.values())


def methods_taking(name: str) -> list[str]:
    return [key for key, method in METHODS.items() if name in {*method.takes, *options_in(method)}]


def cores_taking(name: str) -> list[str]:
    return [
        key
        for key, kind in CORES.items()
        if (methods_taking(name) if kind.takes is None else name in kind.takes)
    ]


@dataclass(frozen=True)
class DecoderSpec:
    """A code, how it is decoded, and by what hardware. It is plain data, checked when it is made.

    ``core`` is the kind of core that is meant. Only the decoder has a choice of ``method``.
    """

    code: Code
    method: Method
    samples: Samples = field(default_factory=Samples)
    outputs: Outputs = field(default_factory=Outputs)
    shape: Shape = field(default_factory=Shape)
    core: str = "decoder"

    def __post_init__(self) -> None:
        kind = find_core(self.core)
        settle(self, method=self.method.for_code(self.code))
        for name, value in _changed(self.samples, self.outputs, self.shape).items():
            if value is not False and not self.takes(name):  # What is off needs no support.
                raise InputError(self._refusal(name))
        settle(self, shape=kind.fit(self.code, self.samples, self.shape))
        if kind.takes is None:
            settle(self, shape=self.method.fit(self.code, self.samples, self.outputs, self.shape))

    @classmethod
    def of(cls, code: "Specified", /, **options: Option) -> "DecoderSpec":
        """The design that keywords describe: ``core``, ``method``, and any of ``all_options``.

        A keyword that is ``None`` or at its default changes nothing. So a function with such
        keywords takes a whole spec in place of its code.
        """
        defaults = {name: member.default for name, member in all_options().items()}
        defaults |= {"core": "decoder", "method": None}
        for name in options.keys() - defaults.keys():
            raise TypeError(f"got an unexpected keyword argument {name!r}")
        given = {name: v for name, v in options.items() if v is not None and v != defaults[name]}
        if isinstance(code, DecoderSpec):
            return code.but(**given)
        parse = find_core(given.get("core", "decoder")).parse
        return cls._made(parse(code) if isinstance(code, str) else as_code(code), given)

    @classmethod
    def _made(cls, code: Code, given: dict[str, Any]) -> "DecoderSpec":
        core, named = given.pop("core", "decoder"), given.pop("method", None)
        kind = find_core(core)
        code = kind.adapt(code)
        own = sorted(given.keys() & options_in(*METHODS.values()))
        for name in (["method"] * (named is not None) + own) if kind.takes is not None else ():
            raise InputError(f"{flag(name)} belongs to --core decoder")
        method = default_method(code, given) if named is None else find_method(named)
        for name in (name for name in own if name not in options_in(method)):
            raise InputError(f"{flag(name)} belongs to --method {methods_taking(name)[0]}")

        def group(kind_of_group: Any) -> Any:
            values = {**kind.defaults, **given}
            return kind_of_group(**{n: values[n] for n in options_in(kind_of_group) if n in values})

        return cls(code, group(method), group(Samples), group(Outputs), group(Shape), core)

    def but(self, **changes: Option) -> "DecoderSpec":
        """The same design with these options changed; ``None`` gives one its default."""
        kept: dict[str, Any] = {**self.options, "core": self.core}
        if self.core == "decoder" and changes.get("core", "decoder") == "decoder":
            kept["method"] = self.method.name
        if all(kept.get(name) == value for name, value in changes.items()):
            return self
        return self._made(self.code, {n: v for n, v in (kept | changes).items() if v is not None})

    @property
    def options(self) -> dict[str, Any]:
        """The options that are not at their defaults, as keywords."""
        own = [self.method] * (self.core == "decoder")
        changed, usual = _changed(self.samples, self.outputs, self.shape, *own), CORES[self.core]
        return {name: value for name, value in changed.items() if usual.defaults.get(name) != value}

    @property
    def flags(self) -> list[str]:
        """The words that ask a command for this design, after its code and ``--core``."""
        words = []
        if type(self.method) is not default_method(self.code, self.options):
            words += ["--method", self.method.name] * (self.core == "decoder")
        for name, value in self.options.items():
            if isinstance(value, bool):
                words.append(flag(name if value else f"no_{name}"))
            else:
                words += [flag(name), str(value)]
        return words

    @property
    def encoder(self) -> "DecoderSpec":
        """The encoder whose words this core takes, with as many lanes."""
        shape = replace(self.shape, transform_lanes=None, width=None)
        return DecoderSpec(self.code, self.method, shape=shape, core=CORES[self.core].encoder)

    @property
    def wipes(self) -> bool:
        """Whether the hardware leaves nothing of a word behind. HQC's words are secret."""
        return is_hqc(self.code) if self.shape.wipe is None else bool(self.shape.wipe)

    @property
    def strict(self) -> bool:
        """Whether another decoder must break ties as ours does. HQC's reference has a rule."""
        return is_hqc(self.code)

    def takes(self, name: str) -> bool:
        """Whether this kind of core, or a decoder's method, has the shared option ``name``."""
        kind = CORES[self.core]
        return name in (self.method.takes if kind.takes is None else kind.takes)

    def _refusal(self, name: str) -> str:
        cores = cores_taking(name)
        if self.core in cores:
            return self.method.refusal(self.code, flag(name))
        return f"{flag(name)} belongs to --core {' or '.join(cores)}"


Specified = Code | str | DecoderSpec
"""A code, its name, or a whole design."""


def _changed(*groups: object) -> dict[str, Any]:
    return {
        name: getattr(group, name)
        for group in groups
        for name, member in options_in(group).items()
        if getattr(group, name) != member.default
    }
