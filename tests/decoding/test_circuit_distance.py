"""The quick search for a circuit's distance, against Stim's exact one and a known bound."""

import pytest

from stim_aod import Experiment
from stim_aod.decoding.circuit_distance import fewest_faults_found


@pytest.mark.slow
@pytest.mark.parametrize("d", [3, 5])
def test_it_finds_the_distance_of_a_surface_code(d):
    circuit = Experiment("surface-memory", d=d).circuit("fused")
    assert fewest_faults_found(circuit) == len(circuit.shortest_graphlike_error()) == d


def test_a_noiseless_circuit_has_no_faults_to_find():
    assert fewest_faults_found(Experiment("surface-memory", hardware="ideal").circuit()) is None


@pytest.mark.slow
def test_hook_errors_halve_the_distance_of_the_gross_code(cli):
    printed = cli("circuit automorphism --bicycle 12x6 x^3+y+y^2 y^3+x+x^2 --out gross.stim").out
    assert "[[144,12,d]] with d <= 12" in printed
    assert "circuit distance: at most 6," in printed


def test_a_bicycle_codes_table_says_that_d_is_not_the_circuits_distance():
    assert "distance may be below the code's d" in Experiment("bicycle-twist").traits.scoring
    assert "distance" not in Experiment("surface-h").traits.scoring
