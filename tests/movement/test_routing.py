"""Routing recognises the moves that we have short schedules for, and plans across layers."""

import itertools
import re

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import stim_aod
from stim_aod import CircuitExperiment, CssCode, Experiment, InputError, Schedule, Stroke
from stim_aod.experiment.gadget import gadget_of
from stim_aod.faults.bits import hashes
from stim_aod.faults.sampling import failures
from stim_aod.faults.stim_models import analysed, from_stim
from stim_aod.movement.routing.router import Router
from stim_aod.movement.steps import Gates


def circuit_of(sites, *layers, tag=""):
    index = {site: q for q, site in enumerate(sites)}
    lines = [f"QUBIT_COORDS({x}, {y}) {q}" for (x, y), q in index.items()]
    for layer in layers:
        lines += [f"TICK{tag}", "CZ " + " ".join(f"{index[a]} {index[b]}" for a, b in layer)]
    return stim.Circuit("\n".join(lines))


def strokes(circuit, **options):
    experiment = CircuitExperiment(circuit, hardware="ideal", **options)
    assert experiment.circuit().to_tableau(ignore_noise=True) == circuit.to_tableau()
    return experiment.movement.strokes


def folded(place=lambda x, y: (x, y), tag=""):
    sites = [(x, y) for x in range(9) for y in range(9) if (x + y) % 2 == 0]
    pairs = [(place(x, y), place(y, x)) for x, y in sites if y > x]
    return circuit_of([place(*site) for site in sites], pairs, tag=tag)


@pytest.mark.parametrize(
    "place", [lambda x, y: (x, y), lambda x, y: (x + 7, y + 2), lambda x, y: (20 - x, y)]
)
def test_a_fold_takes_our_own_strokes_wherever_it_stands(place):
    assert strokes(folded(place)) == 20
    for scheme in "block", "binary":
        assert strokes(folded(place), scheme=scheme) == stim_aod.fold(9, scheme).check().strokes


def test_a_schedule_carries_the_circuits_gates():
    options = {"schedule": stim_aod.fold(9, "block"), "at": "fold"}
    assert strokes(folded(tag="[fold]"), **options) == 35
    with pytest.raises(InputError, match="gates the atoms at"):
        strokes(folded(tag="[fold]")[:-1] + stim.Circuit("CZ 1 9"), **options)


def test_an_s_gate_written_as_a_plain_circuit_gets_the_gadgets_strokes():
    experiment = Experiment(
        "surface-s", d=7, scheme="trimmed", rounds=1, basis="z", hardware="ideal"
    )
    own = CircuitExperiment(experiment.circuit("fused"))
    assert own.movement.strokes == 2 * experiment.movement.strokes == 48


def test_cyclic_shifts_and_reflections():
    first = [(2 * i, 2 * j) for i in range(6) for j in range(6)]
    sites = [*first, *((x + 1, y) for x, y in first)]
    assert (
        strokes(circuit_of(sites, [((x, y), ((x + 2) % 12 + 1, (y + 6) % 12)) for x, y in first]))
        == 8
    )
    assert strokes(circuit_of(sites, [((x, y), (11 - x, y)) for x, y in first])) == 6


def test_a_walled_in_pair_disturbs_only_its_own_line():
    assert (
        strokes(circuit_of(list(itertools.product(range(10), range(5))), [((2, 1), (4, 1))])) <= 4
    )


def test_one_tour_serves_several_layers():
    rows = [(x, y) for x in (0, 10, 20, 30) for y in range(3)]
    layers = [[((0, y), (x, y)) for y in range(3)] for x in (10, 20, 30)]
    assert strokes(circuit_of(rows, *layers)) == 4


