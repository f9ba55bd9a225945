"""An experiment: a gadget, a schedule and a machine, between a preparation and a readout."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, astuple, dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import stim

from stim_aod.circuit.builder import Builder
from stim_aod.circuit.rounds import run_rounds
from stim_aod.circuit.states import entangle, measure_ideally, prepare, read_out
from stim_aod.circuit.timeline import Movement
from stim_aod.circuit.writers import writer_of
from stim_aod.codes.css import CssCode
from stim_aod.codes.matrices import MatrixLike
from stim_aod.codes.patch import X_BASIS, Z_BASIS
from stim_aod.digest import digest
from stim_aod.errors import InputError, one_of, whole_number
from stim_aod.experiment.choosing import best_for, predicted_gains
from stim_aod.experiment.identity import identified
from stim_aod.experiment.interface import AnyExperiment, Built, Prediction, Traits
from stim_aod.gadgets.automorphism import Automorphism
from stim_aod.gadgets.bicycle_twist import BicycleTwist
from stim_aod.gadgets.catalog import LAYOUTS, SQUARE, gadget_name, make_gadget
from stim_aod.gadgets.gadget import Gadget, HadamardGadget
from stim_aod.hardware.model import Hardware, HardwareLike, as_hardware
from stim_aod.heartbeat import doing
from stim_aod.movement.schedule import Schedule, has_rounds, name_for, schedule_for, with_rounds
from stim_aod.movement.scheme import is_auto
from stim_aod.movement.steps import MAX_INNER_ROUNDS, Site

BASES = ("x", "z", "bell")
MAX_ROUNDS = 100_000

_MOST_TO_PLAN_AT_ONCE = 1_000  # Data atoms. A larger patch may be refused before it is moved.
_SCORING = {
    "x": "A shot fails if any logical qubit that starts in the X basis is read wrongly.",
    "z": "A shot fails if any logical qubit that starts in the Z basis is read wrongly.",
    "bell": "A shot fails if any logical qubit is left with an X, Y or Z error.",
}
_CODE_OPTIONS = (
    *("d", "size", "k", "logical", "matrix", "code", "permutation"),
    *("patch_rounds", "cnot_order"),
)


@dataclass(frozen=True, eq=False)
class Experiment(AnyExperiment):
    """A gadget between rounds of error correction, as it would run on a machine.

    Args:
        gadget: A name from `stim-aod list gadgets`.
        d: The code distance.
        scheme: A scheme's name, `auto`, your own Schedule, or a function from d to one.
        basis: `x`, `z`, or `bell` for the process fidelity.
        rounds: How many come before the gate and after it, or a count for each of those places.
        hardware: A Hardware, a preset's name or a TOML file.
        label, extra_metadata: The scheme's name in results, and more keys to store with them.
        size, k, logical, matrix, code, permutation: The code, for the gadgets that take these.
        patch_rounds: The rounds on the patch of `lacross-h`, before its CNOTs and after them.
        cnot_order: For `surface-memory`: `standard`, `reversing`, or Harvard's `alternating`.
        inner_rounds: The rounds at each stop of a schedule that has stops, as with `+rounds`.
        layout: `square`, or `diamond` to lay a rotated surface code at 45°.

    Examples:
        >>> experiment = Experiment("surface-h", d=3, scheme="binary", basis="z")
        >>> len(experiment.circuit().shortest_graphlike_error())
        3
        >>> experiment.movement.strokes
        7
    """

    gadget: str
    _: KW_ONLY
    d: int | None = None
    scheme: str | Schedule | Callable[[int], Schedule] = "binary"
    basis: str = "bell"
    rounds: int | Sequence[int] | None = None
    hardware: HardwareLike = "paper"
    label: str | None = None
    extra_metadata: Mapping[str, Any] = field(default_factory=dict)
    size: int | None = None
    k: int | None = None
    logical: int | None = None
    matrix: MatrixLike | None = None
    code: CssCode | None = None
    permutation: MatrixLike | None = None
    patch_rounds: int | Sequence[int] | None = None
    cnot_order: str | None = None
    inner_rounds: int | None = None
    layout: str = SQUARE

    def __post_init__(self) -> None:
        object.__setattr__(self, "gadget", gadget_name(self.gadget))
        object.__setattr__(self, "basis", one_of("basis", self.basis, BASES))
        object.__setattr__(self, "hardware", as_hardware(self.hardware))
        object.__setattr__(self, "layout", one_of("layout", self.layout, LAYOUTS))
        if self.inner_rounds is not None:
            whole_number("inner_rounds", self.inner_rounds, 1, MAX_INNER_ROUNDS)
        # Working these out makes bad input fail here, before any sampling.
        _ = self._round_counts
        is_small = len(self._gadget.patch.data) <= _MOST_TO_PLAN_AT_ONCE
        if is_small or self._own is not None:
            _ = self.schedule
        elif self._gadget.schemes and not is_auto(self.scheme):
            _ = self._scheme_name

    @cached_property
    def schedule(self) -> Schedule | None:
        """The gate's schedule as laid on the patch, among all its atoms. None for a memory."""
        if not self._gadget.schemes:
            if self._own is not None:
                raise InputError(f"{self.gadget} moves no atoms; drop the schedule")
            return None
        if has_rounds(self.template) and not self._gadget.checks_inside:
            raise InputError(
                f"{self.gadget} cannot measure its checks on the way, as surface-h and unrotated-h "
                "can; drop the rounds from the scheme or the schedule"
            )
        return self._gadget.lay(self._gadget.suited(self.template))

    @cached_property
    def template(self) -> Schedule:
        """The gate's schedule before it is laid on the patch: a start for writing your own."""
        if not self._gadget.schemes and self._own is None:
            raise InputError(f"{self.gadget} moves no atoms; choose a gadget with a gate")
        template = self._own
        if template is None:
            template = self._gadget.schedule(self._scheme_name)
        if self.inner_rounds is None or not has_rounds(template):
            return template
        return with_rounds(template, self.inner_rounds)

    @property
    def logical_action(self) -> stim.Tableau:
        """The logical Clifford of `automorphism` or `bicycle-twist`, on its code's logicals."""
        if not isinstance(self._gadget, Automorphism | BicycleTwist):
            raise InputError(
                f"{self.gadget} has a fixed gate; only automorphism and bicycle-twist work one out"
            )
        return self._gadget.action

    @property
    def round_movement(self) -> Movement:
        """The legs of one syndrome round: for distant checks, global pulses or a readout zone."""
        return self.built.one_round

    @property
    def round_us(self) -> float:
        """How long a syndrome round takes, with its gates, legs and readout."""
        return self.built.round_us

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """What identifies this experiment in a sinter CSV."""
        counts = self._round_counts
        has_inner_rounds = self.inner_rounds is not None and self._has_inner_rounds
        choices = {
            "gadget": self.gadget,
            "d": self._gadget.d,
            **self._scheme_metadata,
            "inner_rounds": self.inner_rounds if has_inner_rounds else None,
            "basis": self.basis,
            "rounds": counts[0] if len(set(counts)) == 1 else "-".join(map(str, counts)),
            "layout": self.layout,
            **self._gadget.metadata,
        }
        return identified(choices, self._hardware, self.extra_metadata)

    @property
    def _scheme_metadata(self) -> dict[str, str | None]:
        """The scheme's name in results, and what it stands for if that name does not say."""
        if self._own is not None:
            name = name_for(self.scheme) if callable(self.scheme) else "custom"
            return {"scheme": self.label or name, "schedule": digest(self._own.to_json())}
        if not self._gadget.schemes:
            return {"scheme": self.label or "none"}
        name = self.label or ("auto" if is_auto(self.scheme) else self._scheme_name)
        says_it_all = name == self._scheme_name and not is_auto(self.scheme)
        return {"scheme": name, "chosen": None if says_it_all else self._scheme_name}

    @property
    def traits(self) -> Traits:
        return Traits(
            hardware=self._hardware,
            only_detects=self._gadget.only_detects,
            defeats_matching=self._gadget.defeats_matching,
            keeps_decoder=True,
            signs_hold=True,
            is_logical=self._gadget.is_logical,
            scoring=self._scoring,
            rounds=sum(self._round_counts),
            detectors_at_least=len(self._gadget.patch.checks) * (sum(self._round_counts) - 1),
            fixed_distance=self._why_distance_is_fixed,
        )

    @property
    def _scoring(self) -> str:
        """Nothing keeps the hook errors of a general code's rounds from shortening its distance."""
        if self.gadget not in ("automorphism", "bicycle-twist"):
            return _SCORING[self.basis]
        return f"{_SCORING[self.basis]} The circuit's distance may be below the code's d."

    @property
    def _why_distance_is_fixed(self) -> str:
        if isinstance(self.scheme, Schedule):
            return "its schedule fits one distance, where a function of d would give one for each"
        if self._gadget.distances == (None,):
            return "its code is not given by a distance"
        return ""

    def at_distance(self, d: int) -> AnyExperiment:
        """`auto` keeps the scheme that it chose."""
        if self._why_distance_is_fixed:
            return super().at_distance(d)
        return replace(self, d=d, scheme=self.metadata.get("chosen", self.scheme))

    @property
    def _has_inner_rounds(self) -> bool:
        return self._gadget.checks_inside and has_rounds(self.template)

    def warn_of_settings(self, built: Built) -> None:
        super().warn_of_settings(built)
        self._gadget.warn_of_distance(built.circuit)

    def better_choices(self) -> Prediction | None:
        if self.gadget not in ("surface-h", "surface-s") or not self._gadget.d:
            return None
        return partial(predicted_gains, self.gadget, self._gadget.d, self._hardware)

    def data_sites(self) -> set[Site]:
        gadget = self._gadget
        return set(gadget.exposed if gadget.extra_atoms else gadget.patch.data)

    def with_free_movement(self) -> Self:
        """A turn that costs nothing needs no rounds inside."""
        is_turn = isinstance(self._gadget, HadamardGadget) and self._has_inner_rounds
        plain = replace(self, scheme="binary") if is_turn else self
        return plain.on(self._hardware.with_free_movement())

    @cached_property
    def _gadget(self) -> Gadget:
        options = {key: getattr(self, key) for key in _CODE_OPTIONS}
        return make_gadget(self.gadget, options, self.layout, self._hardware)

    @cached_property
    def _own(self) -> Schedule | None:
        """The user's own schedule, if the scheme is one or makes one."""
        if not callable(self.scheme):
            return self.scheme if isinstance(self.scheme, Schedule) else None
        if self._gadget.d is None:
            raise InputError(f"{self.gadget} has no distance to call the scheme with; give d")
        return schedule_for(self.scheme, self._gadget.d)

    @cached_property
    def _scheme_name(self) -> str:
        """The built-in scheme in its usual spelling, or the one that `auto` takes."""
        if is_auto(self.scheme):
            return str(best_for(self._gadget, self._hardware, self.basis))
        return self._gadget.scheme_name(str(self.scheme))

    @cached_property
    def _round_counts(self) -> list[int]:
        """The rounds before, between and after the applications of the gate."""
        applications = 1 if self._gadget.schemes else 0
        if self._gadget.applied_twice and self.basis != "bell":
            applications += 1
        places = applications + 1
        given = self._gadget.default_rounds if self.rounds is None else self.rounds
        counts: list[object] = [given]
        if isinstance(given, Sequence) and not isinstance(given, str):
            counts = list(given)
        if len(counts) == 1:
            counts *= places
        if len(counts) != places:
            raise InputError(
                f"this experiment has rounds in {places} places; give 1 count or {places}"
            )
        return [whole_number("rounds", count, 1, MAX_ROUNDS) for count in counts]

    @doing("building the circuit")
    def _build(self, form: str, hardware: Hardware) -> Built:
        """Prepare, run rounds, apply the gate with rounds after it as often as needed, and read."""
        gadget = self._gadget
        patch = gadget.patch
        check_weight = sum(len(check.data) for check in patch.checks)
        writer_of(form).require_rounds(len(patch.checks), check_weight, self._round_counts)
        builder = Builder([patch], gadget.extra_atoms, hardware, form)
        basis = X_BASIS if self.basis == "x" else Z_BASIS
        if self.basis == "bell":
            builder.tracked.observables = entangle(builder, patch)
        else:
            prepare(builder, basis)

        rounds_before, *rounds_after_each_gate = self._round_counts
        with builder.array.watched() as first_rounds:
            run_rounds(builder, patch, rounds_before, to_follow=sum(rounds_after_each_gate))
        timeline = first_rounds.first_round()  # A memory has no gate, and shows this instead.
        for rounds in rounds_after_each_gate:
            assert self.schedule is not None
            with builder.array.watched() as gate:
                gadget.apply(builder, self.schedule)
            run_rounds(builder, patch, rounds)
            timeline = gate

        if self.basis == "bell":
            builder.declare(*measure_ideally(builder, patch, builder.tracked.observables))
        else:
            read_out(builder, basis ^ gadget.swaps_bases)
        return Built.on(
            builder.array,
            builder.circuit(),
            gate=timeline.movement,
            total=builder.array.movement,
            timeline=timeline,
            rounds_move=first_rounds.movement.strokes > 0,
            one_round=_for_one_round(first_rounds.movement, rounds_before),
            round_us=first_rounds.duration_us / rounds_before,
        )


def _for_one_round(movement: Movement, rounds: int) -> Movement:
    """The mean of several rounds' movement. A whole number of sites stays an integer."""
    strokes, sites, time_us, atoms_lost = astuple(movement)
    mean_sites = round(sites / rounds, 1) if sites % rounds else sites // rounds
    return Movement(strokes // rounds, mean_sites, time_us / rounds, atoms_lost / rounds)


def gadget_of(experiment: Experiment) -> Gadget:
    """The gadget, for those who describe or draw its code."""
    return experiment._gadget
