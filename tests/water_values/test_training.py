"""Seeds, threads, stopping and resuming."""

import logging

import numpy as np
import pytest
from pytest import approx

from headrace.water_values.cuts import Risk
from headrace.water_values.sddp import Sddp, SimulatedPath
from headrace.water_values.training import Stop, Training


def trained(tree, stop, folder=None, seed=0, threads=1, risk=None):
    training = Training(Sddp(tree, risk or Risk(), seed, threads, 1e-7), stop, folder)
    return training, training.run()


def test_the_result_follows_the_seed_and_not_the_threads_or_an_interruption(
    fitted, tmp_path, caplog
):
    tree, (ten, twelve) = fitted[2], (Stop(1e-9, max_iterations=count) for count in (10, 12))
    whole, reason = trained(tree, twelve)
    assert reason == "iteration limit"
    trained(tree, ten, tmp_path, threads=2)
    with caplog.at_level(logging.DEBUG, "headrace"):
        resumed, _ = trained(tree, twelve, tmp_path, threads=3)
    assert "Resuming the water values after 10 iterations." in caplog.messages
    assert caplog.records[-1].progress == (100, 100)
    assert resumed.bounds == whole.bounds
    assert np.array_equal(resumed.sddp.cuts[0].slopes, whole.sddp.cuts[0].slopes)
    assert (
        trained(tree, Stop(1e-9, max_iterations=2), tmp_path, seed=1)[0].bounds[1]
        != whole.bounds[1]
    )


def test_a_damaged_checkpoint_is_passed_over(fitted, tmp_path):
    first, _ = trained(fitted[2], Stop(0.01, max_iterations=1), tmp_path)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:500])
    assert trained(fitted[2], Stop(0.01, max_iterations=1), tmp_path)[0].bounds == first.bounds


@pytest.mark.parametrize(("stop", "reason"), [(Stop(0.2), "gap"), (Stop(1e-9, 1e-6), "time limit")])
def test_training_stops_on_a_gap_or_a_time(fitted, stop, reason):
    assert trained(fitted[2], stop)[1] == reason


def test_a_stalled_bound_does_not_stop_a_policy_that_is_clearly_dearer(fitted, monkeypatch):
    training = Training(Sddp(fitted[2], Risk(), 0, 1, 1e-7), Stop(0.01), bounds=[100.0] * 20)
    for cost, reason in ((110.0, None), (100.5, "stalled")):
        paths = [SimulatedPath(np.empty(0), cost + noise, 0.0) for noise in [-9.0, 9.0] * 50]
        monkeypatch.setattr(training.sddp, "simulate", lambda *_, paths=paths: paths)
        assert training._converged() == reason


def test_the_interval_of_the_simulated_cost_holds_the_bound(fitted):
    policy = fitted[1]
    assert policy.interval[0] < policy.lower_bound < policy.interval[1] < 1.2 * policy.interval[0]
    assert policy.progress["lower_bound"].is_monotonic_increasing


def test_each_tangent_lies_below_the_cost_in_other_situations(fitted):
    """The slopes by inflow and by its memory, through the model's chain rule."""
    tree = fitted[2]
    sddp = trained(tree, Stop(0.01, max_iterations=3))[0].sddp
    states = np.random.default_rng(0).uniform([0, 0.3, 0.5], [3000, 2, 1.5], (12, 3))
    for stage in (2, 5):
        costs = [
            np.mean([sddp._solve(stage, 0, s)[1] for s in tree.situations(stage, x)])
            for x in states
        ]
        assert (sddp.cuts[stage - 1].highest(states)[0] <= np.array(costs) * (1 + 1e-6)).all()
        assert np.median(sddp.cuts[stage - 1].highest(states)[0] / costs) > 0.97


def test_risk_weighs_the_worst_outcomes_and_a_part_of_the_one_on_their_edge():
    weights = Risk(aversion=0.6, worst_share=0.375).weights(np.array([3.0, 9, 1, 5]))
    assert weights == approx([0.1, 0.1 + 0.4, 0.1, 0.1 + 0.2])
