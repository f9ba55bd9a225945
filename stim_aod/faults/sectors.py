"""Each detector's basis: as its fourth coordinate gives it, or else as the faults suggest."""

import numpy as np
import scipy.sparse
from scipy.sparse import csgraph

from stim_aod.arrays import Floats, Ints, Mask
from stim_aod.faults.bits import Index, Rows, distinct, hashes, odd, sizes, spans, within
from stim_aod.faults.model import ErrorModel

_CUTS_TO_TRY = 48
_PUSHES = (4, 10)  # Strengths to try. With less, the cut runs across time.
_LARGEST_SECTOR = 0.9  # Of the faults' probabilities. A larger component is two sectors joined.
_MOST_CROSSING = 0.6  # Of simple faults. Half can join the two bases, in a short circuit of folds.
_MOST_CROSSING_IN_A_GRAPH = 0.25  # There, only an H joins them. Random labels would give half.
_TRIALS_AT_ONCE = 2**22


class SectorSplit:
    """Faults cut in two: what each flips in a first sector of detectors, and the rest.

    Faults that look the same in the first sector are of one kind. A decoder finds the kinds that
    occurred, undoes what each usually does besides, and then decodes what is left over.
    """

    def __init__(self, symptoms: Rows, is_first: Mask, detectors: int) -> None:
        self.firsts = within(symptoms, is_first)
        self.rests = within(symptoms, ~is_first)
        self.examples, self.kind_of = kinds_of(self.firsts, detectors)

    def leftovers(self, usual: Ints) -> Rows:
        """What each fault still flips, once the `usual` fault of its kind has been undone."""
        undone = scipy.sparse.vstack([self.rests[usual], self.rests[:1] * 0], format="csr")
        return odd(self.rests + undone[self.kind_of])


def kinds_of(symptoms: Rows, detectors: int) -> tuple[Ints, Ints]:
    """An example of each distinct symptom, and each one's kind, or −1 if it flips no detector."""
    keys = hashes(symptoms) * (sizes(symptoms[:, :detectors]) > 0)
    examples, kind_of = distinct(np.append(0, keys))
    return examples[1:] - 1, kind_of[1:] - 1


def has_bases(model: ErrorModel) -> bool:
    """Whether the model states every detector's basis, and its faults bear that out.

    Other tools give a fourth coordinate other meanings, such as a colour.
    """
    if model.bases is None or (model.bases < 0).any():
        return False
    counts = sizes(model.detected.events)
    alone = model.detected.events[counts == 1].indices
    if (model.bases[np.setdiff1d(model.detected.events.indices, alone)] == 2).any():
        return False  # A herald sometimes fires with no other detector.
    small = model.detected.only(counts <= 3)
    joining = small.only(is_simple(small) & (sizes(small.events) > 1))
    in_x, in_z, in_heralds = (
        joining.events @ (model.bases == basis).astype(np.int64) > 0 for basis in (0, 1, 2)
    )
    if is_graph := not (counts > 2).any():
        is_crossing, most = (in_x & in_z) | in_heralds, _MOST_CROSSING_IN_A_GRAPH
    else:
        is_crossing, most = in_x & in_z, _MOST_CROSSING
    is_one_sided = not is_graph and not np.isin([0, 1], model.bases).all()
    crossing = joining.probabilities[is_crossing].sum()
    return not is_one_sided and bool(crossing <= most * joining.probabilities.sum())


def bases_of(model: ErrorModel) -> Ints:
    """0 or 1 for each detector, or 2 for a herald. Which of 0 and 1 is X is not inferred."""
    if has_bases(model):
        assert model.bases is not None
        return model.bases
    return _two_graphs(model.detected).astype(np.int64)


