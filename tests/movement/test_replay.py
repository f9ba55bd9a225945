import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stim_aod import Gates, Schedule, ScheduleError, Stroke

line = st.integers(0, 3)


lines = st.sets(line, min_size=1, max_size=3)


shifts = st.sampled_from([(n * dx, n * dy) for n in (-2, -1, 1, 2) for dx, dy in ((1, 0), (0, 1))])


schedules = st.builds(
    Schedule,
    st.lists(st.tuples(line, line), min_size=1, max_size=4, unique=True),
    st.lists(st.builds(Stroke, lines, lines, shifts, hold=st.booleans()), max_size=6),
)


@pytest.mark.slow
@settings(max_examples=1000)
@given(schedules)
def test_any_schedule_replays_as_the_naive_rules_say(schedule):
    try:
        expected = naive.replay(schedule)
    except naive.Invalid as fault:
        with pytest.raises(ScheduleError) as raised:
            schedule.check()
        assert raised.value.step == fault.args[0]
        return
    costs = schedule.check()
    assert list(schedule.final) == expected.final
    assert [set(leg.moved) for leg in schedule.timeline] == expected.moved
    assert (costs.strokes, costs.distance) == (len(expected.lengths), sum(expected.lengths))
    assert costs.jerk_time == pytest.approx(sum(n ** (1 / 3) for n in expected.lengths))
    assert costs.max_transfers == max(expected.transfers.values(), default=0)
    assert costs.mean_transfers == pytest.approx(expected.transfers.total() / len(schedule.atoms))
    assert costs.min_strokes <= costs.strokes and costs.min_distance <= costs.distance

    assert naive.replay(schedule.inverse()).final == list(schedule.atoms)
    assert naive.replay(schedule.then(schedule.inverse())).final == list(schedule.atoms)
    held = naive.replay(schedule.held())
    assert held.final == expected.final and held.transfers <= expected.transfers
    elsewhere = naive.replay(schedule.scaled(3).translated(-7, 2))
    assert elsewhere.final == [(3 * x - 7, 3 * y + 2) for x, y in expected.final]


@given(schedules)
def test_json_keeps_everything(schedule):
    assert Schedule.from_json(schedule.to_json()) == schedule


def test_an_empty_trap_may_not_be_released_over_an_atom():
    schedule = Schedule([(0, 0), (5, 1)], [Stroke([0, 5], [0], (0, 1))])
    with pytest.raises(ScheduleError, match=r"step 1: .*\(5, 1\), which is empty.* over atom 1"):
        schedule.check()


def test_a_held_trap_may_hover_over_an_atom():
    def corner(hold):
        steps = [Stroke([0], [0], (1, 0), hold=hold), Stroke([1], [0], (0, 1))]
        return Schedule([(0, 0), (1, 0)], steps)

    assert corner(True).final == ((1, 1), (1, 0))
    with pytest.raises(ScheduleError, match="carries atom 0, is released over atom 1"):
        corner(False).check()


@pytest.mark.parametrize(
    ("pairs", "message"),
    [([(0, 2)], "not neighbours"), ([(0, 1), (1, 2)], "two gates"), ([(0, 3)], "no atom 3")],
)
def test_gate_steps_are_checked(pairs, message):
    with pytest.raises(ScheduleError, match=message):
        Schedule([(0, 0), (1, 1), (2, 0)], [Gates(pairs)]).check()


@given(st.randoms(use_true_random=False))
def test_a_diagonal_stroke_is_a_plain_one_on_a_lattice_turned_by_an_eighth(random):
    atoms = random.sample([(x, y) for x in range(4) for y in range(4)], 6)
    columns, rows, (dx, dy) = (
        random.sample(range(7), 3),
        random.sample(range(-3, 4), 3),
        random.choice([(1, 1), (-2, 2)]),
    )
    turned = Schedule(
        [(x + y, x - y) for x, y in atoms], [Stroke(columns, rows, (dx + dy, dx - dy))]
    )
    own = Schedule(atoms, [Stroke(columns, rows, (dx, dy), diagonal=True)]).translated(3, -5)
    try:
        expected = turned.final
    except ScheduleError:
        with pytest.raises(ScheduleError, match="released over"):
            own.check()
    else:
        assert tuple((x + y + 2, x - y - 8) for x, y in own.final) == expected
