"""Every set of edges that the proof clears is decoded, and must come out right."""

import itertools

import numpy as np
import pytest
import stim
from samples import torus

from stim_aod.decoding.matching.plain import CompiledMatching
from stim_aod.faults.graph import Graph, weights_of
from stim_aod.faults.margins import Margins
from stim_aod.faults.sampling import Occurrences, Symptoms, failures
from stim_aod.faults.stim_models import from_stim


def strip(width, height, probability):
    """A grid with diagonals between two sides. The observable crosses it in the middle."""
    lines = []
    for x, y in itertools.product(range(width), range(height)):
        ends = [""] if x in (0, width - 1) else []
        for dx, dy in (1, 0), (0, 1), (1, 1):
            if x + dx < width and y + dy < height:
                ends.append(f"D{(x + dx) * height + y + dy}" + (" L0" if dx and x == 0 else ""))
        lines += [f"error({probability()}) D{x * height + y} {end}" for end in ends]
    return from_stim(stim.DetectorErrorModel("\n".join(lines)))


def cleared_and_wrong(edges, sets):
    """`sets` has a row of edges for each shot."""
    margins = Margins(Graph.of(edges), weights_of(edges.probabilities))
    drawn = Occurrences(len(sets), np.arange(len(sets)).repeat(sets.shape[1]), sets.ravel())
    shots = Symptoms(edges).outcomes(drawn, np.random.default_rng(0))
    return margins.are_corrected(sets.T), failures(CompiledMatching(edges), *shots)


@pytest.mark.parametrize("decades", [0, 1, 3, 9])
@pytest.mark.parametrize("width", [2, 3, 4, 6])
def test_no_cleared_set_fails_whatever_the_weights(width, decades):
    random = np.random.default_rng([width, decades])
    edges = strip(width, 4, lambda: 0.49 * 10 ** -random.uniform(0, decades))
    cleared = wrong = 0
    for size in range(1, 10):
        is_cleared, is_wrong = cleared_and_wrong(
            edges, random.integers(len(edges), size=(3_000, size))
        )
        assert not (is_cleared & is_wrong).any()
        cleared += is_cleared.sum()
        wrong += is_wrong.sum()
    assert cleared > 2_000 and wrong > 100


def test_on_a_chain_it_clears_no_tie():
    """Half of a chain of six ties with the other half. Two edges apart from each other win."""
    edges = strip(5, 1, lambda: 0.01)
    is_cleared, is_wrong = cleared_and_wrong(
        edges, np.array([*itertools.combinations(range(6), 3)])
    )
    assert not is_cleared.any() and is_wrong.sum() == 10
    is_cleared, _ = cleared_and_wrong(edges, np.array([*itertools.combinations(range(6), 2)]))
    assert is_cleared.sum() >= 10


def test_one_rare_fault_is_outweighed_by_four_likely_ones():
    """So a count of faults, against half the distance, would be no bound."""
    probabilities = iter([1e-9, 0.1, 0.1, 0.1, 0.1])
    edges = strip(4, 1, lambda: next(probabilities))
    is_cleared, is_wrong = cleared_and_wrong(edges, np.arange(5)[:, None])
    assert is_wrong.tolist() == [True, False, False, False, False]
    assert np.array_equal(is_cleared, ~is_wrong)


@pytest.mark.parametrize(
    "dem",
    [
        stim.Circuit(torus(4, 0.1)).detector_error_model(),
        stim.DetectorErrorModel(
            "\n".join(f"error(0.1) D0 D{i}\nerror(0.1) D{i} L{i}" for i in (1, 2, 3))
        ),
    ],
    ids=["a loop", "three sides"],
)
def test_other_shapes_have_no_proof(dem):
    edges = from_stim(dem)
    is_cleared, _ = cleared_and_wrong(edges, np.arange(len(edges))[:, None])
    assert not is_cleared.any()
