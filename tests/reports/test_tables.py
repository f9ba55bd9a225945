"""Numbers and tables as text."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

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
