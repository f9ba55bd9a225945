"""An export is read back as a compiler's moves, which go straight from place to place."""

from pathlib import Path

import numpy as np
import pytest
import stim
from compiler_files import needs, total_mean

import stim_aod
from stim_aod import CircuitExperiment, Experiment, Hardware, LogicalExperiment
from stim_aod.codes.surface import rotated_surface_code

PAPER = Hardware.preset("paper")
HARVARD = Hardware.preset("harvard")


def nearest_in_export(subject, **options):
    stim_aod.export(subject, "moves.naviz", **options)
    moves = stim_aod.read_moves("moves.naviz")
    places, nearest = moves.start.copy(), np.inf
    for leg in moves.legs:
        resting = np.delete(places, leg.moved, axis=0) @ [1, 1j]
        starts, ways = (
            (places[leg.moved] @ [1, 1j])[:, None],
            (leg.displacements @ [1, 1j])[:, None],
        )
        shares = ((resting - starts) * ways.conj()).real / np.maximum(abs(ways) ** 2, 1e-12)
        nearest = abs(resting - starts - shares.clip(0, 1) * ways).min(initial=nearest)
        places[leg.moved] += leg.displacements
    return nearest, places


@pytest.mark.parametrize("preset", ["paper", "zoned", "gemini", "harvard"])
@pytest.mark.parametrize("gadget", ["surface-h", "surface-s", "surface-cnot", "surface-memory"])
def test_the_exported_path_keeps_the_clearance(gadget, preset):
    experiment = Experiment(gadget, layout="diamond", rounds=1, hardware=preset)
    assert nearest_in_export(experiment)[0] > 1.499


def test_a_travelling_patch_is_exported_round_the_resting_ones():
    circuit = stim.Circuit("R 0 1 2\nTICK\nCX 0 2")
    assert nearest_in_export(LogicalExperiment(circuit, floor="stack", place=False))[0] > 1.499


@pytest.mark.parametrize(("side_steps", "nearest_um"), [("off", 0), ("on", 2.5), ("overlap", 2.4)])
def test_the_export_has_the_machines_own_side_steps(side_steps, nearest_um):
    leap = stim_aod.Schedule([(0, 0), (1, 0)], [stim_aod.Stroke([0], [0], (2, 0))])
    nearest, ends = nearest_in_export(leap, hardware=PAPER.updated(side_steps=side_steps))
    assert nearest == pytest.approx(nearest_um, abs=0.1)
    assert np.allclose(ends, [[10, 0], [5, 0]])


def test_an_exported_round_makes_its_gates_by_blockade(tmp_path):
    stim_aod.export(Experiment("surface-memory", hardware="harvard"), tmp_path / "r.naviz")
    events = list(stim_aod.read_moves(tmp_path / "r.naviz").timeline(HARVARD.blockade_um))
    patch = rotated_surface_code(3)
    expected = [sorted([atom, 9 + check] for check, atom in layer) for layer in patch.layers]
    assert [each.pairs.tolist() for each in events if hasattr(each, "pairs")] == expected


def test_an_export_reads_back_as_the_same_noise(tmp_path):
    hardware = Hardware.preset("zoned").updated(side_steps="on", transport_error_per_us=1e-5)
    schedule = stim_aod.fold(5, "trimmed+hold")
    stim_aod.export(schedule, tmp_path / "f.naviz", hardware=hardware)
    pairs = [q for step in schedule.steps for pair in getattr(step, "pairs", ()) for q in pair]
    places = "".join(f"QUBIT_COORDS({x}, {y}) {q}\n" for q, (x, y) in enumerate(schedule.atoms))
    circuit = stim.Circuit(f"{places}TICK[here]\nCZ " + " ".join(map(str, pairs)))
    ours, back = (
        CircuitExperiment(circuit, hardware=hardware, **options)
        for options in ({"schedule": schedule, "at": "here"}, {"moves": tmp_path / "f.naviz"})
    )
    assert vars(back.movement) == pytest.approx(vars(ours.movement))
    for tag in "idle", "transport", "transfer":
        assert total_mean(back.circuit(), tag, 4) == pytest.approx(
            total_mean(ours.circuit(), tag, 4)
        )


@needs("mqt.naviz")
def test_naviz_parses_an_export(cli):
    """Its only entry parses both files and then renders, which fails without a graphics card."""
    from mqt.naviz import Repository, export_video

    def parses(text, machine):
        try:
            export_video(text, "v.mp4", (16, 16), 1, machine, Repository.styles().get("tum"))
        except BaseException as error:
            return type(error).__name__ != "ParseError"
        return True

    cli("schedule surface-s --scheme trimmed+hold --out s.naviz")
    text, machine = Path("s.naviz").read_text(), Path("s.namachine").read_text()
    assert (
        parses(text, machine)
        and not parses(text + "@+ hop", machine)
        and not parses(text, machine + "{")
    )
