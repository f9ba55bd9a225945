"""What the study samples. `python -m benchmarks.study_plan` takes the shots."""

from dataclasses import dataclass
from pathlib import Path

import sinter

import stim_aod
from benchmarks.pages import DOCS
from stim_aod.files import write_text

RESULTS = DOCS / "study"


@dataclass(frozen=True)
class Question:
    """Rival schemes for a gadget. `errors` has the errors to collect, by hardware and distance."""

    gadget: str
    schemes: tuple[str, ...]
    errors: dict[str, dict[int, int]]

    def path(self, hardware: str) -> Path:
        return RESULTS / f"{self.gadget}-{hardware}.csv"

    def results(self, hardware: str) -> stim_aod.Comparison:
        return stim_aod.Comparison.from_file(self.path(hardware), order=self.schemes)


_TURNS = ("block", "block+hold", "binary", "trimmed", "subdivided", "sequential", "line")
QUESTIONS = [
    Question(
        "surface-h",
        _TURNS,
        {"paper": {3: 20_000, 5: 5_000, 7: 1_500, 9: 400, 11: 150}},
    ),
    Question(
        "surface-h",
        (*_TURNS, "binary+hold", "trimmed+hold"),
        {"zoned": {3: 20_000, 5: 20_000, 7: 10_000, 9: 5_000, 11: 3_000}},
    ),
    Question(
        "surface-s",
        ("block", "binary-compact", "trimmed-compact", "binary", "trimmed", "sequential"),
        {
            "paper": {3: 20_000, 5: 5_000, 7: 1_500, 9: 300},
            "zoned": {3: 20_000, 5: 20_000, 7: 10_000, 9: 4_000},
        },
    ),
    Question(
        "toric-cnot",
        ("binary", "trimmed"),
        {
            "paper": {3: 20_000, 5: 10_000, 7: 4_000, 9: 2_000},
            "zoned": {3: 20_000, 5: 20_000, 7: 10_000, 9: 5_000},
        },
    ),
    Question(
        "lacross-h",
        ("block", "binary", "trimmed"),
        {"paper": {3: 2_000, 4: 1_000, 5: 300}, "zoned": {3: 2_000, 4: 1_000, 5: 300}},
    ),
]


def sample() -> None:
    """Take whatever shots the result files still lack, smallest distances first."""
    due = [
        (d, question, hardware, errors)
        for question in QUESTIONS
        for hardware, by_distance in question.errors.items()
        for d, errors in by_distance.items()
    ]
    for d, question, hardware, errors in sorted(due, key=lambda entry: entry[0]):
        print(f"{question.gadget}, {hardware}, d={d}", flush=True)
        path = question.path(hardware)
        stim_aod.compare(
            stim_aod.experiments(question.gadget, d=d, scheme=question.schemes, hardware=hardware),
            free_movement=False,
            max_shots=50_000_000,
            max_errors=errors,
            out=path,
        )
        totals = [each.to_csv_line() for each in stim_aod.read_results(path)]
        write_text(path, "\n".join([sinter.CSV_HEADER, *totals, ""]))


if __name__ == "__main__":
    sample()
