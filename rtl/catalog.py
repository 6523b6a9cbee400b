# amaranth: UnusedElaboratable=no
"""The cores by name, each made for a code from one set of options."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from greenmachine.codes import Code, InputError
from greenmachine.codes.hqc import HqcCode, refuse_options
from greenmachine.codes.naming import as_code
from greenmachine.codes.samples import sample_bits
from greenmachine.codes.second_order import is_near_ml, refuse_exact_options
from greenmachine.rtl.core import Core
from greenmachine.rtl.decoder import Decoder
from greenmachine.rtl.encoder import Encoder
from greenmachine.rtl.hqc.decoder import HqcDecoder
from greenmachine.rtl.hqc.encoder import HqcEncoder
from greenmachine.rtl.list_decoder import ListDecoder
from greenmachine.rtl.peak_finder import PeakFinder
from greenmachine.rtl.programmable import ProgrammableDecoder
from greenmachine.rtl.second_order.decoder import SecondOrderDecoder
from greenmachine.rtl.transform import Transform
from greenmachine.rtl.uci import UciDecoder, UciEncoder

CORES: dict[str, type[Core]] = {
    "decoder": Decoder,
    "encoder": Encoder,
    "transform": Transform,
    "programmable": ProgrammableDecoder,
    "list": ListDecoder,
    "peak": PeakFinder,
    "uci": UciDecoder,
    "uci-encoder": UciEncoder,
}
"""What ``--core`` offers."""


@dataclass(frozen=True)
class _Variant:
    """A core that takes the place of its ``kind`` where it ``suits`` the code and the options.

    ``refuse`` says why it lacks the options that it is given.
    """

    kind: str
    core: type[Core]
    suits: Callable[[Code, dict[str, Any]], bool]
    refuse: Callable[..., None]


_VARIANTS = (
    _Variant("decoder", HqcDecoder, lambda code, _: isinstance(code, HqcCode), refuse_options),
    _Variant("encoder", HqcEncoder, lambda code, _: isinstance(code, HqcCode), refuse_options),
    _Variant(
        "decoder",
        SecondOrderDecoder,
        lambda code, options: is_near_ml(code, options.get("attempts")),
        refuse_exact_options,
    ),
)


def _maker(core: type[Core]) -> Callable[..., Core]:
    """What makes ``core`` from a code and options: its ``for_code``, or else its constructor."""
    return getattr(core, "for_code", core)


def options_of(core: type[Core]) -> set[str]:
    parameters = inspect.signature(_maker(core)).parameters.values()
    return {parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY}


def options_of_kind(kind: str) -> set[str]:
    """The options that a core of this kind takes, for one code or another."""
    variants = (variant.core for variant in _VARIANTS if variant.kind == kind)
    return options_of(CORES[kind]).union(*map(options_of, variants))


def make_core(kind: str, code: Code | str, **options: Any) -> Core:
    """The core of that ``kind`` for ``code``.

    An option that is ``None`` is at its default. One that is ``False`` is off, also for a core that
    lacks it.
    """
    if kind not in CORES:
        raise InputError(f"unknown core {kind!r}; the cores are {', '.join(CORES)}")
    code = as_code(code)
    given = {key: value for key, value in options.items() if not (value is None or value is False)}
    sample_bits(given.get("soft_bits"))  # Every core refuses a width that no decoder takes.
    for option in [option for option in given if option not in options_of_kind(kind)]:
        takers = [name for name in CORES if option in options_of_kind(name)]
        if not takers:
            raise InputError(f"no core has the option {option!r}")
        raise InputError(f"--{option.replace('_', '-')} belongs to --core {' or '.join(takers)}")
    core = CORES[kind]
    for variant in _VARIANTS:
        if variant.kind == kind and variant.suits(code, given):
            variant.refuse(
                code, **{k: given[k] for k in given if k not in options_of(variant.core)}
            )
            core = variant.core
            break
    if options.get("wipe") is False and "wipe" in options_of(core):  # Its default may be on.
        given["wipe"] = False
    return _maker(core)(code, **given)


def make_decoder(code: Code | str, **options: Any) -> Core:
    return make_core("decoder", code, **options)
