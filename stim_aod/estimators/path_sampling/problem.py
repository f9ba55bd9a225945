"""What path sampling works on: the faults that matter, and the logical paths among them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stim_aod.arrays import Mask
from stim_aod.estimators.job import Unsuitable
from stim_aod.estimators.path_sampling.nearby import first_detectors
from stim_aod.estimators.path_sampling.proposal import FOR_SHORT_PATHS
from stim_aod.estimators.paths.graph import EdgeModel
from stim_aod.estimators.paths.likeliest import require_likeliest_paths
from stim_aod.estimators.paths.regions import Region
from stim_aod.estimators.paths.search import logical_regions
from stim_aod.estimators.scored import ScoredJob
from stim_aod.faults.bits import Rows, sizes, within
from stim_aod.faults.graph import Graph
from stim_aod.faults.model import ErrorModel

_LONG_PATH = 7  # Layers.


class Subproblem(NamedTuple):
    """A part of the decoding that fails or not by itself, such as that of the X errors.

    Attributes:
        region: Its logical paths.
        columns: Which of the detectors, and then of the observables, are its own.
    """

    region: Region
    columns: Mask


@dataclass(frozen=True, eq=False)
class PathProblem:
    """What path sampling needs to know of a job.

    Attributes:
        scored: The job, with only the faults that can change a verdict, in order of time.
        edges_of_fault: A row for each of those faults, with a one for each edge that it flips.
        subproblems: The parts of the decoding.
    """

    scored: ScoredJob
    edges_of_fault: Rows
    subproblems: list[Subproblem]

    @property
    def regions(self) -> list[Region]:
        return [subproblem.region for subproblem in self.subproblems]

    @property
    def has_long_paths(self) -> bool:
        return max(int(region.layers.max()) for region in self.regions) >= _LONG_PATH

    @staticmethod
    def of(job: ScoredJob) -> "PathProblem":
        """Finds the job's logical paths.

        Raises:
            Unsuitable: Unless faults along those paths are all that makes its decoder fail.
        """
        model = EdgeModel.of(job.decoding, job.faults, job.means)
        _require_one_edge_per_component(model)
        regions = logical_regions(model)
        weights = 2 * FOR_SHORT_PATHS.bare_weights(model.means)
        require_likeliest_paths(model, weights, Region.union(regions))

        symptoms = within(job.faults.symptoms, model.matters)
        faults = ErrorModel.of_whole(job.faults.detectors, job.faults.probabilities, symptoms)
        kept = np.flatnonzero(sizes(symptoms))
        kept = kept[np.argsort(first_detectors(faults)[kept], kind="stable")]
        job = replace(job, faults=faults.only(kept), means=job.means[kept], points=job.points[kept])
        return PathProblem(job, model.edges_of_fault[kept], _subproblems(model, regions))


def _require_one_edge_per_component(model: EdgeModel) -> None:
    """A fault on two edges of a path does the work of two, which the proposal cannot draw."""
    graph = Graph.of(model.edges)
    flips = model.edges_of_fault[:, : model.lone_edge].tocoo()
    components = graph.components[graph.first[flips.col]]
    keys = flips.row.astype(np.int64) * len(graph.components) + components
    if len(np.unique(keys)) < len(keys):
        raise Unsuitable("one of its faults can flip two edges of a logical path")


def _subproblems(model: EdgeModel, regions: list[Region]) -> list[Subproblem]:
    """One for each component of the graph, if no two share an observable; or else one for all."""
    whole = [Subproblem(Region.union(regions), model.matters)]
    if model.means[model.lone_edge]:
        return whole
    graph = Graph.of(model.edges)
    component_of_edge = graph.components[graph.first]
    component_of_region = np.array([component_of_edge[region.exits[0, 1]] for region in regions])
    parts = []
    for component in np.unique(component_of_region):
        detectors = graph.components[:-1] == component
        observables = model.edges.flips[component_of_edge == component].getnnz(axis=0) > 0
        own = [regions[index] for index in np.flatnonzero(component_of_region == component)]
        parts.append(Subproblem(Region.union(own), np.append(detectors, observables)))
    owners_of_column = np.sum([part.columns for part in parts], axis=0)
    return parts if np.array_equal(owners_of_column, model.matters) else whole
