"""A policy in the rolling horizon, in other years, and in its file."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace.horizon.settings import Request, Size
from headrace.water_values import fit_water_values, load_water_values
from headrace.water_values.calendar import laid_over
from headrace.water_values.end_value import guided_by
from tests.water_values.systems import grid, lake_system, spells, tables


@pytest.mark.slow
def test_inflow_after_a_look_ahead_changes_nothing_before_it(fitted, tmp_path):
    n, policy, _ = fitted
    run = headrace.solve(n, water_values=policy)
    released, level = n.storage_units_t.p["dam"], n.storage_units_t.state_of_charge["dam"]
    assert level.iloc[-1] >= 1000 - 1e-6
    assert (run.notes, run.gap) == ([], None)
    assert run.steps == (headrace.Step(5, None, 0.5),)

    # The same days of another year, from the policy's file, with a drought after the third window.
    policy.save(tmp_path / "policy.npz")
    dry, _ = lake_system(hours=6, start="2037-01-01")
    dry.storage_units_t.inflow.loc["2037-01-16 12:00":] *= 0.2
    headrace.solve(dry, water_values=tmp_path / "policy.npz")
    later = dry.storage_units_t.p["dam"].to_numpy()
    assert np.array_equal(later[: 15 * 4], released.to_numpy()[: 15 * 4])
    assert later[15 * 4 : 25 * 4].sum() < released.iloc[15 * 4 : 25 * 4].sum()
    assert dry.storage_units_t.state_of_charge["dam"].iloc[-1] >= 1000 - 1e-6  # the policy's own


def test_windows_that_were_solved_again_with_hindsight_get_a_warning(fitted):
    n, policy, _ = fitted
    plugin = guided_by(policy, n, Request(), ())[1](n.copy())[-1]
    whole = pd.DataFrame({"start": n.snapshots[:1], "end": n.snapshots[-1:]})
    assert "solved again with hindsight" in plugin.notes(whole)[0].text


def test_no_pass_with_foresight_follows_the_windows(fitted):
    n, policy, _ = fitted
    request, _ = guided_by(policy, n, Request(gap=1e-4), ())
    settings = request.settings(Size(5, 1000), uncertain=False)
    assert (len(settings.steps), settings.refines, settings.goes_on) == (1, False, False)


def test_water_is_worth_less_the_fuller_the_lake(fitted):
    values = fitted[1].values.pivot(index="fill", columns="time", values="value")
    assert values.shape == (21, 5)
    assert (values.diff().iloc[1:] <= 1e-9).all(axis=None)
    assert (values.iloc[0] > values.iloc[-1]).all()
    assert values.iloc[0, -1] > 140  # an empty lake may miss its end level, which oil cannot mend


def test_a_stored_policy_opens_whole_and_a_later_or_damaged_one_is_refused(fitted, tmp_path):
    policy, file = fitted[1], tmp_path / "policy.npz"
    policy.save(file)
    opened = load_water_values(file)
    assert (repr(opened), opened.digest) == (repr(policy), policy.digest)
    pd.testing.assert_frame_equal(opened.values, policy.values)
    np.savez(file, plain=json.dumps({"format": 2}))
    with pytest.raises(headrace.InputError, match="format 2, from a later Headrace"):
        load_water_values(file)
    file.write_text("time,value")
    with pytest.raises(headrace.InputError, match="no file of water values"):
        load_water_values(file)


def test_a_network_without_the_policys_store_or_season_is_refused(fitted):
    n, policy, _ = fitted
    with pytest.raises(headrace.InputError, match="fitted with the StorageUnit `dam`"):
        headrace.solve(grid(n.snapshots, 10), water_values=policy)
    with pytest.raises(headrace.InputError, match="in no year does that cover 01 July 2030"):
        laid_over(policy.times, pd.to_datetime(["2030-07-01", "2030-08-01"]), repeats=False)


def test_a_year_that_repeats_is_laid_over_any_period():
    year = pd.date_range("2015-01-01", "2016-01-01", freq="QS")
    laid = laid_over(year, pd.to_datetime(["2020-11-01", "2021-03-01"]), repeats=True)
    assert list(laid) == list(pd.date_range("2020-01-01", "2022-01-01", freq="QS"))


@pytest.mark.slow
def test_a_year_that_repeats_leaves_water_for_the_next_winter():
    months = pd.date_range("2030-01-01", periods=12, freq="MS")
    n = grid(months, np.where(months.month <= 3, 22.0, 10.0))
    inflow = spells(6, 12, spread=0.1) * np.where(months.month.isin([5, 6, 7]), 20.0, 0.0)
    n.add("StorageUnit", "dam", bus="grid", p_nom=12, p_min_pu=0, max_hours=6, inflow=inflow[0])
    policy = fit_water_values(n, tables(n, inflow), "MS", repeat_years=1, max_iterations=10)
    headrace.solve(n, water_values=policy)
    # The winter's 3 months need 10 MW beyond coal and gas.
    assert n.storage_units_t.state_of_charge["dam"].iloc[-1] >= 30 - 1e-6
    empty = policy.values.query("fill == 0").set_index("time")["value"]
    assert empty["2031-01-01"] == approx(900)
