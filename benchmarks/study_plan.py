"""What the study samples. `python -m benchmarks.study_plan [NAME ...]` takes the shots."""

import argparse
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import sinter

import stim_aod
from benchmarks.floors import cnot_circuit, lattice_layers, random_layers
from benchmarks.pages import DOCS, ROOT
from stim_aod.files import write_text

SCHEMES_BY_LAYOUT = {"square": ["block", "binary", "auto"], "diamond": ["binary", "auto"]}
BRICKWORK = ROOT / "circuits" / "logical" / "brickwork.stim"
LOSS_CHECKS = ("readout", "round", "swap")
FAR_SCHEME = "trimmed+hold"  # It is what `auto` takes for a square of d=25 on `harvard`.
GOAL = 1e-9
FOOTPRINTS = DOCS / "study" / "footprints.json"
ROUNDS = 2  # Before a gadget's gate, and after it.


@dataclass(frozen=True)
class Question:
    """Some schemes for a gate or a circuit, on one machine and at one distance.

    Attributes:
        name: That of its result file, which several questions may share.
        changes: The hardware keys that differ from the preset's, apart from the noise's scale.
        sampling: More options for `compare`.
    """

    name: str
    hardware: str
    scale: float
    d: int
    precision: float | None
    subject: str | Path = "surface-h"
    schemes: Mapping[str, list[str]] = field(default_factory=lambda: SCHEMES_BY_LAYOUT)
    changes: Mapping[str, Any] = field(default_factory=dict)
    sampling: Mapping[str, Any] = field(default_factory=dict)

    def experiments(self) -> list[Any]:
        keys = {"noise_scale": self.scale, **self.changes}
        options: dict[str, Any] = {
            "d": self.d,
            "hardware": self.hardware,
            "vary": {key: [value] for key, value in keys.items()},
        }
        options |= {"encode": True} if isinstance(self.subject, Path) else {"rounds": ROUNDS}
        grid = []
        for layout, schemes in self.schemes.items():
            grid += stim_aod.experiments(self.subject, layout=layout, scheme=schemes, **options)
        return grid


@dataclass(frozen=True)
class FloorQuestion:
    """Four layers in which each patch takes a CNOT, under `paper`."""

    partners: str
    patches: int
    floor: str
    aods: int
    name: str = "floors"
    precision: float = 0.15
    sampling: Mapping[str, Any] = field(default_factory=lambda: {"method": "direct"})

    @property
    def cnots(self) -> int:
        return 2 * self.patches

    def experiments(self) -> list[Any]:
        if self.partners == "neighbours":
            across, _, up, _ = lattice_layers(round(self.patches**0.5))
            layers = [across, up, across, up]
        else:
            layers = random_layers(self.patches)
        experiment = stim_aod.LogicalExperiment(
            cnot_circuit(layers),
            d=5,
            floor=self.floor,
            hardware=stim_aod.Hardware.preset("paper").updated(aods=self.aods),
            extra_metadata={"partners": self.partners, "patches": self.patches},
        )
        return [experiment]


def _hadamards() -> Iterator[Question]:
    for d in 3, 5, 7, 9, 11, 15, 19, 25:
        yield Question("hadamard", "paper", 1, d, 0.1 if d in (7, 15) else 0.2)
    for scale in 1, 0.2:
        for d in 7, 15:
            yield Question("hadamard", "gemini", scale, d, 0.15)
    yield Question("hadamard", "harvard", 1, 7, 0.12)
    yield Question("hadamard", "harvard", 1, 15, 0.3)
    yield Question("hadamard", "harvard", 0.2, 7, 0.3)


def _assumptions() -> Iterator[Question]:
    for changes in (
        {"transport_error_per_us": 1e-6},
        {"side_steps": "on"},
        {"side_steps": "off"},
        {"spacing_um": 7.07},  # A diamond's data atoms are then as far apart as a usual square's.
    ):
        yield Question("assumptions", "paper", 1, 15, 0.2, changes=changes)
    for changes in {"ancilla_path": "tour"}, {"transfer_loss": 0}:
        yield Question("assumptions", "harvard", 1, 7, 0.15, changes=changes)


