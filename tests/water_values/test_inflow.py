"""The history's checks, and what the inflow models keep of it."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace.water_values import fit_water_values
from headrace.water_values.history import read_history
from headrace.water_values.inflow_models import fit_inflow_model
from tests.water_values.systems import lake_system, spells


def record(spread=0.45):
    """40 years of two rivers with a spring flood, as weeks by years by rivers."""
    first, other = (spells(40, 52, seed, 0.93, spread) for seed in (1, 2))
    season = 1 + 4 * np.exp(-(((np.arange(52) - 20) / 5) ** 2))
    return np.stack([first * season, first**0.7 * other**0.5 * season], axis=2).swapaxes(0, 1)


def generated(name, past, years=400):
    model = fit_inflow_model(name, past, np.full(52, 7.0), np.ones(past.shape[1], bool))
    random, state, inflow = np.random.default_rng(0), model.normal, np.zeros((52, years, 2))
    for year, week in np.ndindex(years, 52):
        wetness = model.outcomes(week, state)[random.integers(past.shape[1])]
        state, inflow[week, year] = model.after(week, state, wetness), wetness * model.mean[week]
    return inflow


def test_the_autoregressive_model_keeps_means_dry_spells_and_the_rivers_correlation():
    past = record()
    real, made, drawn = (
        past.sum(axis=0),
        *(generated(name, past).sum(axis=0) for name in ("autoregressive", "independent")),
    )
    assert made.mean(axis=0) == approx(real.mean(axis=0), rel=0.05)
    assert made.std(axis=0) == approx(real.std(axis=0), rel=0.2)
    assert np.quantile(made, 0.1, axis=0) == approx(np.quantile(real, 0.1, axis=0), rel=0.1)
    assert np.corrcoef(made.T)[0, 1] == approx(np.corrcoef(real.T)[0, 1], abs=0.12)
    assert (drawn.std(axis=0) < 0.4 * real.std(axis=0)).all()


def test_a_river_that_dries_up_gets_no_negative_inflow_and_no_boundless_flood():
    past = (record(spread=1.5) - 0.8).clip(min=0)
    past[30:34] = 0.0
    made = generated("autoregressive", past, 100)
    assert made.min() == made[30:34].max() == 0
    assert made.max() < 3 * past.max()


@pytest.fixture(scope="module")
def system():
    n, history = lake_system(weeks=2, hours=24)
    n.add("StorageUnit", "battery", bus="grid", p_nom=1)
    return n, history


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h: dict(list(h.items())[:3]), "needs 5 years or more, and it has 3. Add years, or"),
        (
            lambda h: h | {1992: h[1992].drop(h[1992].index[3])},
            "1992: `dam` has no value in 1 .*01-04",
        ),
        (lambda h: h | {1993: -h[1993]}, "year 1993: `dam` is negative"),
        (
            lambda h: h | {1991: h[1991].reset_index(drop=True)},
            "1991: its rows are not the network's",
        ),
        (lambda h: h | {1991: h[1991][[]]}, "year 1991: `dam` has no column"),
        (
            lambda h: {y: t.set_axis(["battery"], axis=1) for y, t in h.items()},
            "`dam` has inflow, but",
        ),
        (lambda h: {y: t.set_axis(["damm"], axis=1) for y, t in h.items()}, "Did you mean `dam`"),
        (lambda h: pd.concat(h), "give a table for each past year"),
    ],
)
def test_a_faulty_history_is_told_with_its_place(system, change, message):
    with pytest.raises(headrace.InputError, match=message):
        read_history(system[0], change(system[1]), "autoregressive")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stage": "weekly"}, "no pandas frequency"),
        ({"stage": "MS"}, "the whole period is one stage"),
        ({"inflow_model": "autoregresive"}, "Did you mean `autoregressive`"),
        ({"gap": 0}, "gap: 0 is not a share"),
        ({"risk_aversion": 90}, "risk_aversion: 90 is not a weight"),
        ({"repeat_years": 1}, "is not one year"),
    ],
)
def test_a_faulty_setting_is_refused(system, options, message):
    with pytest.raises(headrace.InputError, match=message):
        fit_water_values(*system, **options)
