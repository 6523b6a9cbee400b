"""Hypothesis strategies for codes, lanes and targets."""

from hypothesis import reject, strategies as st

from greenmachine.codes import InputError, LinearCode
from greenmachine.design.target import TARGETS

FABRICS = [
    (name, memory)
    for name, target in TARGETS.items()
    for memory in ("auto", "none", *(ram.kind for ram in target.rams))
]


@st.composite
def codes(draw):
    """Any generator matrix; or shuffled blocks of one, which is what lets lanes share block RAM."""
    k = draw(st.integers(1, 6))
    block = draw(st.sampled_from([b for b in (1, 2, 4) if b <= 1 << k]))
    columns = []
    for base in draw(st.lists(st.integers(0, (1 << k) // block - 1), max_size=40 // block)):
        columns += [base * block + low for low in draw(st.permutations(range(block)))]
    columns += range(1 << k) if k < 6 and draw(st.booleans()) else [1 << j for j in range(k)]
    if draw(st.booleans()):  # An all-ones word, as a sum of rows.
        others = draw(st.integers(0, (1 << k) - 1))
        columns = [c | ((c & others).bit_count() + 1) % 2 << k for c in columns]
        k += 1
    scramble = draw(st.just(0) | st.integers(0, (1 << len(columns)) - 1))
    try:
        return LinearCode(columns, k, scramble)
    except InputError:
        reject()


def lanes_up_to(count):
    return st.integers(0, (count - 1).bit_length()).map(lambda order: 1 << order)
