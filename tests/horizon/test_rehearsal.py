"""Large windows start from their guide and are rehearsed. Here every window counts as large."""

import threading
import time

import numpy as np
import pytest
from pytest import approx

import headrace
from headrace.horizon import Step
from headrace.horizon.passes import guesses
from headrace.horizon.passes.checkpoints import Checkpoints
from headrace.solver import InfeasibleError, highs
from tests.horizon.networks import SHORT_STEPS, WholePeriod, random_network, town
from tests.horizon.test_checkpoints import town_with_a_tank

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def every_window_is_large(monkeypatch):
    monkeypatch.setattr(guesses, "_COLUMNS_WORTH_A_GUESS", 0)


@pytest.fixture
def runs(monkeypatch):
    """For each run of HiGHS, its iterations and how many runs were going on at its start."""
    seen, running, run = [], set(), highs._run

    def counted(instance):
        running.add(threading.get_ident())
        at_once = len(running)
        time.sleep(0.005)  # long enough for others to begin, if they may
        run(instance)
        running.remove(threading.get_ident())
        seen.append((instance.getInfo().simplex_iteration_count, at_once))

    monkeypatch.setattr(highs, "_run", counted)
    return seen


@pytest.mark.parametrize("seed", [1, 3, 6, 10])
def test_the_period_is_feasible_and_the_optimum_lies_between_bound_and_cost(seed):
    n = random_network(seed, uneven=seed % 3 == 0, committable=seed >= 8)
    whole = WholePeriod(n)
    best, run = whole.least_cost(), headrace.solve(n, steps=SHORT_STEPS, threads=3)
    breach, cost = whole.audit(n)
    assert breach < 1e-4
    assert cost == approx(run.cost)
    assert 0.8 * best < run.lower_bound <= best * (1 + 1e-7) <= run.cost * (1 + 1e-6)


def test_a_whole_period_starts_from_longer_steps_and_has_pypsas_optimum(runs):
    n = town_with_a_tank(16)
    assert headrace.solve(n, "perfect").cost == approx(WholePeriod(n).least_cost())
    assert len(runs) == 3  # of 24, 96 and 384 steps


def test_as_many_solves_run_at_once_as_there_are_threads_and_with_one_result(runs):
    levels = []
    for threads in (1, 2, 3):
        runs.clear()
        n = town_with_a_tank(12)
        run = headrace.solve(n, steps=SHORT_STEPS, threads=threads)
        assert run.lower_bound <= run.cost
        assert min(threads, 2) <= max(at_once for _, at_once in runs) <= threads
        levels.append(n.stores_t.e)
    assert levels[0].equals(levels[1]) and levels[0].equals(levels[2])


def test_a_rehearsed_window_needs_few_iterations_from_the_real_state(runs):
    steps = [Step(None, 2), Step(3, None, 0.5)]
    headrace.solve(town_with_a_tank(12), steps=steps, threads=1)
    iterations = np.array([count for count, _ in runs[2:10]]).reshape(4, 2)
    rehearsed, real = iterations.sum(axis=0)
    assert 5 * real < rehearsed


def test_a_run_that_was_stopped_ends_exactly_as_an_undisturbed_one(tmp_path, monkeypatch):
    calm, shaken = (town_with_a_tank(6, committable=True) for _ in range(2))
    cost, save = headrace.solve(calm, steps=SHORT_STEPS).cost, Checkpoints.save

    def save_and_stop(self, key, *rest):
        save(self, key, *rest)
        if key == "last-48":
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoints, "save", save_and_stop)
    with pytest.raises(KeyboardInterrupt):
        headrace.solve(shaken, steps=SHORT_STEPS, checkpoint_dir=tmp_path, threads=2)
    assert headrace.solve(shaken, steps=SHORT_STEPS, checkpoint_dir=tmp_path).cost == cost
    assert shaken.stores_t.e.equals(calm.stores_t.e)


def test_a_window_without_a_solution_is_named_when_its_turn_comes():
    load = np.full(24 * 6, 10.0)
    load[100] = 101  # the gas has 100 MW
    n = town(6, load=load)
    with pytest.raises(InfeasibleError, match="Step 3, window 2015-01-05"):
        headrace.solve(n, steps=[*SHORT_STEPS[:2], Step(1)], threads=2)
    assert n.generators_t.p["gas"].count() == 96