@pytest.mark.slow
@given(st.data())
def test_any_tour_is_valid_and_keeps_its_layers_in_order(data):
    sites = data.draw(
        st.lists(
            st.tuples(st.integers(0, 4), st.integers(0, 3)), min_size=4, max_size=14, unique=True
        )
    )
    orders = data.draw(st.lists(st.permutations(range(len(sites))), min_size=1, max_size=3))
    layers = [
        np.array(order[: 2 * data.draw(st.integers(1, len(sites) // 2))]).reshape(-1, 2)
        for order in orders
    ]
    tour = Router(
        np.array(sites), data.draw(st.sampled_from(["auto", "block", "binary"]))
    ).round_trip(layers)
    fired = iter(pair for step in tour.steps if isinstance(step, Gates) for pair in step.pairs)
    for layer in layers:
        assert set(itertools.islice(fired, len(layer))) == set(map(tuple, layer.tolist()))
    assert tour.final == tour.atoms and next(fired, None) is None


def without_places(circuit, seed=None):
    text = re.sub(r"QUBIT_COORDS.*", "", str(circuit))
    names = np.arange(circuit.num_qubits)
    names = names if seed is None else np.random.default_rng(seed).permutation(names)
    lines = [
        line
        if not line.split() or line.split()[0].startswith(("DET", "OBS", "REP", "SHI"))
        else re.sub(r"(?<= )\d+", lambda m: str(names[int(m[0])]), line)
        for line in text.split("\n")
    ]
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize(
    "code",
    ["surface_code:rotated_memory_z", "surface_code:unrotated_memory_x", "repetition_code:memory"],
)
def test_place_finds_the_grid_of_a_shuffled_code(code):
    bare = without_places(stim.Circuit.generated(code, distance=5, rounds=2), seed=1)
    with pytest.raises(InputError, match="--place"):
        CircuitExperiment(bare)
    assert CircuitExperiment(bare, place=True).movement.strokes == 0


@pytest.mark.slow
def test_place_finds_the_torus_of_a_bicycle_code():
    experiment = Experiment("automorphism", basis="z", rounds=1, hardware="ideal")
    own = CircuitExperiment(without_places(experiment.circuit("fused")), place=True)
    assert own.movement.strokes <= 2 * 44


@pytest.mark.slow
def test_a_code_needs_no_positions():
    code = CssCode.bicycle("6x6", "x^3 + y + y^2", "y**3 + x + x2")
    checks = [np.zeros((36, 72), dtype=int) for _ in "XZ"]
    own = Experiment("automorphism", code=code, permutation=range(72), rounds=1)
    for index, check in enumerate(gadget_of(own).patch.checks):
        checks[check.basis][index % 36, list(check.data)] = 1
    placed = Experiment("automorphism", code=CssCode(*checks), permutation=range(72), rounds=1)
    assert (
        len(code.logical_x) == 12
        and placed.round_movement.strokes <= own.round_movement.strokes <= 36
    )


@pytest.mark.slow
def test_a_bicycle_code_from_the_command_line(cli):
    assert (
        "[[72,12,"
        in cli("circuit automorphism --bicycle 6x6 x^3+y+y^2 y^3+x+x^2 --form fused -o c.stim").out
    )
    assert "no term" in cli("circuit automorphism --bicycle 6x6 x+z 1", status=2).err


def test_ideal_ends():
    text = "QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(1, 0) 1\nMPP Z0*Z1*Z2\nX_ERROR(0.01) 0\nMPP Z0*Z1*Z2"
    with pytest.raises(InputError, match="--place|--ideal-mpp"):
        stim_aod.apply(stim.Circuit(text))
    assert stim_aod.apply(stim.Circuit(text), ideal_mpp=True, gate_noise=True) == stim.Circuit(text)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gadget", "options", "a_round", "the_gate"),
    [
        ("lacross-h", {}, 8, 17),
        ("hgp-h", {"k": 3}, 12, 17),
        ("automorphism", {}, 30, 2),
        ("toric-swap", {}, 13, 7),
    ],
)
def test_rounds_are_short(gadget, options, a_round, the_gate):
    experiment = Experiment(gadget, rounds=1, **options)
    assert experiment.round_movement.strokes <= a_round and experiment.movement.strokes <= the_gate


@pytest.mark.slow
def test_a_wide_schedule_that_cannot_be_halved_keeps_its_layout(caplog):
    wide = Experiment("hgp-h").template.scaled(2)
    nudge = Schedule(wide.atoms, [Stroke([0], [0], (-1, 0)), Stroke([-1], [0], (1, 0))])
    assert Experiment("hgp-h", scheme=wide).round_movement.distance == 16 and not caplog.text
    assert (
        Experiment("hgp-h", scheme=nudge.then(wide)).round_movement.distance > 16
        and "two sites apart" in caplog.text
    )


@pytest.mark.parametrize(
    ("patch_rounds", "keeps_distance"), [(None, True), ((1, 3), False), ((5, 0), False)]
)
def test_the_patch_needs_its_rounds_for_distance_five(patch_rounds, keeps_distance):
    """Every two pairs of the gadget's own faults, by their hashes. Stim's searches miss some."""
    experiment = Experiment("lacross-h", d=5, rounds=1, patch_rounds=patch_rounds)
    patch, items = gadget_of(experiment).patch, list(experiment.circuit("fused").flattened())
    own = range(len(patch.sites), len(patch.sites) + 25)
    first, last = (
        i
        for i, each in enumerate(items)
        if each.name in "RM" and each.targets_copy()[0].value in own
    )
    parts = [
        stim.Circuit("\n".join(map(str, p)))
        for p in (items[:first], items[first : last + 1], items[last + 1 :])
    ]
    data = stim.Circuit("DEPOLARIZE1(0.001) " + " ".join(map(str, range(len(patch.data)))))
    model = from_stim(
        analysed(parts[0].without_noise() + data + parts[1] + data + parts[2].without_noise())
    ).merged
    events, flips = (np.append(hashes(rows), 0) for rows in (model.events, model.flips))
    a, b = np.triu_indices(len(events), 1)
    order = np.argsort(events[a] ^ events[b])
    alike, unlike = (np.diff((keys[a] ^ keys[b])[order]) for keys in (events, flips))
    assert keeps_distance == (not ((alike == 0) & (unlike != 0)).any())


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["bell", "x", "z"])
@pytest.mark.parametrize("gadget", ["hgp-h", "lacross-h"])
def test_sectors_decode_as_well_as_the_whole_with_or_without_bases(gadget, basis):
    task = stim_aod.sinter_task(Experiment(gadget, basis=basis, rounds=1, hardware="zoned"))
    shots = task.circuit.compile_detector_sampler(seed=0).sample(
        1_500, separate_observables=True, bit_packed=True
    )
    dem = task.detector_error_model
    bare = stim.DetectorErrorModel(re.sub(r"detector\(.*?\)", "detector", str(dem)))
    whole, given, inferred = (
        failures(stim_aod.sinter_decoders()[name].compile_decoder_for_dem(dem=model), *shots).sum()
        for name, model in [("bposd", dem), ("aod-bp", dem), ("aod-bp", bare)]
    )
    assert task.decoder == "aod-bp" and given <= whole and inferred <= 1.15 * whole


@pytest.mark.slow
def test_heralds_help_a_long_range_code():
    hardware = stim_aod.Hardware.preset("ideal").updated(two_qubit_loss=3e-3, loss_check="round")
    grid = [Experiment("hgp-h", rounds=1, hardware=hardware)]
    told, blind = (
        stim_aod.sweep(grid, decoder=name, max_shots=1_000, seed=0)[0].errors
        for name in ("aod-loss", "aod-loss-blind")
    )
    assert 3 * told < blind
