"""The study's cultivation: each machine's T state, and what its layout and moves are worth."""

import stim_aod
from benchmarks.pages import DOCS, PICTURES, publish, table
from benchmarks.study_plan import compact
from stim_aod.reports.tables import factor_text, rate_text

_OUT = DOCS / "study" / "cultivation.csv"
_MACHINES = [("paper", 1), ("uniform", 1), ("lossy", 1), ("zoned", 1), ("gemini", 1)]
_MACHINES += [("gemini", 0.2), ("harvard", 1), ("harvard", 0.2)]


def run() -> None:
    header = ["machine", "noise", "gates", "error", "with free movement", "kept", "ms for a state"]
    publish("cultivation", table(header, [_on_machine(*machine) for machine in _MACHINES]))

    options = {"scheme": ["tuned", "routed"], "layout": ["diamond", "square"], "precision": 0.2}
    result = stim_aod.magic(**options, free_movement=False, max_shots=50_000_000, out=_OUT)
    header = ["layout", "scheme", "strokes", "ms for an attempt", "error", "kept"]
    publish("cultivation-schemes", table(header, map(_of_scheme, result.rows)))
    result.rows = [row for row in result.rows if row.metadata["scheme"] == "tuned"]
    stim_aod.plot(result, PICTURES / "cultivation-gap.png")
    compact(_OUT)


def _of_scheme(row: stim_aod.Row) -> list[object]:
    layout = row.metadata.get("layout", "square")
    scheme = f"`{row.metadata['scheme']}`"
    ms = f"{row.sizes['attempt_us'] / 1e3:.2f}"
    return [layout, scheme, row.metadata["strokes"], ms, rate_text(row.rate), factor_text(row.kept)]


def _on_machine(name: str, scale: float) -> list[str]:
    machine = stim_aod.Hardware.preset(name).updated(noise_scale=scale)
    shots = {"paper": 50e6, "uniform": 20e6, "harvard": 1e6, "lossy": 4e6}.get(name, 5e6)
    [row] = stim_aod.magic(hardware=machine, precision=0.2, max_shots=int(shots), out=_OUT).rows
    rates = rate_text(row.rate), rate_text(row.free_rate), factor_text(row.kept)
    ms = format(float(format(row.sizes["state_us"] / 1e3, ".3g")), ",g")
    return [f"`{name}`", f"× {scale}", "T" if row.metadata["real_t"] else "S", *rates, ms]
