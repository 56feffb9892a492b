"""Peaks that the coarse steps cannot see, and the gap that says so."""

import numpy as np
import pytest
from pytest import approx

import headrace
from headrace.horizon.passes import rolling, rounds
from tests.horizon.networks import optimum, town
from tests.horizon.scarce_networks import KINDS, scarce_network


@pytest.fixture
def too_long_to_solve_whole(monkeypatch):
    monkeypatch.setattr(rounds, "_SHARES_OF_THE_SNAPSHOTS", (0.25,))
    monkeypatch.setattr(rolling, "_WIDEST_RETRY_COLUMNS", 0)


def warnings(run):
    return " ".join(note.text for note in run.notes if note.level == "warning")


def shed_mwh(n):
    return n.generators_t.p["shed"].sum()


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_stocks_are_kept_for_peaks_of_one_hour(seed, kind, too_long_to_solve_whole):
    n = scarce_network(seed, kind, spare_units=30 * (seed % 2))
    best = optimum(n)
    run = headrace.solve(n)
    assert run.lower_bound <= best.objective * (1 + 1e-7)
    assert best.objective * (1 - 1e-7) <= run.cost <= best.objective * 1.005
    assert shed_mwh(n) <= shed_mwh(best) + 1e-3
    assert (run.windows["step"] == 3).sum() == 9
    assert not warnings(run)


def one_late_peak(days=30, peak_mw=101.0):
    """A day's mean hides the peak, and the first day pays a little more for the water."""
    load = np.full(24 * days, 60.0)
    load[-30] = peak_mw
    n = town(days, load=load, gas_cost=np.r_[[51.0] * 24, [50.0] * 24 * (days - 1)])
    n.add("Generator", "shed", bus="town", p_nom=100, marginal_cost=1000)
    n.add("StorageUnit", "dam", bus="town", p_nom=50, max_hours=9, p_min_pu=0,
          state_of_charge_initial=50)  # fmt: skip
    return n


def test_a_little_shed_load_does_not_hide_inside_the_gap():
    n = one_late_peak()
    run = headrace.solve(n, preset="slides")
    assert shed_mwh(n) == approx(1)
    assert "Load is shed that `dam` might have served" in warnings(run)
    assert not warnings(headrace.solve(n))
    assert shed_mwh(n) == approx(0)


def test_load_that_no_turbine_can_serve_starts_no_further_round():
    n = one_late_peak(peak_mw=160)
    n.storage_units["inflow"] = 10.0
    run = headrace.solve(n)
    assert shed_mwh(n) == approx(10)
    assert (run.windows["step"] == 3).sum() == 6


def test_a_method_that_may_be_far_off_warns_and_goes_on_if_a_gap_is_given():
    n = one_late_peak(peak_mw=150)
    best = 60 * 24 * (51 + 29 * 50) + 40 * 50
    run = headrace.solve(n, preset="slides")
    assert run.cost == approx(best + 50 * (1000 - 51))
    assert f"may be up to {100 * run.gap:.3g} % above" in warnings(run)
    run = headrace.solve(n, preset="slides", gap=1e-6)
    assert [run.cost, run.lower_bound] == approx([best] * 2)
    assert not warnings(run)


def test_a_gap_that_is_out_of_reach_is_a_warning_with_the_gap_reached(monkeypatch):
    monkeypatch.setattr(rounds, "_LARGEST", 0)
    run = headrace.solve(one_late_peak(peak_mw=110), gap=0.001)
    assert run.gap > 0.001
    assert "A gap of 0.1 % was asked for" in warnings(run)


@pytest.mark.slow
def test_without_shedding_a_hidden_peak_is_no_dead_end(too_long_to_solve_whole):
    n = scarce_network(7, "lake", sheds=False)
    assert headrace.solve(n).cost == approx(optimum(n).objective, rel=0.005)


@pytest.mark.slow
def test_with_commitment_the_budget_is_kept_and_a_gap_is_searched_for():
    n = scarce_network(8, "budget", days=30)
    n.add("Generator", "coal", bus="town", p_nom=20, p_min_pu=0.9, marginal_cost=55,
          committable=True, start_up_cost=900)  # fmt: skip
    run = headrace.solve(n, gap=1e-4)
    assert run.cost == approx(optimum(n, mip_rel_gap=1e-6).objective, rel=1e-4)
    assert run.gap <= 1e-4
    assert shed_mwh(n) == approx(0)
