import logging

import numpy as np
import pandas as pd
import pypsa
import pytest

import headrace
from headrace import solving
from headrace.horizon.passes.checkpoints import Checkpoints
from headrace.horizon.windows.window import Window
from tests.horizon.networks import SHORT_STEPS, audit, town

pytestmark = pytest.mark.slow


def town_with_a_tank(days=4, committable=False):
    rng = np.random.default_rng(days)
    n = town(days, load=rng.uniform(10, 40, 24 * days), gas_cost=rng.uniform(30, 90, 24 * days))
    n.add("Store", "tank", bus="town", e_nom=200, standing_loss=0.01, e_cyclic=True)
    n.add("Generator", "coal", bus="town", p_nom=20, p_min_pu=0.4, marginal_cost=55,
          committable=committable, start_up_cost=200, min_up_time=9)  # fmt: skip
    return n


@pytest.fixture
def solves(monkeypatch):
    """The first step of each window that is solved."""
    seen, solve = [], Window.solve
    monkeypatch.setattr(Window, "solve", lambda w, *a: seen.append(w.start) or solve(w, *a))
    return seen


@pytest.mark.parametrize("committable", [False, True])
def test_a_run_stopped_again_and_again_ends_exactly_as_an_undisturbed_one(
    tmp_path, monkeypatch, caplog, committable
):
    calm, shaken = (town_with_a_tank(6, committable) for _ in range(2))
    cost = headrace.solve(calm, steps=SHORT_STEPS).cost
    save, saved = Checkpoints.save, []

    def save_and_stop(self, key, *rest):
        save(self, key, *rest)
        saved.append(key)
        if len(saved) in (2, 5, 8):
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoints, "save", save_and_stop)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            headrace.solve(shaken, steps=SHORT_STEPS, checkpoint_dir=tmp_path)
    with caplog.at_level(logging.INFO, "headrace"):
        assert headrace.solve(shaken, steps=SHORT_STEPS, checkpoint_dir=tmp_path).cost == cost
    assert "Resuming" in caplog.text
    assert len(saved) == len(set(saved))
    pd.testing.assert_frame_equal(shaken.stores_t.e, calm.stores_t.e, check_exact=True)


def test_a_checkpoint_is_used_only_when_whole_and_for_the_same_problem(tmp_path, solves):
    n = town_with_a_tank()

    def windows_solved(**options):
        solves.clear()
        headrace.solve(n, steps=SHORT_STEPS, checkpoint_dir=tmp_path, **options)
        return len(solves)

    every = windows_solved()
    assert windows_solved() == 0
    damaged = max(tmp_path.glob("*/last-*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:200])
    assert windows_solved() == 1
    assert windows_solved(guidance="levels") >= every
    n.loads_t.p_set.iloc[40, 0] += 0.001
    assert windows_solved() >= every


def test_blocks_give_one_result_on_threads_and_as_separate_jobs(tmp_path, solves):
    n = town_with_a_tank(8)
    options = {"steps": SHORT_STEPS, "parallel_blocks": 2}
    cost = headrace.solve(n, **options).cost
    assert headrace.solve(n, threads=2, **options).cost == cost
    solving.plan(n, tmp_path, **options)
    for index in (1, 0):
        solving.solve_block(n, tmp_path, index, **options)
    solves.clear()
    assert headrace.solve(n, checkpoint_dir=tmp_path, **options).cost == cost
    assert len(solves) == 1  # the seam
    assert audit(n)[0] < 1e-5


def test_a_checkpoint_that_cannot_be_written_gets_a_clear_message(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(headrace.HeadraceError, match="cannot write a checkpoint"):
        headrace.solve(town(1), checkpoint_dir=tmp_path / "taken")


def test_a_run_resumes_whichever_way_round_pypsa_takes_a_loop(tmp_path, monkeypatch, solves):
    """That depends on Python's hash seed, so it differs between processes."""
    n = town_with_a_tank()
    n.add("Bus", ["hill", "coast"])
    ends = {"bus0": ["town", "hill", "coast"], "bus1": ["hill", "coast", "town"]}
    n.add("Line", ["a", "b", "c"], x=[0.1, 0.2, 0.3], s_nom=5, **ends)
    n.add("Generator", "wind", bus="hill", p_nom=30)
    cost = headrace.solve(n, steps=SHORT_STEPS, checkpoint_dir=tmp_path).cost
    loops, solved = pypsa.Network.cycle_matrix, len(solves)
    monkeypatch.setattr(pypsa.Network, "cycle_matrix", lambda *a, **k: -loops(*a, **k))
    assert headrace.solve(n, steps=SHORT_STEPS, checkpoint_dir=tmp_path).cost == cost
    assert len(solves) == solved
