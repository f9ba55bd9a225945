"""Exact shots of a circuit with real T gates, from the simulator ticit."""

from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import stim

from stim_aod import gf2
from stim_aod.arrays import Floats, Mask
from stim_aod.circuit import operations as ops
from stim_aod.circuit.dialects import is_not_clifford
from stim_aod.circuit.operations import T_GATE
from stim_aod.errors import InputError
from stim_aod.faults.bits import Bits

MAX_T_AT_ONCE = 20  # A shot holds 2 to this power amplitudes.
MAX_T_GATES, MAX_TARGETS = 2_000, 2_000_000

_NOISELESS_SHOTS = 256


class Survivors(NamedTuple):
    """A row for each shot that no detector discarded."""

    events: Bits
    flips: Bits
    expectations: Floats


class TSampler:
    """The `discarding` detectors end a shot. `expected` has Pauli products to evaluate at the end.

    Events and flips are relative to the noiseless circuit, as in Stim.
    """

    def __init__(self, circuit: stim.Circuit, discarding: Mask, expected: str = "") -> None:
        quiet = _compiled(circuit.without_noise(), expected).sample(_NOISELESS_SHOTS, 0)
        for kind, values in ("detector", quiet.detectors), ("observable", quiet.observables):
            if len(random := np.flatnonzero((values != values[0]).any(axis=0))):
                raise InputError(
                    f"{kind} {random[0]} is random even without noise, so no value of it is wrong; "
                    "undo the T gates before the readout that scores a shot"
                )
        self.noiseless_expectations: Floats = quiet.exp_vals
        self._program = _compiled(
            circuit,
            expected,
            postselection_mask=discarding.astype(int).tolist(),
            expected_detectors=quiet.detectors[0].tolist(),
            expected_observables=quiet.observables[0].tolist(),
        )

    def survivors(self, shots: int, random: np.random.Generator) -> Survivors:
        found = self._program.sample(shots, int(random.integers(2**63)), bit_packed=True)
        return Survivors(found.detectors, found.observables, found.exp_vals)


def require_ticit() -> None:
    if not find_spec("ticit"):
        raise InputError(
            'real T gates need the simulator ticit; run `pip install "stim_aod[magic]"`'
        )


def require_exact(circuit: stim.Circuit, discarding: Mask) -> None:
    """Refuse a user's circuit with T gates unless its rate would be the true one."""
    items = ops.operations(circuit)
    if ops.has_loss(circuit):
        raise InputError(
            "T gates cannot be sampled with atom loss, which their simulator lacks; choose a "
            "machine without loss, or write the circuit's Clifford stand-in"
        )
    if not discarding.all():
        raise InputError(
            f"the circuit has T gates, and {np.sum(~discarding):,} detectors that need a decoder, "
            "for which Stim has no error model; pass --postselect-all if every detector discards"
        )
    for each in ops.operations_in(items):
        if is_not_clifford(each) and not each.is_t:
            raise InputError(f"{each.name}{each.brackets} is no T gate; compile it to Clifford+T")
    count = ops.unrolled_size(items, lambda each: each.is_t * len(each.targets))
    if count > MAX_T_GATES or ops.unrolled_size(items, lambda o: 1 + len(o.targets)) > MAX_TARGETS:
        raise InputError(
            f"a circuit with T gates is limited to {MAX_T_GATES:,} of them, and to "
            f"{MAX_TARGETS:,} targets in all; sample a part of it"
        )
    if count > MAX_T_AT_ONCE and _holds_too_many(circuit):
        raise InputError(
            f"the circuit holds over {MAX_T_AT_ONCE} independent T gates at once, and each doubles "
            "the memory of a shot; read some qubits sooner, or sample a part of it"
        )
    require_ticit()


def _holds_too_many(circuit: stim.Circuit) -> bool:
    """Let each T gate copy its qubit's Z to a new witness. The qubits that the simulator must hold
    as amplitudes are then those that are entangled with the witnesses."""
    simulator, witnesses = stim.TableauSimulator(seed=0), list[int]()
    for instruction in circuit.without_noise().flattened():
        if not ops.has_t_gates(str(instruction)):
            simulator.do(instruction)
            continue
        for target in instruction.targets_copy():
            witnesses.append(circuit.num_qubits + len(witnesses))
            simulator.cx(target.value, witnesses[-1])
        if len(witnesses) > MAX_T_AT_ONCE:
            of_x, _, of_z, *_ = simulator.current_inverse_tableau().to_numpy()
            rows = [np.flatnonzero(row).tolist() for row in (*of_x[witnesses], *of_z[witnesses])]
            if len(witnesses) - len(gf2.Span(rows).relations) > MAX_T_AT_ONCE:
                return True
    return False


def _compiled(circuit: stim.Circuit, expected: str, **options: Any) -> Any:
    import ticit

    text = T_GATE.sub(lambda found: "T_DAG" if found[1] else "T", ops.circuit_text(circuit))
    try:
        return ticit.Circuit(text + (expected and f"\nEXP_VAL {expected}")).compile(**options)
    except (ValueError, RuntimeError) as error:
        reason = str(error).split(": ", 1)[-1]
        raise InputError(f"the simulator of T gates refuses the circuit: {reason}") from None
