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
# Lengths are in µm.
_STORAGE_SIDE = 100  # In sites.
_STORAGE_PITCH = 3
_PAIR_ROWS = 7
_PAIR_COLUMNS = 20
_PAIR_PITCH = (12, 10)
_FIRST_LEFT_SITE = (35, 307)  # The entanglement zone is two arrays, one for each side of a pair.
_FIRST_RIGHT_SITE = (37, 307)
_ZONE = (5.0, 305.0, 292.0, 402.0)  # The box that a pulse lights.

_OPERATIONS = ("rydberg_gate", "single_qubit_gate", "atom_transfer")
MAX_GATES = 200_000


@lru_cache(maxsize=4)
@doing("compiling with QMAP")
def compiled(atoms: int, blocks: Sequence[Sequence[Pair]]) -> Moves:
    """QMAP's moves for so many atoms and these blocks of CZ gates. QMAP places the atoms itself.

    No gate passes from one block into another, so readouts can stand between them. The blocks must
    be tuples, since the result is cached.
    """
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
    """The machine, as the JSON that QMAP reads."""
    storage = {
        "id": 0,
        "site_separation": [_STORAGE_PITCH, _STORAGE_PITCH],
        "r": _STORAGE_SIDE,
        "c": _STORAGE_SIDE,
        "location": [0, 0],
    }
    pair_grid = {"site_separation": _PAIR_PITCH, "r": _PAIR_ROWS, "c": _PAIR_COLUMNS}
    left = {"id": 1, **pair_grid, "location": _FIRST_LEFT_SITE}
    right = {"id": 2, **pair_grid, "location": _FIRST_RIGHT_SITE}
    return {
        "name": "zoned",
        # QMAP complains on standard output if these are missing. They do not change its moves.
        "operation_duration": dict.fromkeys(_OPERATIONS, 1),
        "operation_fidelity": dict.fromkeys(_OPERATIONS, 1),
        "qubit_spec": {"T": 1},
        "storage_zones": [
            {"zone_id": 0, "slms": [storage], "offset": [0, 0], "dimension": [300, 300]}
        ],
        "entanglement_zones": [
            {
                "zone_id": 0,
                "slms": [left, right],
                "offset": _FIRST_LEFT_SITE,
                "dimension": [240, 70],
            }
        ],
        "aods": [{"id": 0, "site_separation": 2, "r": _STORAGE_SIDE, "c": _STORAGE_SIDE}],
        "rydberg_range": [[_ZONE[:2], _ZONE[2:]]],
    }
