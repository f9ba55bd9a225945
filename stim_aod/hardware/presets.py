"""The presets. Each value stands beside its source, or is called an assumption."""

from math import inf

Value = float | str | None

_HARVARD = "assumption: second-hand figure for the Harvard 2022 machine"
_ZAC = "UCLA-VAST/ZAC, hardware_spec/full_architecture.json"
_ZAC_MOTION = "UCLA-VAST/ZAC, zac/ds/architecture.py"
_ROUND = "assumption: a round figure"

_MOTION: dict[str, tuple[Value, str]] = {
    "motion": ("constant-jerk", "Hartweg et al., assumption 8"),
    "spacing_um": (5.0, "assumption: a typical tweezer pitch"),
    "jerk_um_per_us3": (8e-5, f"{_HARVARD}, 55 um in 200 us"),
}
GATE_ERRORS = ("one_qubit_error", "two_qubit_error", "reset_error", "readout_error")

# The keys that the shorthand `p` sets.
UNIFORM_KEYS = (*GATE_ERRORS, "idle_layer_error")

GATE_LOSS_KEYS = ("two_qubit_loss", "readout_loss", "check_error", "check_loss", "check_us")
HEATING_KEYS = ("trap_frequency_khz", "zero_point_um", "trap_depth_quanta")

# The keys that a preset leaves out have no effect: no error, no time, no bias.
PRESETS: dict[str, dict[str, tuple[Value, str]]] = {
    "paper": {
        **_MOTION,
        "t1_us": (4e6, _HARVARD),
        "t2_us": (1.49e6, _HARVARD),
        "transport_error_per_us": (
            1e-5,
            "assumption: the order of Gemini's 4e-3 per move (QuEraComputing/bloqade-circuit)",
        ),
        "transfer_us": (0.0, "Hartweg et al., assumption 7"),
        **dict.fromkeys(GATE_ERRORS, (1e-3, _ROUND)),
    },
    "zoned": {
        "motion": ("constant-acceleration", _ZAC_MOTION),
        "spacing_um": (3.0, f"{_ZAC}, storage pitch"),
        "acceleration_um_per_us2": (0.011, f"{_ZAC_MOTION}: t = sqrt(length / 0.00275)"),
        "t1_us": (1.5e6, "assumption: equal to T2, since ZAC gives one coherence time"),
        "t2_us": (1.5e6, _ZAC),
        "transport_error_per_us": (0.0, "assumption: ZAC gives no figure"),
        "transfer_error": (1e-3, f"{_ZAC}, 1 - fidelity"),
        "transfer_us": (15.0, _ZAC),
        "one_qubit_error": (3e-4, f"{_ZAC}, 1 - fidelity"),
        "one_qubit_us": (52.0, _ZAC),
        "two_qubit_error": (5e-3, f"{_ZAC}, 1 - fidelity"),
        "two_qubit_us": (0.36, _ZAC),
        "reset_error": (1e-3, _ROUND),
        "readout_error": (1e-3, _ROUND),
        "readout_us": (500.0, _ROUND),
    },
    "uniform": {
        **_MOTION,
        **dict.fromkeys(UNIFORM_KEYS, (1e-3, "assumption: the literature's usual p")),
    },
    "ideal": {**_MOTION, "t1_us": (inf, "assumption: no decay")},
}
PRESETS["lossy"] = {
    **PRESETS["paper"],
    "transfer_loss": (1.9e-3, "Manetsch et al., arXiv 2403.12021"),
    "lifetime_us": (1.374e9, "Manetsch et al., arXiv 2403.12021: 22.9 minutes"),
    "readout_loss": (2.4e-3, "Bluvstein et al., arXiv 2506.20661"),
    "two_qubit_loss": (5.4e-4, "assumption: second-hand from Evered et al., arXiv 2604.25987"),
    "transport_loss_per_us": (0.0, "assumption: no figure was found"),
    "loss_check": ("readout", "assumption: loss shows only when an atom is read"),
}

SUMMARIES = {
    "paper": "constant jerk, free transfers and errors of 1e-3; assumed figures",
    "zoned": "the gates, transfers and motion of ZAC's reference machine",
    "uniform": "one error rate on every operation, and none from movement",
    "ideal": "no noise: a base for --set",
    "lossy": "paper, with atom loss at published rates",
}
