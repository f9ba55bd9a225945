"""The presets. Each value stands beside its source, or is called an assumption."""

from collections.abc import Sequence
from math import inf

Value = float | str | Sequence[float] | None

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

_CHECK_KEYS = ("check_error", "check_loss", "check_us")
GATE_LOSS_KEYS = ("two_qubit_loss", "reset_loss", "readout_loss", *_CHECK_KEYS)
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
    "transfer_loss": (1.9e-3, "Manetsch et al., arXiv 2403.12021: all of 1 - fidelity as loss"),
    "lifetime_us": (1.374e9, "Manetsch et al., arXiv 2403.12021: 22.9 minutes"),
    "readout_loss": (2.4e-3, "Bluvstein et al., arXiv 2506.20661"),
    "two_qubit_loss": (5.4e-4, "assumption: second-hand from Evered et al., arXiv 2604.25987"),
    "transport_loss_per_us": (0.0, "assumption: no figure was found"),
    "loss_check": ("readout", "assumption: loss shows only when an atom is read"),
}

_BLOQADE = "bloqade-circuit 0.15.4, noise/model.py"
_LANES = "QuEraComputing/bloqade-lanes, arch/metrics.rs"
# The five distinct probabilities in its CZ's channel, each named for its first Pauli.
_IX = 2.274723e-4
_IZ = 1.5127773e-3
_XX = 1.428642e-4
_XZ = 1.430829e-4
_ZZ = 1.4281399e-3
PRESETS["gemini"] = {
    "motion": ("constant-acceleration", f"{_LANES}, less its 3.75 us for each move"),
    "acceleration_um_per_us2": (1.5e-3, _LANES),
    "spacing_um": (5.0, "assumption: a typical tweezer pitch"),
    "transfer_us": (5.0, _LANES),
    "t1_us": (inf, "assumption: the errors for each move stand for idling too"),
    "t2_us": (inf, "assumption: the errors for each move stand for idling too"),
    "one_qubit_error": ((4.102e-4, 4.102e-4, 4.112e-4), f"{_BLOQADE}: an addressed gate"),
    "two_qubit_error": (
        (_IX, _IX, _IZ, _IX, _XX, _XX, _XZ, _IX, _XX, _XX, _XZ, _IZ, _XZ, _XZ, _ZZ),
        _BLOQADE,
    ),
    "lone_atom_error": ((5.149e-4, 5.149e-4, 2.185e-3), _BLOQADE),
    "move_error": ((8.06e-4, 8.06e-4, 2.458e-3), f"{_BLOQADE}: a move with its transfers"),
    "bystander_error": ((3.066e-4, 3.066e-4, 4.639e-4), _BLOQADE),
    "move_error_per": ("move", f"{_BLOQADE}: once from a pick-up to a drop, whatever the path"),
    "ancilla_path": ("auto", "assumption: six moves a round, where Bloqade's one zone takes eight"),
    "reset_error": (1e-3, "assumption: Bloqade gives no figure"),
    "readout_error": (1e-3, "assumption: Bloqade gives no figure"),
    "pulses": ("global", f"{_BLOQADE}, which charges unpaired atoms"),
    "pair_um": (2.0, _ROUND),
    "basis_changes": ("gates", f"{_BLOQADE}, whose only two-qubit gate is CZ"),
    "readout_zone_um": (100.0, "assumption: as on Harvard's machine; Bloqade models no zone"),
}
_PAPER = "Bluvstein et al., arXiv 2506.20661"
_CIRCUIT = f"{_PAPER}: their Stim circuit, as copied in yezhuoyang/QControlSys"
_LOSS = f"second-hand from {_PAPER}"
_HALF_A_TRANSFER = "assumption: half of the bound of 0.1% in Bluvstein et al. 2024"
PRESETS["harvard"] = {
    "motion": ("constant-jerk", "assumption: the law of Hartweg et al."),
    "spacing_um": (6.0, f"{_PAPER}: the diagonal of cells of 13.8 x 9.8 um, on a square lattice"),
    "pair_um": (1.66, _PAPER),
    "jerk_um_per_us3": (1.1e-5, f"{_PAPER}: a hop of 6.8 um in 195 us"),
    "t1_us": (2.5e6, f"{_CIRCUIT}: px = py = 1e-7 each us at rest"),
    "t2_us": (1e7 / 12, f"{_CIRCUIT}: pz = 5e-7 each us at rest"),
    "transport_error_per_us": (1.3e-6, f"{_CIRCUIT}: (5e-7, 5e-7, 1e-6) in the AOD, less idling"),
    "transport_z_bias": (1.25, f"{_CIRCUIT}, by the same difference"),
    "transfer_error": (5e-4, _HALF_A_TRANSFER),
    "transfer_loss": (5e-4, _HALF_A_TRANSFER),
    "transfer_us": (250.0, f"{_LOSS}: the ramps"),
    "one_qubit_error": ((2e-4, 6e-4, 2e-4), _CIRCUIT),
    "one_qubit_us": (40.0, "assumption: half of what a layer of 470 us leaves after its hops"),
    "two_qubit_error": (
        (5e-5, 5e-5, 5e-4, 5e-5, 0, 0, 0, 5e-5, 0, 0, 0, 5e-4, 0, 0, 1e-3),
        _CIRCUIT,
    ),
    "lone_atom_error": ((5e-5, 5e-5, 1e-3), _CIRCUIT),
    "reset_error": (3e-3, _CIRCUIT),
    "readout_error": (5e-3, _CIRCUIT),
    "two_qubit_loss": (1.83e-3, _LOSS),
    "lone_atom_loss": (1.83e-3, _LOSS),
    "reset_loss": (1.1e-2, f"{_LOSS}: for ancillas, and assumed for data atoms too"),
    "readout_loss": (6e-3, _LOSS),
    "lifetime_us": (1e8 / 9, f"{_LOSS}: 9e-8 each us"),
    "pulses": ("global", _PAPER),
    "ancilla_path": ("hops", f"{_PAPER}: two hops for each layer"),
    "basis_changes": ("gates", _CIRCUIT),
    "echoes": (2, _CIRCUIT),
    "readout_zone_um": (98.0, _PAPER),
    "zone_speed_um_per_us": (98 / 400, f"{_LOSS}: about 400 us of each trip is travel"),
    "zone_wait_us": (885.0, f"{_PAPER}: what is left of 2,570 us there and back, for each way"),
}
SUMMARIES = {
    "paper": "constant jerk, free transfers and errors of 1e-3; assumed figures",
    "zoned": "the gates, transfers and motion of ZAC's reference machine",
    "uniform": "one error rate on every operation, and none from movement",
    "ideal": "no noise: a base for --set",
    "lossy": "paper, with atom loss at published rates",
    "gemini": "QuEra's Gemini: global pulses, and an error on every atom for each move",
    "harvard": "Harvard's 2025 machine: global pulses, a readout zone, echoes and loss",
}
