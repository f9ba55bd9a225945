"""The segments that are found in an error model, against the circuit that it came from."""

import numpy as np
import pytest
import stim

from stim_aod import Experiment, LogicalExperiment
from stim_aod.faults.segments import segments_of
from stim_aod.faults.stim_models import analysed, from_stim


def segments_and_places(circuit):
    places = np.array(list(circuit.get_detector_coordinates().values()))
    return segments_of(from_stim(analysed(circuit)).merged), places


def test_a_memorys_observable_passes_through_just_the_detectors_of_its_basis():
    circuit = Experiment("surface-memory", d=5, basis="z").circuit("fused")
    segments, places = segments_and_places(circuit)
    assert np.array_equal(segments.detectors_along(0), places[:, 3] == 1)


@pytest.mark.parametrize("d", [3, 5])
def test_a_fault_at_a_folds_corner_does_not_join_the_two_bases(d):
    """X̄ becomes Ȳ, so it passes through the Z detectors on one side of the fold only."""
    circuit = Experiment("unrotated-s", d=d, rounds=2).circuit("fused")
    segments, places = segments_and_places(circuit)
    is_z = places[:, 3] == 1
    assert not segments.detectors_along(0)[is_z].all()
    for segment in np.unique(segments.segment_of):
        assert len(set(is_z[segments.segment_of == segment])) == 1


def test_a_cnot_copies_two_of_the_four_observables_to_the_other_patch():
    source = stim.Circuit("TICK\nCX 0 1\nTICK")
    segments, _ = segments_and_places(LogicalExperiment(source, d=5).circuit("fused"))
    assert segments.is_passed.any(axis=0)[segments.segment_of].all()
    sizes = sorted(segments.detectors_along(observable).sum() for observable in range(4))
    assert sizes[0] == sizes[1] < sizes[2] == sizes[3]
