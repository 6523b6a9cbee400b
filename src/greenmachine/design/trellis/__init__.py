"""The layouts of the trellis decoder, as plain data, and the choice among them."""

from greenmachine.codes.code import LinearCode
from greenmachine.codes.errors import InputError
from greenmachine.codes.trellis import hamming_order, widths
from greenmachine.design.target import Target
from greenmachine.design.trellis.banks import BankLayout, lay_out_banks
from greenmachine.design.trellis.cosets import CosetLayout
from greenmachine.design.trellis.search import SearchLayout
from greenmachine.design.trellis.shift_register import ShiftLayout

MAX_LANES = 256

MAX_MEMORY_BITS = 208 * 18 * 1024
"""The block RAM of an ECP5-85k, the largest device that a core is placed on."""

_MOST_DEFAULT_LANES = 16
_SMALL_TABLE_BITS = 32 * 4096  # The block RAM of an iCE40 HX8K.

TrellisLayout = CosetLayout | ShiftLayout | BankLayout


def lay_out_trellis(
    code: LinearCode,
    *,
    soft_bits: int | None,
    lanes: int,
    transform_lanes: int | None,
    target: Target,
) -> TrellisLayout:
    """A search of ``transform_lanes`` states a clock; or, by default, what does most for its size.

    That is a table of coset leaders for hard bits, unless it is large and a search needs less.
    """
    search = SearchLayout(code, soft_bits, lanes, target)
    layout: TrellisLayout = _lay_out_search(search, transform_lanes)
    if soft_bits is None and transform_lanes is None:
        table = CosetLayout(code, lanes, target)
        if table.memory_bits <= max(layout.memory_bits, _SMALL_TABLE_BITS):
            layout = table
    if layout.memory_bits > MAX_MEMORY_BITS:
        raise InputError(
            f"a decoder of {code.name} needs {layout.memory_bits:,} bits of memory, and the "
            f"largest device has {MAX_MEMORY_BITS:,}; the model decodes it, with --engine model"
        )
    return layout


def most_lanes(code: LinearCode) -> int:
    """More would have no state to work on."""
    order = hamming_order(code)
    return len(order) if order else min(max(widths(code)), MAX_LANES)


def _lay_out_search(search: SearchLayout, lanes: int | None) -> ShiftLayout | BankLayout:
    most, order = most_lanes(search.code), hamming_order(search.code)
    if order and lanes in (None, most):
        return ShiftLayout(search, order)
    if lanes is not None:
        return lay_out_banks(search, lanes)
    choices = range(min(most, _MOST_DEFAULT_LANES).bit_length())
    layouts = [lay_out_banks(search, 1 << bits) for bits in choices]
    return min(layouts, key=lambda layout: layout.clocks * layout.cells)
