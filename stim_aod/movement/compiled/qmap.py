"""Compiling layers of gates with MQT QMAP, for a zoned machine."""

import json
from collections.abc import Sequence
from functools import lru_cache

from stim_aod.errors import InputError
from stim_aod.heartbeat import doing
from stim_aod.movement.compiled import naviz
from stim_aod.movement.compiled.moves import Moves
from stim_aod.movement.steps import Pair

# The geometry of the reference machine in UCLA-VAST/ZAC, hardware_spec/full_architecture.json.
_STORAGE_SIDE, _STORAGE_PITCH = 100, 3
_PAIR_SITES, _PAIR_PITCH, _FIRST_PAIR = (7, 20), (12, 10), ((35, 307), (37, 307))
_ZONE = 5.0, 305.0, 292.0, 402.0
_OPERATIONS = "rydberg_gate", "single_qubit_gate", "atom_transfer"
MAX_GATES = 200_000


@lru_cache(maxsize=4)
@doing("compiling with QMAP")
def compiled(atoms: int, blocks: Sequence[Sequence[Pair]]) -> Moves:
    """No gate passes from one block into another, so readouts can stand between them."""
    if atoms > _STORAGE_SIDE**2 or sum(map(len, blocks)) > MAX_GATES:
        raise InputError(
            f"qmap takes up to {_STORAGE_SIDE**2:,} qubits and {MAX_GATES:,} gates; use fewer"
        )
    try:
        from mqt.core.ir import QuantumComputation
        from mqt.qmap.na.zoned import RoutingAwareCompiler, ZonedNeutralAtomArchitecture
    except ImportError:
        raise InputError("the scheme qmap needs MQT QMAP; run `pip install mqt.qmap`") from None
    circuit = QuantumComputation(atoms)
    for block in blocks:
        for pair in block:
            circuit.cz(*pair)
        circuit.barrier()
    machine = ZonedNeutralAtomArchitecture.from_json_string(json.dumps(_architecture()))
    try:
        text = RoutingAwareCompiler(machine, log_level="E").compile(circuit)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"QMAP could not compile the circuit ({error}); use --moves") from None
    return naviz.parse(text, {"zone_cz0": _ZONE})


def _architecture() -> dict[str, object]:
    def array(number: int, pitch: Sequence[int], sites: Sequence[int], corner: Pair) -> object:
        size = {"r": sites[0], "c": sites[1]}
        return {"id": number, "site_separation": pitch, **size, "location": corner}

    storage = [array(0, [_STORAGE_PITCH] * 2, [_STORAGE_SIDE] * 2, (0, 0))]
    pairs = [array(i, _PAIR_PITCH, _PAIR_SITES, corner) for i, corner in enumerate(_FIRST_PAIR, 1)]
    return {
        "name": "zoned",
        # QMAP complains on standard output if these are missing. They do not change its moves.
        "operation_duration": dict.fromkeys(_OPERATIONS, 1),
        "operation_fidelity": dict.fromkeys(_OPERATIONS, 1),
        "qubit_spec": {"T": 1},
        "storage_zones": [
            {"zone_id": 0, "slms": storage, "offset": [0, 0], "dimension": [300, 300]}
        ],
        "entanglement_zones": [
            {"zone_id": 0, "slms": pairs, "offset": _FIRST_PAIR[0], "dimension": [240, 70]}
        ],
        "aods": [{"id": 0, "site_separation": 2, "r": _STORAGE_SIDE, "c": _STORAGE_SIDE}],
        "rydberg_range": [[_ZONE[:2], _ZONE[2:]]],
    }