def sectors_of(model: ErrorModel) -> Mask:
    """Two sets of detectors that few simple faults join, such as X before an H and Z after it.

    Where gates do join them, the stated bases serve, or else a spectral cut. In that, a simple
    fault draws its detectors together, and any other pushes its parts apart.
    """
    faults = model.detected
    is_single = is_simple(faults)
    simple = faults.only(is_single)
    links = simple.events.T.multiply(simple.probabilities) @ simple.events
    _, component_of = csgraph.connected_components(links, directed=False)
    weights = np.bincount(component_of, links.diagonal())
    is_largest: Mask = component_of == weights.argmax()
    if weights.max() < _LARGEST_SECTOR * weights.sum() or is_largest.sum() < 4:
        return is_largest
    if has_bases(model):
        is_z: Mask = bases_of(model) == 1
        return is_z
    from scipy.sparse.linalg import eigsh  # Slow to import, and seldom needed.

    whole = faults.only(~is_single)
    clashes = (whole.events.T.multiply(whole.probabilities) @ whole.events).tocsr()
    clashes = clashes - clashes.multiply(links > 0)
    links, clashes = (each.tocsr()[is_largest][:, is_largest] for each in (links, clashes))
    start = np.random.default_rng(0).normal(size=links.shape[0])

    def cut(signed: Rows) -> Floats:
        scale = scipy.sparse.diags(np.ravel(abs(signed).sum(axis=1)) ** -0.5)
        signs: Floats = np.sign(eigsh(scale @ signed @ scale, 1, which="LA", v0=start)[1][:, 0])
        return signs

    cuts = (cut(links - push * clashes) for push in _PUSHES)
    is_largest[is_largest] = max(cuts, key=lambda signs: signs @ (links - clashes) @ signs) > 0
    return is_largest


def is_simple(faults: ErrorModel) -> Mask:
    """Which of some distinct faults are not two likelier ones side by side, as Y is X and Z."""
    counts, find, faults_at = sizes(faults.events), Index(faults.keys), faults.events.T.tocsr()
    firsts = faults.events.indices[faults.events.indptr[:-1]]
    result = np.ones(len(faults), dtype=bool)
    chunks = 1 + int(sizes(faults_at)[firsts].sum()) // _TRIALS_AT_ONCE
    for some in np.array_split(np.flatnonzero(counts > 1), chunks):
        place, entry = spans(faults_at.indptr, firsts[some])
        whole, part = some[place], faults_at.indices[entry]
        is_as_likely = faults.probabilities[part] >= faults.probabilities[whole]
        viable = (counts[part] < counts[whole]) & is_as_likely
        whole, part = whole[viable], part[viable]
        rest = find(faults.keys[whole] ^ faults.keys[part])
        fits = (rest >= 0) & (counts[part] + counts[rest] == counts[whole])
        result[whole[fits & (faults.probabilities[rest] >= faults.probabilities[whole])]] = False
    return result


def _two_graphs(faults: ErrorModel) -> Mask:
    """The colouring in which the fewest faults flip over two detectors of one colour.

    Simple faults with two detectors are nearly all edges within a basis, and those lie on many
    short loops. So the colour changes only across the weakest links of a spanning tree.
    """
    pairs = faults.only(sizes(faults.events) <= 2)
    pairs = pairs.only(is_simple(pairs) & (sizes(pairs.events) == 2))
    first, second = pairs.events.indices.reshape(-1, 2).T
    near = (pairs.events.T @ pairs.events.astype(np.int32)).sign()
    shared = np.asarray(near[first].multiply(near[second]).sum(axis=1)).ravel()
    rarity = 1 - np.log(pairs.probabilities + 1e-300)
    large = faults.only(sizes(faults.events) > 2)

    def misfit(colours: Mask) -> float:
        ones = large.events @ colours.astype(np.int32)
        return float(large.probabilities @ (np.maximum(ones, sizes(large.events) - ones) > 2))

    cuts = _weakest_cuts(faults.detectors, first, second, rarity + 1e3 / shared)
    colours = np.zeros(faults.detectors, dtype=bool)
    while (best := min([colours, *(colours ^ cut for cut in cuts)], key=misfit)) is not colours:
        colours = best
    return colours


def _weakest_cuts(count: int, first: Ints, second: Ints, weakness: Floats) -> list[Mask]:
    """The nodes below each of the weakest links of the strongest spanning tree."""
    root = count  # Faint links to it join up whatever no fault connects.
    costs = np.append(weakness, np.full(count, 1e4))
    ends = np.append(first, np.arange(count)), np.append(second, np.full(count, root))
    tree = csgraph.minimum_spanning_tree(scipy.sparse.csr_matrix((costs, ends), (root + 1,) * 2))
    order, parents = csgraph.depth_first_order(tree, root, directed=False)
    place, below = np.argsort(order), np.ones(root + 1, dtype=np.int64)
    for node in order[:0:-1].tolist():
        below[parents[node]] += below[node]
    links = tree.tocoo()
    children = np.where(parents[links.row] == links.col, links.row, links.col)
    return [
        (place[:count] >= place[child]) & (place[:count] < place[child] + below[child])
        for child in children[np.argsort(-links.data, kind="stable")[:_CUTS_TO_TRY]]
    ]
