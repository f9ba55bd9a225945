"""Numbers and tables as text."""

import pytest
import sinter
from hypothesis import given
from hypothesis import strategies as st

import stim_aod
from stim_aod.experiment.identity import REVISION
from stim_aod.reports.tables import WIDTH, differing_keys, table


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "compare surface-h -d 3 --scheme block auto --vary transport_error_per_us 1e-5 2e-5",
        "compare toric-swap --hardware lossy -d 4",
        "budget surface-h -d 3 --hardware lossy",
    ],
)
def test_tables_fit_a_terminal(command, cli):
    assert (
        max(map(len, cli(f"{command} --rounds 1 --shots 9000 --no-plot").out.splitlines())) <= 100
    )


@given(st.lists(st.integers(1, 40), min_size=2, max_size=12))
def test_a_wide_table_is_cut_into_parts_that_fit_and_lose_no_cell(widths):
    header = [f"c{column}" for column in range(len(widths))]
    cells = [chr(ord("d") + column) * width for column, width in enumerate(widths)]
    parts = [part.splitlines() for part in table(header, [cells], labels=1).split("\n\n")]
    assert all(len(line) <= WIDTH for part in parts for line in part)
    assert all(line.split()[0] == cells[0] for _, line in parts)
    assert [cell for _, line in parts for cell in line.split()[1:]] == cells[1:]


def test_a_key_that_follows_from_others_tells_no_setting_apart():
    settings = [{"d": d, "rounds": d, "p": p, "code": f"{d}{p}"} for d in (3, 5) for p in (1, 2)]
    assert differing_keys(settings) == ["d", "p"]


@pytest.mark.parametrize("old", [{}, {"revision": 2, "decoder_revision": 2}])
@pytest.mark.parametrize(("key", "values"), [("d", [3, 5, 7]), ("t2_us", [1e4, 1e5, 1e6])])
def test_two_releases_are_told_apart_even_where_no_setting_has_both(key, values, old):
    def stats(value, release):
        metadata = {"gadget": "g", "scheme": "binary", key: value, **release}
        return sinter.TaskStats(str(value), "pymatching", metadata, shots=1_000, errors=10)

    releases = [old, old, {"revision": REVISION}]
    result = stim_aod.Comparison(map(stats, values, releases))
    assert str(result).split("\n\n")[1].split()[:3] == [key, "revision", "scheme"]
    [axes] = stim_aod.plot(result).axes
    assert [len(curve[0].get_xdata()) for curve in axes.containers] == [2, 1]


def test_a_key_that_was_set_on_a_preset_is_shown_though_others_tell_the_rows_apart():
    near = {"d": 7, "hardware": "harvard", "noise_scale": 0.2, "rounds": 7}
    far = {"d": 25, "hardware": "harvard", "noise_scale": 1.0, "rounds": 25}
    assert differing_keys([near, far]) == ["d", "noise_scale"]