def _losses() -> Iterator[Question]:
    binary = {"square": ["binary"]}
    for subject, d, precision in ("surface-h", 5, 0.1), ("surface-h", 9, 0.25), (BRICKWORK, 7, 0.2):
        lossy = Question("loss", "lossy", 1, d, precision, subject, binary)
        # Without loss, the decoder is the engine of that for loss. So only the loss differs.
        engine = "auto" if subject == BRICKWORK else "pymatching-correlated"
        yield replace(lossy, hardware="paper", sampling={"decoder": engine})
        yield replace(lossy, sampling={"decoder": "aod-loss-blind"})
        for check in LOSS_CHECKS:
            yield replace(lossy, changes={"loss_check": check})
    for check in LOSS_CHECKS:
        yield Question("loss", "harvard", 0.2, 7, 0.25, BRICKWORK, binary, {"loss_check": check})


def _far_hadamards() -> Iterator[Question]:
    """With loss, shots at the distances that a low rate needs take too long."""
    square = {"square": [FAR_SCHEME]}
    extrapolate = {"method": "extrapolate"}
    yield Question("far", "harvard", 1, 25, None, schemes=square, sampling=extrapolate)
    for d in 15, 17, 19:
        yield Question("far", "harvard", 0.2, d, 0.35, schemes=square, sampling=extrapolate)


def _floors() -> Iterator[FloorQuestion]:
    for partners in "neighbours", "random pairs":
        for patches in 4, 16, 64:
            for floor, aods in ("stack", 1), ("auto", 1), ("auto", 4):
                yield FloorQuestion(partners, patches, floor, aods)


QUESTIONS: list[Question | FloorQuestion] = [
    *_hadamards(),
    Question("s-gate", "paper", 1, 9, 0.25, "surface-s"),
    Question("s-gate", "gemini", 0.2, 9, 0.25, "surface-s"),
    Question("brickwork", "paper", 1, 7, 0.2, BRICKWORK),
    Question("brickwork", "gemini", 0.2, 7, 0.2, BRICKWORK),
    Question("brickwork", "harvard", 0.2, 7, 0.2, BRICKWORK),
    *_assumptions(),
    *_far_hadamards(),
    *_losses(),
    *_floors(),
]


def results_of(name: str) -> Path:
    return DOCS / "study" / f"{name}.csv"


def sample(question: Question | FloorQuestion, workers: int | None) -> None:
    """Take whatever shots the result file still lacks."""
    path = results_of(question.name)
    result = stim_aod.compare(
        question.experiments(),
        free_movement=False,
        precision=question.precision,
        out=path,
        workers=workers,
        **question.sampling,
    )
    print(result, flush=True)
    compact(path)


def find_footprints(workers: int | None) -> None:
    """The least distance for the goal, with the scheme that `auto` takes at each distance."""
    path = results_of("footprints")
    both = ["square", "diamond"]
    searches: list[dict[str, Any]] = [
        {"hardware": "paper", "vary": {"noise_scale": [1]}, "layout": both},
        {"hardware": "gemini", "vary": {"noise_scale": [1]}, "max_shots": 50_000},
        {"hardware": "gemini", "vary": {"noise_scale": [0.2]}, "layout": both},
    ]
    records = []
    for search in searches:
        options = {"scheme": "auto", "rounds": ROUNDS, "out": path, "workers": workers}
        found = stim_aod.footprint("surface-h", target=GOAL, **options, **search)
        print(found, flush=True)
        records += json.loads(found.to_json())
    compact(path)
    write_text(FOOTPRINTS, json.dumps(records, indent=1) + "\n")


def compact(path: os.PathLike[str]) -> None:
    """Leave one row for each task."""
    totals = [stats.to_csv_line() for stats in stim_aod.read_results(path)]
    write_text(path, "\n".join([sinter.CSV_HEADER, *totals, ""]))


if __name__ == "__main__":
    every_name = [*dict.fromkeys(question.name for question in QUESTIONS), "footprints"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study_plan", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(every_name)} (all)")
    parser.add_argument("--workers", type=int, help="processes (one for each core)")
    arguments = parser.parse_args()
    names = arguments.names or every_name
    for unknown in set(names) - set(every_name):
        parser.error(f"there is no part {unknown!r}; choose from {', '.join(every_name)}")
    for question in QUESTIONS:
        if question.name in names:
            sample(question, arguments.workers)
    if "footprints" in names:
        find_footprints(arguments.workers)
