import pytest

from stim_aod import InputError, Schedule, ScheduleError, fold, rotate


def test_a_missed_target_names_the_atom():
    with pytest.raises(ScheduleError, match=r"atom 1 starts at \(1, 0\).*target is \(2, 0\)"):
        Schedule([(0, 0), (1, 0)], target=[(0, 0), (2, 0)]).check()


def test_composition_follows_the_atoms():
    turn = rotate(4)
    assert turn.then(turn).final == tuple((3 - x, 3 - y) for x, y in turn.atoms)
    with pytest.raises(InputError, match="must start where the first ends"):
        turn.then(turn.translated(1, 0))
    with pytest.raises(InputError, match="would part the gate pairs"):
        fold(3).scaled(2)
