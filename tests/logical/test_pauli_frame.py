"""A Pauli flips an encoded observable exactly when it would flip the unencoded one."""

from random import Random

import pytest
import stim
from logical_samples import LAYOUTS
from random_circuits import random_lines
from samples import encoded


def is_harmful(before, pauli, qubit, after):
    """By Stim's flows, which know nothing of the encoding."""
    clean = stim.Circuit("\n".join([*before, *after]))
    spoiled = stim.Circuit("\n".join([*before, f"{pauli} {qubit}", *after]))
    return not spoiled.has_all_flows(clean.flow_generators())


def with_physical_pauli(before, pauli, qubit, after, layout):
    """A certain error on the atoms of the patch's logical operator, in place of a marked TICK."""
    from stim_aod.logical.encoder import Encoder
    from stim_aod.logical.steps import Checks

    experiment = encoded(
        ";".join([*before, "TICK", *after]), hardware="ideal", layout=layout, rounds=2
    )
    ticks, take = [before.count("TICK") + 1], Encoder.take

    def spoiling(self, step):
        timeline = take(self, step)
        ticks[0] -= (
            isinstance(step, Checks)
            and not step.moves
            and len(step.patches) == 3
            and (layout == "diamond" or step.rounds == 2)
        )
        if not ticks[0]:
            ticks[0] = -1
            for basis in {"X": [0], "Y": [0, 1], "Z": [1]}[pauli]:
                [logical] = self._builder.logicals(self._floor.patch(qubit, step.duals), basis)
                atoms = " ".join(str(symbol // 2) for symbol in logical)
                self._builder.writer.write(f"{'XZ'[basis]}_ERROR(1) {atoms}")
        return timeline

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Encoder, "take", spoiling)
        return experiment.circuit("fused")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(8))
def test_a_logical_pauli_flips_an_observable_exactly_when_it_does_unencoded(seed, layout):
    random = Random(seed)
    lines = random_lines(random)
    for _ in range(4):
        place, pauli, qubit = (
            random.randint(1, len(lines)),
            random.choice("XYZ"),
            random.randrange(3),
        )
        before, after = lines[:place], lines[place:]
        text = ";".join([*before, f"{pauli}_ERROR(0.5) {qubit}", *after])
        circuit = encoded(text, hardware="ideal", layout=layout).circuit("fused")
        assert bool(circuit.detector_error_model().num_errors) == is_harmful(
            before, pauli, qubit, after
        )


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(8))
def test_so_does_a_pauli_on_the_atoms_themselves(seed, layout):
    random = Random(seed)
    before, after = random_lines(random, 1, collapses=False), random_lines(random, 2)[1:]
    pauli, qubit = random.choice("XYZ"), random.randrange(3)
    circuit = with_physical_pauli(before, pauli, qubit, after, layout)
    events, flips = circuit.compile_detector_sampler().sample(8, separate_observables=True)
    assert not events.any() and flips.any() == is_harmful(before, pauli, qubit, after)
