"""Stim's own samples of a circuit from which the lost atoms' gates have been deleted."""

import numpy as np
import stim

from stim_aod import gf2


def with_sure_losses(circuit, count, random):
    """The circuit in which so many of its possible losses come true, and the others do not."""
    items = list(circuit.flattened())
    sites = [
        (i, t.value)
        for i, each in enumerate(items)
        if each.name == "I_ERROR"
        for t in each.targets_copy()
    ]
    chosen = [sites[i] for i in random.choice(len(sites), count, replace=False)]
    lines = [
        "\n".join(f"I_ERROR[loss](1) {q}" for i, q in chosen if i == index)
        if each.name == "I_ERROR"
        else str(each)
        for index, each in enumerate(items)
    ]
    return stim.Circuit("\n".join(lines))


def with_gates_deleted(circuit):
    """Plain Stim for a circuit whose losses are all sure."""
    lost, lines = set(), []
    for each in circuit.flattened():
        gate = stim.gate_data(each.name)
        if each.name == "I_ERROR":
            lost |= {t.value for t in each.targets_copy()}
        elif each.name == "HERALDED_ERASE":
            for q in (t.value for t in each.targets_copy()):
                lines.append(f"MPAD 1\nR {q}\nX_ERROR(0.5) {q}" if q in lost else "MPAD 0")
                lost.discard(q)
        elif gate.is_unitary or gate.is_reset or gate.produces_measurements:
            for group in each.target_groups():
                qubits = {t.qubit_value for t in group}
                targets = stim.target_combined_paulis(group) if each.name == "MPP" else group
                if lost.isdisjoint(qubits):
                    lines.append(str(stim.CircuitInstruction(each.name, targets)))
                    continue
                lines += ["MPAD(0.5) 0"] * gate.produces_measurements
                if gate.is_reset:
                    lines.append(str(stim.CircuitInstruction(each.name.removeprefix("M"), targets)))
                    lost -= qubits
        else:
            lines.append(str(each))
    return stim.Circuit("\n".join(lines))


def stims_outcomes(circuit, shots):
    results = with_gates_deleted(circuit).compile_sampler(seed=0).sample(shots)
    return circuit.compile_m2d_converter().convert(measurements=results, append_observables=True)


def assert_one_affine_space(ours, theirs):
    def rank(rows):
        span = gf2.Span()
        return sum(bool(span.add(np.flatnonzero(row).tolist())) for row in rows)

    together = rank(np.vstack([ours, theirs]) ^ theirs[0])
    assert rank(ours ^ ours[0]) == rank(theirs ^ theirs[0]) == together < len(ours) - 30
