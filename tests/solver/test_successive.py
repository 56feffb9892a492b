import numpy as np
import pytest

from headrace.solver.successive import AdaptiveRegion, HalvingRegion, Iterate, solve_successively

PEAK = np.array([0.3, 0.77])


def towards_the_peak(point, radius):
    """The linear program for -|x - PEAK|² within [0, 1]: always as far as it may go."""
    found = (point + np.sign(PEAK - point) * radius).clip(0, 1)
    worse = np.abs(found - PEAK).sum() > np.abs(point - PEAK).sum()
    return Iterate(found, found - point, np.abs(found - point).max() < 1e-6, worse)


@pytest.mark.parametrize("region", [HalvingRegion(np.zeros(2), 3), AdaptiveRegion(np.full(2, 0.3))])
def test_steps_that_swing_settle_on_an_optimum_that_is_no_vertex(region):
    point, iterations = solve_successively(towards_the_peak, np.zeros(2), region, 100)
    assert point == pytest.approx(PEAK, abs=1e-5)
    assert iterations < 100
