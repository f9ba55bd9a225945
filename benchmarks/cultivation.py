"""Each preset's cultivated T state, and how far S gates in place of the T gates flatter it."""

import math

import stim_aod
from benchmarks.pages import DOCS, PICTURES, ROOT, publish, table
from benchmarks.study_plan import compact
from stim_aod.estimators.estimates import estimates
from stim_aod.hardware.model import KEYS
from stim_aod.reports.tables import factor_text, rate_text

_OUT = DOCS / "study" / "cultivation.csv"
_OUT_WITH_S = DOCS / "study" / "cultivation-with-s.csv"
# By preset and layout. The shots are fixed in advance, so that no count decides when they stop.
_SHOTS = {
    ("paper", "diamond"): 120_000_000,
    ("paper", "square"): 30_000_000,
    ("uniform", "diamond"): 15_000_000,
    ("lossy", "diamond"): 8_000_000,
    ("zoned", "diamond"): 2_000_000,
    ("gemini", "diamond"): 5_000_000,
    ("harvard", "diamond"): 5_000_000,
}
_OPTIONS = {"method": "direct", "free_movement": False, "workers": 1}


def run() -> None:
    header = ["machine", "error with T gates", "with S gates", "ratio"]
    ratios = [_t_against_s(*machine) for machine in _lossless_machines()]
    results = [_sampled(*setting) for setting in _SHOTS]
    for path in (_OUT, _OUT_WITH_S):
        compact(path)
    stim_aod.plot(results[0], PICTURES / "cultivation-gap.png")
    publish("cultivation-with-s", table(header, ratios))
    header = ["machine", "layout", "gates", "strokes", "error", "kept", "ms for a state"]
    publish("cultivation", table(header, [_line(result.rows[0]) for result in results]))


def _sampled(preset: str, layout: str) -> stim_aod.Comparison:
    shots = _SHOTS[preset, layout]
    return stim_aod.magic(hardware=preset, layout=layout, max_shots=shots, out=_OUT, **_OPTIONS)


def _line(row: stim_aod.Row) -> list[object]:
    metadata = row.metadata
    setting = [f"`{metadata['hardware']}`", metadata.get("layout", "square")]
    gates = "T" if metadata["real_t"] else "S"
    ms = format(float(format(row.sizes["state_us"] / 1e3, ".3g")), ",g")
    return [*setting, gates, metadata["strokes"], rate_text(row.rate), factor_text(row.kept), ms]


def _lossless_machines() -> list[tuple[str, stim_aod.Hardware, int]]:
    """Each has its name and its shots. They are noisy enough for both rates to be resolved."""
    no_loss = {key: 0 for key in KEYS if key.endswith("_loss")}
    no_loss |= {"lifetime_us": math.inf, "loss_check": "readout"}
    near_future = stim_aod.Hardware.from_file(ROOT / "examples" / "near_future.toml")
    near_future = near_future.updated(**no_loss, noise_scale=3)
    preset = stim_aod.Hardware.preset
    return [
        ("`zoned`", preset("zoned"), 2_500_000),
        ("`near_future.toml` without loss, noise × 3", near_future, 2_500_000),
        ("`paper`, noise × 3", preset("paper").updated(noise_scale=3), 2_500_000),
        ("`uniform`", preset("uniform"), 15_000_000),
    ]


def _t_against_s(name: str, machine: stim_aod.Hardware, shots: int) -> list[str]:
    options = {"max_shots": shots, "out": _OUT_WITH_S, **_OPTIONS}
    tallies = []
    for real_t in (True, False):
        [stats] = stim_aod.magic(hardware=machine, real_t=real_t, **options).stats
        tallies.append(estimates(stats)[0].tally)
    with_t, with_s = tallies
    rates = [rate_text(tally.rate()) for tally in tallies]
    return [name, *rates, factor_text(with_t.over(with_s))]
