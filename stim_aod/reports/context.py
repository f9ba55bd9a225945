"""What a table must say beside its numbers: what fails a shot, who decoded it, and on what."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sinter

from stim_aod.experiment.identity import REVISION, identity_of, is_of_another_release
from stim_aod.experiment.interface import AnyExperiment, Traits
from stim_aod.hardware.model import KEYS, keys_set_on
from stim_aod.reports.tables import common_setting, list_text, paragraphs, setting_text, with_layout

_FEW_KEYS = 4  # A stored row's title names so many keys of its hardware file, or else none.
_DURATION_KEYS = {
    "one-qubit gates": "one_qubit_us",
    "two-qubit gates": "two_qubit_us",
    "resets": "reset_us",
    "readouts": "readout_us",
}


class Context:
    """Stored results come without their `experiments`, and then less can be said.

    Attributes:
        decoders: The names of the decoders, with any engines.
        timing: A sentence for each machine on which some operations take no time.
    """

    def __init__(
        self, stats: Iterable[sinter.TaskStats], experiments: Sequence[AnyExperiment] = ()
    ) -> None:
        stats = list(stats)
        all_traits = [experiment.traits for experiment in experiments]
        self._has_other_release = any(is_of_another_release(_metadata_of(row)) for row in stats)
        self.decoders = ", ".join(dict.fromkeys(map(_decoder_of, stats)))
        self.timing = _timing_notes(all_traits)
        self._scoring = list(dict.fromkeys(traits.scoring for traits in all_traits))
        self._set_keys = {key for traits in all_traits for key in keys_set_on(traits.hardware)}
        self._experiments = {
            identity_of(experiment.metadata): experiment for experiment in experiments
        }

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_experiments": {}}  # They may hold functions that do not pickle.

    def sizes(self, metadata: Mapping[str, Any]) -> dict[str, float]:
        """The duration, the atoms and the like of a row's experiment, if that is at hand."""
        experiment = self._experiments.get(identity_of(metadata))
        return experiment.built.sizes if experiment else {}

    @property
    def legend(self) -> str:
        sentences = [*self._scoring, f"Decoder: {self.decoders}."]
        if self._has_other_release:
            sentences.append(
                f"Rows without revision {REVISION} are from another release, and CHANGELOG.md says "
                "which of those to sample again."
            )
        return " ".join(sentences)

    def common(self, rows: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        """What the rows share. A machine from a file has its name, and only the keys set on it."""
        common = common_setting([with_layout(metadata) for metadata in rows])
        if common.get("revision") == REVISION:
            del common["revision"]
        if "preset" not in common or common.get("hardware") == "custom":
            return common
        keys_in_file = (common.keys() & {"preset", *KEYS}) - self._set_keys
        is_stored = not self._scoring
        if is_stored and len(keys_in_file) <= _FEW_KEYS:
            return common  # Any of them may have been set on top of the file.
        return {key: value for key, value in common.items() if key not in keys_in_file}

    def title(self, rows: Iterable[Mapping[str, Any]]) -> str:
        common = self.common(rows)
        return paragraphs([setting_text(common, common)])


def _metadata_of(stats: sinter.TaskStats) -> Mapping[str, Any]:
    """Another tool's row may have any JSON value as its metadata."""
    return stats.json_metadata if isinstance(stats.json_metadata, dict) else {}


def _decoder_of(stats: sinter.TaskStats) -> str:
    engine = _metadata_of(stats).get("engine")
    return f"{stats.decoder} with the engine {engine}" if engine else str(stats.decoder)


def _timing_notes(all_traits: Sequence[Traits]) -> list[str]:
    """A duration leaves out the operations that take no time in any of a machine's experiments."""
    timed: dict[str, set[str]] = {}
    for traits in all_traits:
        operations = timed.setdefault(traits.hardware.name, set())
        for operation, key in _DURATION_KEYS.items():
            if traits.gate_noise and getattr(traits.hardware, key):
                operations.add(operation)
        if traits.hardware.readout_zone_um:  # The trip there holds the readout's time.
            operations.add("readouts")
    notes = []
    for machine, operations in timed.items():
        instant = [operation for operation in _DURATION_KEYS if operation not in operations]
        if not operations:
            notes.append(
                f"On {machine}, gates, resets and readouts take no time here, so every duration "
                "is that of movement alone."
            )
        elif instant:
            notes.append(f"On {machine}, {list_text(instant)} take no time.")
    return notes
