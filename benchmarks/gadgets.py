"""Each gadget's strokes, decoder and circuit distance, at its smallest sizes."""

from typing import Any

import ldpc
import numpy as np
import scipy.sparse
import stim

import stim_aod
from benchmarks.pages import publish, table
from stim_aod.estimators.direct import DirectJob

# Gadget, code, logical gate, and the options that choose the code.
ROWS: list[tuple[str, str, str, dict[str, Any]]] = [
    *(("surface-memory", f"[[{d * d},1,{d}]]", "none", {"d": d}) for d in (3, 5)),
    *(("surface-h", f"[[{d * d},1,{d}]]", "H", {"d": d}) for d in (3, 5, 7)),
    *(("surface-s", f"[[{d * d},1,{d}]]", "S", {"d": d}) for d in (3, 5)),
    *(("surface-cnot", f"[[{2 * d * d},2,{d}]]", "CNOT", {"d": d}) for d in (3, 5)),
    *(("unrotated-h", f"[[{n},1,{d}]]", "H", {"d": d}) for n, d in ((13, 3), (41, 5))),
    *(("unrotated-s", f"[[{n},1,{d}]]", "S", {"d": d}) for n, d in ((13, 3), (41, 5))),
    *(("toric-swap", f"[[{d * d},2,{d}]]", "SWAP", {"d": d}) for d in (4, 6)),
    *(("toric-cnot", f"[[{2 * d * d},2,{d}]]", "CNOT", {"d": d}) for d in (3, 5)),
    ("iceberg-reflect", "[[6,4,2]]", "a CNOT circuit", {"size": 6}),
    ("hgp-h", "[[34,4,3]]", "H on all, with swaps", {"d": 3}),
    ("hgp-h", "[[45,9,3]]", "H on all, with swaps", {"d": 3, "k": 3}),
    ("hgp-s", "[[34,4,3]]", "S and CZ", {"d": 3}),
    ("lacross-h", "[[34,4,3]]", "H on one", {"d": 3}),
    ("lacross-h", "[[52,4,4]]", "H on one", {"d": 4}),
    ("automorphism", "[[90,8,10]]", "a CNOT circuit", {}),
    ("bicycle-twist", "[[90,8,10]]", "a CNOT circuit", {}),
]
_LARGEST_SEARCH = 7


def run() -> None:
    header = ["gadget", "code", "logical gate", "strokes: gate", "round", "decoder", "distance"]
    publish("gadgets", table(header, (_row(*row) for row in ROWS)))


def _row(gadget: str, code: str, gate: str, options: dict[str, Any]) -> list[object]:
    experiment = stim_aod.Experiment(gadget, rounds=2, **options)
    task = stim_aod.sinter_task(experiment)
    if experiment.metadata["d"] <= _LARGEST_SEARCH:
        distance = _circuit_distance(task.circuit)
    else:
        distance = _lightest_found(stim_aod.Experiment(gadget, rounds=1, basis="z", **options))
    decoder = "postselection" if task.postselection_mask is not None else f"`{task.decoder}`"
    strokes = experiment.movement.strokes, experiment.round_movement.strokes
    return [f"`{gadget}`", code, gate, *strokes, decoder, distance]


def _circuit_distance(circuit: stim.Circuit) -> int:
    return len(
        circuit.search_for_undetectable_logical_errors(
            dont_explore_detection_event_sets_with_size_above=4,
            dont_explore_edges_with_degree_above=6,
            dont_explore_edges_increasing_symptom_degree=True,
        )
    )


def _lightest_found(experiment: stim_aod.Experiment, tries: int = 500) -> int:
    """BP+OSD with random priors, asked for faults that flip an observable and no Z detector."""
    model = DirectJob.of(experiment, "aod-bp").decoding.model
    random = np.random.default_rng(0)
    checks = model.events[:, model.bases == 1]
    kinds = np.unique(scipy.sparse.hstack([checks, model.flips]).toarray(), axis=0).T
    events = np.append(np.zeros(checks.shape[1]), 1).astype(np.uint8)
    weights = []
    for observable in random.integers(checks.shape[1], len(kinds), size=tries):
        decoder = ldpc.BpOsdDecoder(
            scipy.sparse.csr_matrix(kinds[[*range(checks.shape[1]), observable]]),
            error_channel=random.uniform(0.002, 0.02, kinds.shape[1]).tolist(),
            max_iter=100,
            osd_method="osd_cs",
            osd_order=7,
        )
        weights.append(int(decoder.decode(events).sum()))
    return min(weights)
