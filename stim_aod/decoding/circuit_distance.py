"""A quick search for few faults that flip an observable and no detector."""

import numpy as np
import scipy.sparse
import stim

from stim_aod.faults.bits import sizes
from stim_aod.faults.model import ErrorModel
from stim_aod.faults.stim_models import analysed, from_stim

_BASES = (0, 1)  # The fourth coordinates of X and Z checks.
_MOST_DETECTORS = 10_000  # Past this, the error model alone takes too long.
_MOST_ROUNDS = 4
_MOST_TRIALS = 500  # For each basis.
_WORK = 15_000_000  # Detectors times faults, summed over those trials.
_OSD_ORDER = 5
_PRIORS = (0.003, 0.017)  # Each trial draws every fault's probability from this range.


def fewest_faults_found(circuit: stim.Circuit) -> int | None:
    """An upper bound on a gadget's circuit distance, or None if a quick search finds none.

    Hook errors, which spread from an ancilla to several data atoms, can make that distance less
    than the code's. They need only one round to do so. So for each basis, we search among the
    faults that flip only that basis's detectors of one round, and take the round with the most.
    """
    if not 0 < circuit.num_detectors <= _MOST_DETECTORS:
        return None
    model = from_stim(analysed(circuit)).merged
    places = np.array(list(circuit.get_detector_coordinates().values()))
    _, _, times, bases = places.T
    counts = []
    for basis in _BASES:
        rounds = []
        for time in np.unique(times)[:_MOST_ROUNDS]:
            is_elsewhere = (times != time) | (bases != basis)
            rounds.append(np.flatnonzero(sizes(model.events[:, is_elsewhere]) == 0))
        counts += _sizes_of_logical_errors(model.only(max(rounds, key=len)))
    return min(counts, default=None)


def _sizes_of_logical_errors(faults: ErrorModel) -> list[int]:
    """Each trial asks BP+OSD for faults that flip a random observable, and no detector.

    Bravyi et al. (arXiv 2308.07915) bound the distances of their circuits in that way.
    """
    import ldpc  # Slow to import.

    checks = faults.events.T.tocsr()
    checks = checks[sizes(checks) > 0]
    observables = faults.flips.T.tocsr()
    flippable = np.flatnonzero(sizes(observables))
    if not len(flippable):
        return []
    wanted = np.zeros(checks.shape[0] + 1, dtype=np.uint8)
    wanted[-1] = 1
    free_faults = max(0, len(faults) - len(wanted))  # OSD can search no deeper than this.
    random = np.random.default_rng(0)
    counts = []
    for _ in range(min(_MOST_TRIALS, _WORK // (len(wanted) * len(faults)))):
        observable = observables[random.choice(flippable)]
        parities = scipy.sparse.vstack([checks, observable], format="csr", dtype=np.uint8)
        decoder = ldpc.BpOsdDecoder(
            parities,
            error_channel=random.uniform(*_PRIORS, len(faults)).tolist(),
            max_iter=5,
            bp_method="minimum_sum",
            ms_scaling_factor=0.9,
            osd_method="osd_cs",
            osd_order=min(_OSD_ORDER, free_faults),
        )
        answer = decoder.decode(wanted)
        if np.array_equal(parities @ answer % 2, wanted):  # There may be no solution.
            counts.append(int(answer.sum()))
    return counts
