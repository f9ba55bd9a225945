"""Two *sectors* of detectors that few faults join, such as the X and the Z detectors of a code."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Index, Rows, distinct, hashes, odd, sizes, spans, within
from stim_aod.faults.model import ErrorModel

_X, _Z, _HERALD = range(3)  # The fourth coordinates of our detectors.
_PUSHES = (4, 10)  # Strengths to try. With less, the cut runs across time.
_LARGEST_SECTOR = 0.9  # Of the faults' probabilities. A larger component is two sectors joined.
_FEWEST_TO_CUT = 4  # Detectors.
_MOST_CROSSING = 0.6  # Of simple faults. Half can join the two bases, in a short circuit of folds.
_MOST_CROSSING_IN_A_GRAPH = 0.25  # There, only an H joins them. Random labels would give half.
_TRIALS_AT_ONCE = 2**17  # Their arrays then stay in the processor's cache.


class SectorSplit:
    """Faults cut in two: what each flips in a first sector of detectors, and the rest.

    Faults that look the same in the first sector are of one *kind*. A decoder finds the kinds that
    occurred, undoes what each usually does besides, and then decodes what is left over.

    Attributes:
        firsts, rests: The two parts of each fault's symptom.
        examples, kind_of: As `kinds_of` gives them for the first parts.
    """

    def __init__(self, symptoms: Rows, is_first: Mask, detectors: int) -> None:
        self.firsts = within(symptoms, is_first)
        self.rests = within(symptoms, ~is_first)
        self.examples, self.kind_of = kinds_of(self.firsts, detectors)

    def leftovers(self, usual: Ints) -> Rows:
        """What each fault still flips, once the `usual` fault of its kind has been undone."""
        nothing = self.rests[:1] * 0  # For the kind −1.
        undone = scipy.sparse.vstack([self.rests[usual], nothing], format="csr")
        return odd(self.rests + undone[self.kind_of])


def kinds_of(symptoms: Rows, detectors: int) -> tuple[Ints, Ints]:
    """An example of each distinct symptom, and each one's kind, or −1 if it flips no detector."""
    is_seen = sizes(symptoms[:, :detectors]) > 0
    keys = np.where(is_seen, hashes(symptoms), 0)
    examples, kind_of = distinct(np.append(0, keys))  # So that the key 0 comes first.
    return examples[1:] - 1, kind_of[1:] - 1


def sectors_of(model: ErrorModel) -> Mask:
    """One of two sets of detectors that few simple faults join.

    If no simple fault joins them, they are components, such as X before an H and Z after it. Where
    gates do join them, the bases that the circuit states serve, or else a spectral cut.
    """
    faults = model.detected
    is_single = is_simple(faults)
    links = _joint_probabilities(faults.only(is_single))
    _, component_of = csgraph.connected_components(links, directed=False)
    weights = np.bincount(component_of, links.diagonal())
    is_largest: Mask = component_of == weights.argmax()
    if weights.max() < _LARGEST_SECTOR * weights.sum() or is_largest.sum() < _FEWEST_TO_CUT:
        return is_largest
    if has_bases(model):
        return np.asarray(model.bases == _Z)

    clashes = _joint_probabilities(faults.only(~is_single))
    clashes = (clashes - clashes.multiply(links > 0)).tocsr()
    is_largest[is_largest] = _spectral_cut(
        links[is_largest][:, is_largest], clashes[is_largest][:, is_largest]
    )
    return is_largest


def has_bases(model: ErrorModel) -> bool:
    """Whether the model states every detector's basis, and its faults bear that out.

    Other tools give a fourth coordinate other meanings, such as a colour. True bases are joined by
    few simple faults, and a true herald sometimes fires with no other detector.
    """
    bases = model.bases
    if bases is None or (bases < 0).any():
        return False
    faults = model.detected
    counts = sizes(faults.events)
    never_alone = np.setdiff1d(faults.events.indices, faults.events[counts == 1].indices)
    if (bases[never_alone] == _HERALD).any():
        return False

    small = faults.only(counts <= 3)
    joining = small.only(is_simple(small) & (sizes(small.events) > 1))

    def flips_some(kind: int) -> Mask:
        return np.asarray(joining.events @ (bases == kind).astype(np.int64) > 0)

    is_crossing = flips_some(_X) & flips_some(_Z)
    most_crossing = _MOST_CROSSING
    if (counts <= 2).all():
        is_crossing |= flips_some(_HERALD)
        most_crossing = _MOST_CROSSING_IN_A_GRAPH
    elif not np.isin([_X, _Z], bases).all():
        return False
    crossing = joining.probabilities[is_crossing].sum()
    return bool(crossing <= most_crossing * joining.probabilities.sum())


def is_simple(faults: ErrorModel, asked: Mask | None = None) -> Mask:
    """Which of some distinct faults are not two likelier ones side by side, as Y is X and Z.

    One of two such parts must flip the fault's first detector. So each fault at that detector is
    tried, and the remainder is looked up by its hash. Faults that are not `asked` about get False.
    """
    counts = sizes(faults.events)
    probabilities = faults.probabilities
    result = np.ones(len(faults), dtype=bool) if asked is None else asked.copy()
    doubtful = np.flatnonzero(result & (counts > 1))
    smaller = np.flatnonzero(counts < counts[doubtful].max(initial=0))
    find = Index(faults.keys)
    faults_at = faults.events[smaller].T.tocsr()
    first_detectors = faults.events.indices[faults.events.indptr[:-1]]
    trials = int(sizes(faults_at)[first_detectors[doubtful]].sum())
    for some in np.array_split(doubtful, 1 + trials // _TRIALS_AT_ONCE):
        place, entry = spans(faults_at.indptr, first_detectors[some])
        whole = some[place]
        part = smaller[faults_at.indices[entry]]
        is_viable = (counts[part] < counts[whole]) & (probabilities[part] >= probabilities[whole])
        whole = whole[is_viable]
        part = part[is_viable]
        rest = find(faults.keys[whole] ^ faults.keys[part])
        are_side_by_side = (rest >= 0) & (counts[part] + counts[rest] == counts[whole])
        result[whole[are_side_by_side & (probabilities[rest] >= probabilities[whole])]] = False
    return result


def _joint_probabilities(faults: ErrorModel) -> Rows:
    """For each two detectors, the total probability of the faults that flip both."""
    return (faults.events.T.multiply(faults.probabilities) @ faults.events).tocsr()


def _spectral_cut(links: Rows, clashes: Rows) -> Mask:
    """One side of the cut in which `links` draw detectors together and `clashes` push them apart.

    The sides are the signs of the leading eigenvector of the normalised signed adjacency matrix.
    """
    from scipy.sparse.linalg import eigsh  # Slow to import, and seldom needed.

    start = np.random.default_rng(0).normal(size=links.shape[0])
    cuts: list[Floats] = []
    for push in _PUSHES:
        signed = links - push * clashes
        scale = scipy.sparse.diags(np.ravel(abs(signed).sum(axis=1)) ** -0.5)
        _, vectors = eigsh(scale @ signed @ scale, 1, which="LA", v0=start)
        cuts.append(np.sign(vectors[:, 0]))
    return max(cuts, key=lambda signs: signs @ (links - clashes) @ signs) > 0
