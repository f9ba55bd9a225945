"""What the study samples. `python -m benchmarks.study_plan [NAME ...]` takes the shots."""

import os
import sys
from dataclasses import dataclass, field
from typing import Any

import sinter

import stim_aod
from benchmarks.pages import DOCS, ROOT
from stim_aod.files import write_text


@dataclass(frozen=True)
class Question:
    """Some schemes for a gadget on a machine, and the precision to reach at each distance."""

    gadget: str
    hardware: str
    schemes: tuple[str, ...]
    precisions: dict[int, float]
    title: str = ""  # For its file, if the gadget and the machine do not tell it from the others.
    options: dict[str, Any] = field(default_factory=dict)  # For `experiments`.

    @property
    def name(self) -> str:
        return self.title or f"{self.gadget}-{self.hardware}"

    @property
    def path(self) -> os.PathLike[str]:
        return DOCS / "study" / f"{self.name}.csv"


_TURNS = ("block", "binary", "trimmed", "two-sided", "line", "auto")
_FOLDS = ("block", "binary", "trimmed", "trimmed-compact", "sequential", "auto")
_TWISTS = ("binary", "trimmed", "sequential", "auto")
_SMALL = {3: 0.02, 5: 0.04, 7: 0.06}
MACHINES = ("paper", "gemini", "harvard")
SCALES = {"noise_scale": [1, 0.2]}
ON_MACHINES = (
    *("block", "binary", "two-sided+hold", "subdivided+hold", "two-sided+hold+rounds", "auto"),
)
ASSUMED = {
    "paper": {"transport_error_per_us": [1e-5, 1e-6]},
    "gemini": {"noise_scale": [0.2], "readout_zone_um": [100, 0]},
    "harvard": {"noise_scale": [0.2], "transfer_loss": [5e-4, 0]},
}
INSIDE = (
    *("binary", "binary+rounds", "two-sided", "two-sided+rounds", "two-sided+rounds:2"),
    *("two-aod", "two-aod+middle:two-sided", "two-aod+middle:two-sided+rounds"),
)
_PATHS = {"ancilla_path": ["hops", "tour"]}
SPACINGS = [5.0, 7.07]  # With the second, a diamond's data atoms are as far apart as a square's.
LOGICAL_MACHINES = {"paper": 1, "gemini": 0.2}  # Each with its noise_scale.
BRICKWORK = ROOT / "circuits" / "logical" / "brickwork.stim"
QUESTIONS = [
    Question(
        "surface-h",
        "paper",
        (*_TURNS, "sequential"),
        {**_SMALL, 9: 0.08, 11: 0.1, 13: 0.15, 15: 0.15} | dict.fromkeys(range(17, 27, 2), 0.3),
    ),
    Question("surface-s", "paper", _FOLDS, {3: 0.02, 5: 0.06, 7: 0.15, 9: 0.3, 11: 0.4, 13: 0.5}),
    Question("toric-cnot", "paper", _TWISTS, {3: 0.02, 5: 0.06, 7: 0.2, 9: 0.3, 11: 0.4}),
    Question("lacross-h", "paper", ("block", "binary", "line"), {3: 0.1, 4: 0.12, 5: 0.2}),
    Question("hgp-h", "paper", ("block", "binary"), {3: 0.1, 5: 0.3}),
    Question(
        "surface-s",
        "paper",
        ("trimmed+hold", "sequential"),
        {3: 0.04, 5: 0.06, 7: 0.15},
        title="side-steps",
        options={"vary": {"side_steps": [False, True]}},
    ),
    *(
        Question(
            "surface-h",
            machine,
            ON_MACHINES,
            {7: 0.15, 15: 0.3},
            title=f"machine-{machine}",
            options={"rounds": 2, "vary": SCALES},
        )
        for machine in MACHINES[:2]
    ),
    *(
        Question(
            "surface-h",
            "harvard",
            schemes,
            precisions,
            title="machine-harvard",
            options={"rounds": 2, "vary": {"noise_scale": [scale]}},
        )
        for scale, schemes, precisions in [
            (1, ON_MACHINES, {7: 0.15, 15: 0.3}),
            (0.2, ON_MACHINES, {7: 0.15}),
            (0.2, ("block", "binary", "two-sided+hold", "auto"), {11: 0.3}),
        ]
    ),
    *(
        Question(
            "surface-h",
            machine,
            ON_MACHINES[:3],
            {9: 0.2},
            title=f"assumed-{machine}",
            options={"rounds": 2, "vary": vary},
        )
        for machine, vary in ASSUMED.items()
    ),
    Question(
        "surface-h",
        "paper",
        INSIDE,
        {7: 0.1, 15: 0.15, 25: 0.25},
        title="inside",
        options={"rounds": 2},
    ),
    Question(
        "surface-s",
        "paper",
        ("binary", "trimmed", "two-aod"),
        {5: 0.1, 9: 0.25, 17: 0.4},
        title="two-aod-s",
        options={"rounds": 2},
    ),
    *(
        Question(gadget, "paper", ("binary",), {10: 0.3}, title="bicycle", options=options)
        for gadget, options in [
            ("bicycle-twist", {"basis": "z", "vary": {"noise_scale": [1]}}),
            ("automorphism", {"basis": "z", "vary": {"noise_scale": [1]}, "rounds": (6, 7)}),
        ]
    ),
    Question("surface-cnot", "paper", ("binary", "sequential"), {3: 0.05, 5: 0.1, 7: 0.2}),
    *(
        Question(
            "surface-memory",
            machine,
            ("binary",),
            precisions,
            title="rounds",
            options={"rounds": 4, "cnot_order": order, "vary": vary},
        )
        for order in ("standard", "reversing")
        for machine, precisions, vary in [
            ("gemini", {5: 0.1, 9: 0.1, 15: 0.15}, {**SCALES, **_PATHS}),
            ("harvard", {5: 0.1, 9: 0.2}, {"noise_scale": [1], **_PATHS}),
        ]
    ),
    *(
        Question(
            "surface-h",
            machine,
            ("binary",),
            {7: 0.15, d: 0.3},
            title="machine-diamonds",
            options={"rounds": 2, "layout": "diamond", "vary": {"noise_scale": [scale]}},
        )
        for machine, scale, d in [("gemini", 1, 15), ("gemini", 0.2, 15), ("harvard", 1, 15)]
    ),
    *(
        Question(
            gadget,
            "paper",
            schemes,
            precisions,
            title="diamond",
            options={"rounds": 2, "layout": "diamond", "vary": {"spacing_um": spacings}},
        )
        for gadget, schemes, precisions, spacings in [
            ("surface-h", ("binary", "two-sided"), {7: 0.1, 15: 0.15, 25: 0.3}, SPACINGS),
            ("surface-s", ("binary",), {5: 0.1, 9: 0.2, 17: 0.4}, SPACINGS),
        ]
    ),
    *(
        Question(
            str(BRICKWORK),
            machine,
            ("block", "binary", "auto"),
            {5: 0.1, 7: 0.2},
            title=f"algorithm-{machine}",
            options={"encode": True, "vary": {"noise_scale": [scale]}},
        )
        for machine, scale in LOGICAL_MACHINES.items()
    ),
]
GOAL = 1e-9
FOOTPRINTS = DOCS / "study" / "footprints.json"
_MOST_SHOTS = 8e7  # Over d², for each task.


