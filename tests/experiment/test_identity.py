"""The table of keys decides which rows are ranked together, for every kind of experiment."""

import pytest
import stim

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, LogicalExperiment, MagicExperiment
from stim_aod.experiment.identity import REVISION, identity_of, setting_of, variant_of
from stim_aod.hardware.presets import PRESETS

LOGICAL = stim.Circuit("R 0 1\nH 0\nTICK\nS 1\nTICK\nCZ 0 1\nTICK")
PHYSICAL = stim.Circuit.generated("surface_code:rotated_memory_z", distance=3, rounds=2)
WITH_LAYOUTS = ["surface-h", "surface-s", "surface-cnot", "surface-memory", LOGICAL]


@pytest.mark.parametrize("changes", [{}, {"p": 0.001}, {"loss_check": "swap"}], ids=str)
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("subject", WITH_LAYOUTS, ids=lambda subject: str(subject)[:14])
def test_a_square_and_a_diamond_are_of_one_setting(subject, preset, changes):
    square, diamond = stim_aod.experiments(
        subject,
        d=3,
        scheme="binary",
        layout=["square", "diamond"],
        hardware=Hardware.preset(preset).updated(**changes),
        encode=subject is LOGICAL,
    )
    assert setting_of(square.metadata) == setting_of(diamond.metadata)
    assert variant_of(square.metadata) != variant_of(diamond.metadata)


def test_a_fold_on_both_layouts_gets_one_verdict(cli):
    command = "compare surface-s -d 3 --scheme binary --layout square diamond -p 0.001"
    printed = cli(f"{command} --max-shots 300 --method direct --no-plot").out
    assert printed.count("\nd=3: ") == 1 and "nothing to rank" not in printed


def test_every_kind_of_experiment_has_the_one_revision():
    kinds = [
        Experiment("hgp-h", hardware="gemini"),
        LogicalExperiment(LOGICAL, hardware="harvard"),
        CircuitExperiment(PHYSICAL),
        MagicExperiment(d=7),
    ]
    assert [experiment.metadata["revision"] for experiment in kinds] == [REVISION] * 4


def test_a_row_has_the_identity_of_its_experiment():
    experiment = Experiment("surface-h", hardware="lossy", rounds=1)
    [stats] = stim_aod.sweep([experiment], max_shots=10)
    assert {"strokes", "atoms_lost", "engine"} <= stats.json_metadata.keys()
    assert identity_of(stats.json_metadata) == identity_of(experiment.metadata)


def test_a_key_of_the_users_is_of_the_setting():
    plain = Experiment("surface-h")
    marked = Experiment("surface-h", extra_metadata={"batch": 2})
    assert setting_of(marked.metadata) == setting_of(plain.metadata) | {"batch": 2}


def test_postselecting_by_coordinate_makes_another_setting_of_the_same_circuit():
    circuit = PHYSICAL + stim.Circuit("DETECTOR(0, 0, 0, 1) rec[-1] rec[-1]")
    plain = CircuitExperiment(circuit)
    postselected = CircuitExperiment(circuit, postselect_detectors_with_non_zero_4th_coord=True)
    assert setting_of(plain.metadata) != setting_of(postselected.metadata)
