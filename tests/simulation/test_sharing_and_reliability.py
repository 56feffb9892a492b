import numpy as np
import pytest

from headrace.river.physics.sharing import share_by_priority
from headrace.river.reliability import Performance, performance


@pytest.mark.parametrize(
    ("available", "given", "left"),
    [
        (20, [6, 4, 2], 8),
        (8, [3, 4, 1], 0),  # the second is served in full; the others halve
        (3, [0, 3, 0], 0),
        (-1, [0, 0, 0], 0),
    ],
)
def test_water_goes_by_priority_and_then_pro_rata(available, given, left):
    shares = np.empty(3)
    assert share_by_priority(available, np.array([6.0, 4, 2]), np.array([2, 1, 2]), shares) == left
    assert shares.tolist() == given


def test_two_failures_in_ten_days():
    found = performance([10] * 10, [10, 8, 5, 9, 10, 10, 12, 10, 10, 0])
    assert found.reliability == pytest.approx(6 / 10)
    assert found.volumetric_reliability == pytest.approx(82 / 100)
    assert found.resilience == pytest.approx(2 / 4)
    assert found.vulnerability == pytest.approx((0.5 + 1) / 2)
    assert found.longest_failure_steps == 3


def test_days_without_a_demand_neither_fail_nor_succeed():
    assert performance([0, 0, 4, 4], [0, 0, 4, 1]).reliability == 0.5
    assert performance([0, 0], [0, 0]) == Performance(1, 1, 1, 0, 0)
