from itertools import product

import numpy as np
import pytest

from stim_aod.movement.legs.stops import Cell


@pytest.mark.parametrize("is_square", [True, False])
def test_a_leg_is_clear_just_if_no_point_of_it_is_near_a_data_atom(is_square):
    cell = Cell(is_square, pair=1 / 3, blockade=0.5, clearance=0.2, line_gap=0.2)
    random = np.random.default_rng(0)
    ends = random.uniform(-1.2, 1.2, (200, 2)) + 1j * random.uniform(-1.2, 1.2, (200, 2))
    ends[0] = cell.rest[0]  # A leg of no length.
    sites = product(range(-4, 5), repeat=2)
    data = [complex(x, y) for x, y in sites if (x % 2 and y % 2 if is_square else (x + y) % 2)]

    shares = np.linspace(0, 1, 101)[:, None, None]
    points = (1 - shares) * cell.tweezers(cell.rest) + shares * cell.tweezers(ends)
    nearest = abs(points[..., None] - np.array(data)).min(axis=(0, 2, 3))
    is_sure = abs(nearest - cell.clearance) > 0.002  # The points are only samples.

    is_clear = cell.is_clear(cell.rest, ends)
    assert 0 < is_clear.sum() < len(ends)
    assert (is_clear == (nearest > cell.clearance))[is_sure].all()
