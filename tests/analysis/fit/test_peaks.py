import numpy as np
import pytest
from numpy.testing import assert_array_equal

from koplik.analysis.fit.peaks import distance, grid, turning_points
from koplik.analysis.fit.runs import Axis

NAN = np.nan


def test_a_turning_point_is_a_thousand_cases_from_both_neighbours():
    heights = turning_points(np.array([1000, 8000, 2000, 3000, 2000, 2999, 0.0]))
    assert_array_equal(heights, [NAN, 1, -0.25, 0.375, NAN, NAN, NAN])


@pytest.mark.parametrize(
    ("reported", "infections", "expected"),
    [
        ([2, 8, 2, 4, 2], [20, 80, 20, 40, 20], 0),  # the scale does not matter
        ([2, 8, 2, 4, 2], [2, 8, 2, 6, 2], 0.25),  # one peak is higher
        ([4, 8, 4], [4, 2, 4], 2 + 1.5),  # a peak against a trough
        ([4, 8, 4], [4, 0, 4], 2 + 1),  # a trough of no cases is still a trough
        ([4, 8, 4], [4, 5, 6], 1),  # a peak against a slope, either way round
        ([4, 5, 6], [4, 8, 4], 1),
        ([4, NAN, 4, 4], [4, 8, 2, 4], 0),  # a blank is no trough, and hides its neighbours
    ],
)
def test_the_distance_follows_the_appendix(reported, infections, expected):
    assert distance(1000 * np.array(reported), 1000 * np.array(infections)) == expected


def test_the_grid_is_as_fine_as_the_budget_allows():
    axes = (Axis("r0", 8, 24), Axis("mixing", 0, 0.6), Axis("burn_in", 40, 42, whole=True))
    points = grid(axes, 150)
    assert len(points) == 9 * 5 * 3
    assert sorted({point["r0"] for point in points}) == list(range(8, 25, 2))
    assert {point["burn_in"] for point in points} == {40, 41, 42}
