"""The error of the magic states that a logical circuit's T gates consume."""

import math

from stim_aod.hardware.loss import loses_atoms
from stim_aod.hardware.model import KEYS, Hardware, command_line_options
from stim_aod.logical.sampled_states import SAMPLED_ATTEMPTS, T_OVER_S, USUAL_GAP_DB

_ERROR_KEYS = [key for key in KEYS if "_error" in key and key != "move_error_per"]


def magic_error_of(hardware: Hardware) -> float | None:
    """The probability of a Z error on each magic state, or None if nobody has sampled it.

    It is the machine's `magic_error` if that is set. Otherwise a machine without noise has perfect
    states, and an unchanged preset has the value that was sampled for it.
    """
    if hardware.magic_error is not None:
        return hardware.magic_error
    if not _has_noise(hardware):
        return 0.0
    preset = Hardware.preset(hardware.base)
    # Cultivation uses one patch and one AOD, and none of its gates waits for a result.
    unused = {key: getattr(preset, key) for key in ("aods", "field_um", "reaction_us")}
    if hardware.updated(**unused) == preset:
        return _sampled_error(preset)
    return None


def unknown_magic_error(hardware: Hardware, layout: str) -> str:
    """The refusal of T gates on a machine whose states' error is not known."""
    command = f"stim-aod magic --layout {layout} {command_line_options(hardware)}"
    return (
        "the circuit has T gates, and the error of this machine's magic states is not known; "
        f"sample it with `{command}` and pass --set magic_error=VALUE, or pass "
        "--set magic_error=0 for perfect states"
    )


def _sampled_error(preset: Hardware) -> float:
    """That of our cultivation in a diamond, to two digits. With loss, S gates stood in for T."""
    kept, errors = SAMPLED_ATTEMPTS[preset.base, "diamond"].by_gap[USUAL_GAP_DB]
    ratio = T_OVER_S[0] if loses_atoms(preset) else 1
    return float(f"{ratio * errors / kept:.2g}")


def _has_noise(hardware: Hardware) -> bool:
    if hardware.noise_scale == 0:
        return False
    has_errors = any(getattr(hardware, key) for key in _ERROR_KEYS)
    decays = min(hardware.t1_us, hardware.t2_us) < math.inf
    return has_errors or decays or loses_atoms(hardware)
