import numpy as np
import pytest
import scipy.linalg
from helpers import bits, vectors

from greenmachine.codes import InputError, parse_code
from greenmachine.rtl import Accumulator, PeakFinder, Transform
from greenmachine.sim.bench import PAUSE_INPUT, AmaranthBench, Run
from greenmachine.sim.bench.payloads import pack_words, unpack
from greenmachine.sim.hardware import simulate_transform


def stream(core, words, width, outputs, pauses=(0,)):
    inputs = pack_words(np.array(words), core.lanes, width)
    run = Run(inputs, outputs, 100_000, pauses=np.array(pauses, np.uint8))
    (trace,) = AmaranthBench(core).run([run])
    return unpack(trace.outputs, core.o.payload.shape()), trace


def tables_of(core, words, pauses=(0,)):
    beats = len(words) * core.points // core.table_lanes
    fields, trace = stream(core, words, core.soft_bits or 1, beats, pauses)
    return np.stack(list(fields.values()), axis=1).reshape(len(words), -1), trace


def test_the_worked_table_and_spectrum():
    example = vectors("worked-examples")["repeated_projectors"]
    core = Accumulator(parse_code(example["code"]).projectors)
    tables, _ = tables_of(core, [bits(example["codeword"]), bits(example["received"])])
    assert tables.tolist() == [example["table"], example["received_table"]]
    spectra = simulate_transform(tables, width=core.width)
    assert spectra.tolist() == [example["spectrum"], example["received_spectrum"]]
    peaks, _ = stream(PeakFinder(points=8, width=6), spectra, 6, 2)
    assert peaks["index"].tolist() == [example["message"], example["decoded"]]


def shuffled(values):
    return np.random.default_rng(0).permutation(values).tolist()


@pytest.mark.parametrize(
    ("projectors", "lanes", "in_ram"),
    [
        ([3, 3, 3, 1, 3, 1, 2, 0, 3], 1, False),
        # Every distance between repeats at which a sum is still on its way to the RAM, and past it.
        ([p + 5 * gap for gap in range(1, 7) for p in list(range(gap)) * 3], 1, True),
        (shuffled(list(range(1, 32)) * 2), 1, True),
        (list(range(64)) * 2, 4, True),
        (
            [
                p
                for a, b in zip(shuffled(range(0, 64, 2)), range(1, 64, 2), strict=True)
                for p in (a, b)[:: 1 - a % 4]
            ]
            * 2,
            2,
            True,
        ),
        (shuffled(list(range(32)) * 2), 4, False),
        (list(range(1, 8)) * 3, 32, False),
    ],
)
@pytest.mark.parametrize("pauses", [(0,), (0, PAUSE_INPUT, 0, 0, PAUSE_INPUT, PAUSE_INPUT, 0)])
def test_the_accumulator_adds_any_list(projectors, lanes, in_ram, pauses):
    scramble = int("011" * 100, 2) % (1 << len(projectors))
    core = Accumulator(projectors, scramble=scramble, soft_bits=5, lanes=lanes)
    assert (core._table.banks is not None) == in_ram
    words = np.random.default_rng(1).integers(-16, 16, (5, len(projectors)))
    words[1] = -16
    expected = np.zeros((5, core.points), int)
    for position, projector in enumerate(projectors):
        expected[:, projector] += words[:, position] * (-1) ** (scramble >> position & 1)
    tables, trace = tables_of(core, words, pauses)
    assert (tables == expected).all()
    if pauses == (0,) and core.points <= len(projectors):
        assert trace.input_clocks.tolist() == list(range(5 * core.beats))


@pytest.mark.parametrize(("points", "lanes"), [(2, 1), (2, 2), (4, 1), (16, 4), (32, 32), (64, 1)])
def test_a_single_1_gives_that_column_of_the_hadamard_matrix(points, lanes):
    spectra = simulate_transform(np.eye(points, dtype=int), width=2, lanes=lanes)
    assert (scipy.linalg.hadamard(points) == spectra.T).all()


@pytest.mark.slow
def test_4096_points_at_one_sample_a_clock():
    rows = np.random.default_rng(3).integers(-128, 128, (3, 4096))
    rows[0] = -128
    core = Transform(points=4096, width=8)
    fields, trace = stream(core, rows, 8, rows.size)
    matrix = scipy.linalg.hadamard(64)  # The larger matrix is this one's Kronecker square.
    assert (fields[0].reshape(3, 64, 64) == matrix @ rows.reshape(3, 64, 64) @ matrix).all()
    assert set(np.diff(trace.input_clocks)) == set(np.diff(trace.output_clocks)) == {1}


@pytest.mark.parametrize("lanes", [1, 2, 4])
@pytest.mark.parametrize(
    ("magnitude", "expected"),
    [
        (False, [(1, 5, 0, 0), (2, -2, 0, 1), (0, 0, 0, 1), (3, 7, 0, 0)]),
        (True, [(2, 8, 1, 0), (0, 4, 1, 0), (0, 0, 0, 1), (1, 7, 1, 1)]),
    ],
)
def test_the_peak_finder(lanes, magnitude, expected):
    core = PeakFinder(points=4, width=4, lanes=lanes, magnitude=magnitude)
    fields, _ = stream(core, [[1, 5, -8, 0], [-4, -3, -2, -2], [0] * 4, [0, -7, 1, 7]], 4, 4)
    names = ("index", "score", "negative", "ambiguous")
    assert list(zip(*(fields[name] for name in names), strict=True)) == expected


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Transform(points=12, width=4), "points must be a power of two .* not 12"),
        (lambda: Transform(points=8, width=0), "width .* not 0"),
        (lambda: Transform(points=4096, width=12, lanes=4096), "past 65535 bits"),
        (lambda: PeakFinder(points=8, width=4, lanes=16), "from 1 to 8, not 16"),
        (lambda: Accumulator([]), "number of projectors"),
        (lambda: Accumulator([1, -1]), "a projector .* not -1"),
        (lambda: simulate_transform([[0, 2]], width=2), "2 is not a 2-bit value"),
    ],
)
def test_bad_parameters_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