def sample(question: Question) -> None:
    """Take whatever shots the result file still lacks."""
    for d, precision in question.precisions.items():
        print(f"{question.name}, d={d}", flush=True)
        stim_aod.compare(
            stim_aod.experiments(
                question.gadget,
                d=d,
                scheme=question.schemes,
                hardware=question.hardware,
                **question.options,
            ),
            free_movement="vary" not in question.options,
            precision=precision,
            max_shots=int(_MOST_SHOTS / d**2 / (1 if question.hardware == "paper" else 4)),
            out=question.path,
        )
        compact(question.path)


def find_footprints() -> None:
    """The least distance for the goal, with the scheme that `auto` takes at each distance."""
    found = stim_aod.footprint(
        "surface-h",
        target=GOAL,
        scheme="auto",
        rounds=2,
        hardware=MACHINES,
        vary=SCALES,
        max_shots=50_000,
        out=FOOTPRINTS.with_suffix(".csv"),
        progress=True,
    )
    print(found)
    compact(FOOTPRINTS.with_suffix(".csv"))
    write_text(FOOTPRINTS, found.to_json() + "\n")


def compact(path: os.PathLike[str]) -> None:
    """Leave one row for each task."""
    totals = [stats.to_csv_line() for stats in stim_aod.read_results(path)]
    write_text(path, "\n".join([sinter.CSV_HEADER, *totals, ""]))


if __name__ == "__main__":
    names = sys.argv[1:]
    for question in QUESTIONS:
        if question.name in names or not names:
            sample(question)
    if "footprints" in names or not names:
        find_footprints()
