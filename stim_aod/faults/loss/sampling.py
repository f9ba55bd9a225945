"""Exact samples of a circuit that loses atoms."""

from typing import Any

import numpy as np
import stim

from stim_aod.circuit.dialects import require_known_effects
from stim_aod.circuit.operations import has_t_gates
from stim_aod.errors import InputError, shown, warn, whole_number
from stim_aod.faults.bits import Bits, blank, packed, unpacked
from stim_aod.faults.loss.frames import Frames
from stim_aod.faults.loss.parsing import program_of
from stim_aod.faults.loss.program import Program
from stim_aod.faults.loss.references import is_css
from stim_aod.faults.sampling import PoissonSampler
from stim_aod.faults.stim_models import analysed

_BITS_AT_ONCE = 2**24
_FAULTS_AT_ONCE = 2**20


def loss_sampler(circuit: stim.Circuit, seed: int | None = None) -> "LossSampler":
    """Returns a sampler like Stim's detector sampler, in which `I_ERROR[loss]` loses atoms.

    Args:
        circuit: The circuit. A gate on a lost atom does nothing.
        seed: The same seed gives the same shots.

    Examples:
        >>> text = "I_ERROR[loss](1) 0; X_ERROR(1) 0; CX 0 1; M 1; DETECTOR rec[-1]"
        >>> loss_sampler(stim.Circuit(text.replace(";", "\\n"))).sample(2).tolist()
        [[False], [False]]
    """
    if not isinstance(circuit, stim.Circuit):
        raise InputError(f"loss_sampler takes a stim.Circuit, not {shown(circuit)}")
    if has_t_gates(str(circuit)):
        raise InputError("loss_sampler would take each T gate for an S; write the S gates yourself")
    require_known_effects(str(circuit))
    seed = None if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
    program = program_of(circuit)
    analysed(circuit.without_noise())  # A detector with no fixed value has none to differ from.
    return LossSampler(program, signs_hold=checked_signs(program), seed=seed)


def checked_signs(program: Program) -> bool:
    """Whether one reference run is sure to serve. If not, the user is told why it will be slow."""
    if is_css(program):
        return True
    warn(
        "the circuit is not CSS, so a gate that loss leaves out may change a sign; "
        "a slow exact sampler is used"
    )
    return False


class LossSampler:
    """Samples a program's detectors and observables, as `stim.CompiledDetectorSampler` would.

    Attributes:
        most_shots: How many shots it follows at once. It cuts larger requests into such batches.
    """

    def __init__(self, program: Program, *, signs_hold: bool, seed: int | None = None) -> None:
        self._frames = Frames(program, program.faults.symptoms, signs_hold=signs_hold)
        self._noise = PoissonSampler(program.faults.means)
        self._random = np.random.default_rng(seed)
        self._detectors = program.detectors
        self._observables = program.observables
        limit_by_bits = _BITS_AT_ONCE // (self._detectors + self._observables + 128)
        limit_by_faults = int(_FAULTS_AT_ONCE / (1 + self._noise.mean_faults))
        self.most_shots = max(64, min(limit_by_bits, limit_by_faults))

    def sample(
        self,
        shots: int,
        *,
        separate_observables: bool = False,
        append_observables: bool = False,
        bit_packed: bool = False,
    ) -> Any:
        """Detection events, with observable flips as Stim's options of these names give them."""
        events, flips = self.packed(whole_number("shots", shots, 0, 10**10), self._random)
        if append_observables or not bit_packed:
            events = unpacked(events, self._detectors).view(bool)
            flips = unpacked(flips, self._observables).view(bool)
        if append_observables:
            events = np.hstack([events, flips])
        if append_observables and bit_packed:
            events = packed(events)
            flips = packed(flips)
        return (events, flips) if separate_observables else events

    def packed(self, shots: int, random: np.random.Generator) -> tuple[Bits, Bits]:
        """Each shot's packed detection events and observable flips."""
        events = blank(shots, self._detectors)
        flips = blank(shots, self._observables)
        for start in range(0, shots, self.most_shots):
            drawn = self._noise.draw(min(self.most_shots, shots - start), random)
            batch = slice(start, start + drawn.shots)
            events[batch], flips[batch] = self._frames.outcomes(drawn, random)
        return events, flips
