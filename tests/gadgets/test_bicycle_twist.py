"""The Dehn twist of a bicycle code, against Stim's flows."""

import pytest
import stim

from stim_aod import CssCode, Experiment, InputError, gf2
from stim_aod.codes.css import bicycle_example, patch_of


@pytest.mark.slow
@pytest.mark.parametrize(
    "code", [None, CssCode.bicycle((3, 3), "1 + x", "1 + y")], ids=["90", "toric"]
)
def test_a_twist_does_what_its_action_says(code):
    experiment = Experiment("bicycle-twist", code=code)
    code, action, sites = (
        code or bicycle_example()[0],
        experiment.logical_action,
        experiment.schedule.atoms,
    )
    pairs = [pair for step in experiment.schedule.steps for pair in getattr(step, "pairs", ())]
    gates = stim.Circuit("CX " + " ".join(str(atom) for pair in pairs for atom in pair))
    patch = patch_of(code)

    def pauli(name, atoms):
        return stim.PauliString([name if atom in atoms else "_" for atom in range(len(sites))])

    for check in patch.checks:
        assert gates.has_flow(
            stim.Flow(input=(p := pauli("XZ"[check.basis], check.data)), output=p)
        )
    for index, logical in enumerate(code.logical_x):
        image = pauli("X", logical).after(gates)
        flips = [i for i, z in enumerate(code.logical_z) if not image.commutes(pauli("Z", z))]
        assert flips == action.x_output(index).pauli_indices()
    assert action != stim.Tableau(len(action))
    if len(action) == 8:
        assert len(pairs) == 10 * 45
        changes = ({*action.x_output(i).pauli_indices()} ^ {i} for i in range(8))
        assert sum(map(gf2.Span().add, changes)) == 4


@pytest.mark.slow
def test_a_code_without_a_twist_is_refused():
    with pytest.raises(InputError, match="polynomials"):
        Experiment("bicycle-twist", code=CssCode([[1, 1, 1, 1]], [[1, 1, 1, 1]]))
    with pytest.raises(InputError, match="no twist of up to 24 layers"):
        Experiment("bicycle-twist", code=CssCode.bicycle((25, 26), "1 + x", "1 + y"))
