import re

import pytest
import stim

import stim_aod
from stim_aod import Experiment
from stim_aod.faults.sampling import failures


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["bell", "x", "z"])
@pytest.mark.parametrize("gadget", ["hgp-h", "lacross-h"])
def test_sectors_decode_as_well_as_the_whole_with_or_without_bases(gadget, basis):
    task = stim_aod.sinter_task(Experiment(gadget, basis=basis, rounds=1, hardware="zoned"))
    shots = task.circuit.compile_detector_sampler(seed=0).sample(
        1_500, separate_observables=True, bit_packed=True
    )
    dem = task.detector_error_model
    bare = stim.DetectorErrorModel(re.sub(r"detector\(.*?\)", "detector", str(dem)))
    whole, given, inferred = (
        failures(stim_aod.sinter_decoders()[name].compile_decoder_for_dem(dem=model), *shots).sum()
        for name, model in [("bposd", dem), ("aod-bp", dem), ("aod-bp", bare)]
    )
    assert task.decoder == "aod-bp" and given <= whole and inferred <= 1.15 * whole


@pytest.mark.slow
def test_heralds_help_a_long_range_code():
    hardware = stim_aod.Hardware.preset("ideal").updated(two_qubit_loss=3e-3, loss_check="round")
    grid = [Experiment("hgp-h", rounds=1, hardware=hardware)]
    told, blind = (
        stim_aod.sweep(grid, decoder=name, max_shots=1_000, seed=0)[0].errors
        for name in ("aod-loss", "aod-loss-blind")
    )
    assert 3 * told < blind
