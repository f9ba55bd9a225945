"""Our reading of an error model's text against Stim's own objects."""

import pytest
import stim

from stim_aod import InputError
from stim_aod.faults import stim_models

MEMORY = stim.Circuit.generated(
    "surface_code:rotated_memory_x", distance=3, rounds=20, after_clifford_depolarization=0.01
)
MODELS = [
    MEMORY.detector_error_model(decompose_errors=True),
    "error[D7 ^ L1 {](1e-20) D0 L1 ^ D12; error(1) D1; detector[x](1, 2, 3, 1, 5) D1",
    "detector(0, 0, 0, 1) D0; shift_detectors(0, 0, 0, 1) 0; detector(0, 0, 0, 1) D1",
    "detector(0, 0, 0, 1.5) D0; detector(0, 0, 0, 10) D1; detector(0, 0, 1) D2",
    "repeat 3 {; error(0.1) D0 D1; detector(0, 0, 0, 0) D0; shift_detectors 1; }",
    "",
]


def faults_of(dem):
    errors = [error for error in dem.flattened() if error.type == "error"]
    return [(error.args_copy(), error.target_groups()) for error in errors]


@pytest.mark.parametrize("written", MODELS, ids=range(len(MODELS)))
def test_a_model_is_read_and_written_whole(written):
    dem = stim.DetectorErrorModel(str(written).replace(";", "\n"))
    model, tags = stim_models.from_stim_with_tags(dem)
    again = stim_models.to_stim(model)
    assert faults_of(again) == faults_of(dem)
    assert (again.num_detectors, again.num_observables) == (dem.num_detectors, dem.num_observables)
    assert tags == [error.tag for error in dem.flattened() if error.type == "error"]
    fourths = [place[3:4] for place in dem.get_detector_coordinates().values()]
    assert model.bases.tolist() == [f[0] if f in ([0], [1], [2]) else -1 for f in fourths]


@pytest.mark.parametrize(
    ("noise", "exactly", "nearly"),
    [
        ("DEPOLARIZE2(0.1) 0 1", True, True),
        ("PAULI_CHANNEL_1[idle](0.001, 0, 0.001) 0", False, True),
        ("REPEAT 2 {\nPAULI_CHANNEL_1(0.1, 0, 0.1) 0\n}", False, False),
        (f"PAULI_CHANNEL_2({', '.join(['0.02'] * 15)}) 0 1", False, False),
        (f"PAULI_CHANNEL_2({', '.join(['0.001'] * 15)}) 0 1", False, True),
        ("HERALDED_ERASE(0.001) 0", False, False),
        ("E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) X1", False, False),
    ],
)
def test_which_noise_is_independent(noise, exactly, nearly):
    assert stim_models.has_independent_faults(stim.Circuit(noise)) == exactly
    assert stim_models.has_independent_faults(stim.Circuit(noise), nearly=True) == nearly


def test_too_many_detectors_are_refused_before_stim_starts():
    with pytest.raises(InputError, match="over the limit of 300,000"):
        stim_models.analysed(stim.Circuit("REPEAT 1000000000 {\nM 0\nDETECTOR rec[-1]\n}"))
