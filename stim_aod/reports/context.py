"""What a table must say beside its numbers: what fails a shot, who decoded it, and on what."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sinter

from stim_aod.experiment.identity import REVISION, identity_of
from stim_aod.experiment.interface import AnyExperiment, fused, traits_of
from stim_aod.hardware.model import KEYS, keys_set_on
from stim_aod.reports.tables import common_setting, paragraphs, setting_text, with_layout

_FEW_KEYS = 4


class Context:
    """Stored results come without their `experiments`, and then less can be said."""

    def __init__(
        self, stats: Iterable[sinter.TaskStats], experiments: Sequence[AnyExperiment] = ()
    ) -> None:
        self.decoders = ", ".join(dict.fromkeys(map(_decoder_of, stats)))
        traits = list(map(traits_of, experiments))
        self._scoring = list(dict.fromkeys(each.scoring for each in traits))
        self._set_keys = {key for each in traits for key in keys_set_on(each.hardware)}
        self._experiments = {identity_of(each.metadata): each for each in experiments}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_experiments": {}}  # They may hold users' functions.

    def sizes(self, metadata: Mapping[str, Any]) -> dict[str, float]:
        experiment = self._experiments.get(identity_of(metadata))
        return fused(experiment, warns=False).sizes if experiment else {}

    @property
    def legend(self) -> str:
        return " ".join([*self._scoring, f"Decoder: {self.decoders}."])

    def common(self, rows: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
        """What the rows share. A machine from a file has its name, and only the keys set on it."""
        found = common_setting(list(map(with_layout, rows)))
        own = {"preset", *(key for key in found if key in KEYS)} - self._set_keys
        is_from_file = "preset" in found and found.get("hardware") != "custom"
        hidden = own if is_from_file and (self._scoring or len(own) > _FEW_KEYS) else ()
        if found.get("revision") == REVISION:
            del found["revision"]
        return {key: value for key, value in found.items() if key not in hidden}

    def title(self, rows: Iterable[Mapping[str, Any]]) -> str:
        common = self.common(rows)
        return paragraphs([setting_text(common, common)])


def _decoder_of(stats: sinter.TaskStats) -> str:
    metadata = stats.json_metadata if isinstance(stats.json_metadata, dict) else {}
    engine = metadata.get("engine")
    return f"{stats.decoder} with the engine {engine}" if engine else str(stats.decoder)
