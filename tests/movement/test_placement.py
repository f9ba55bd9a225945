import naive
import pytest

from stim_aod import Experiment, InputError, Schedule, Stroke, dehn_twist, fold, rotate
from stim_aod.movement.placement import amid, fit, halved, tiled


def test_a_schedule_fits_at_twice_its_scale_unless_it_has_gates():
    def spread(schedule):
        return [(2 * x + 1, 2 * y + 5) for x, y in schedule.atoms]

    scale, offset = fit(rotate(3), spread(rotate(3)))
    assert (scale, offset.tolist()) == (2, [1, 5])
    assert fit(fold(3), spread(fold(3))) is None


def test_a_bystander_in_the_way_is_parked_and_brought_back():
    turn = rotate(3)
    crowded = amid(turn, [(3, 0), *turn.atoms])
    assert naive.replay(crowded).final == [(3, 0), *turn.final]
    assert len(crowded.strokes) == len(turn.strokes) + 2


def test_halving_undoes_scaling():
    turn = rotate(4, "trimmed+hold")
    assert halved(turn.scaled(2).translated(3, 1)).steps == turn.steps
    assert halved(turn) is None


def test_a_cell_moves_as_its_site_did():
    twist = dehn_twist(3)
    end_of = dict(zip(twist.atoms, twist.final))
    cells = tiled(twist)
    for (x, y), (end_x, end_y) in zip(cells.atoms, naive.replay(cells).final):
        assert (end_x // 2, end_y // 2) == end_of[x // 2, y // 2]
        assert (end_x % 2, end_y % 2) == (x % 2, y % 2)


@pytest.mark.parametrize("shift", [(-1, 0), (-1, -1)])
def test_cells_refuse_the_second_aod(shift):
    twist = dehn_twist(4)
    out = Schedule(twist.atoms, [Stroke([0], [0], shift, diagonal=True)])
    with pytest.raises(InputError, match="step 1: a diagonal stroke cannot move cells"):
        Experiment("toric-cnot", d=4, scheme=out.then(out.inverse()).then(twist))
