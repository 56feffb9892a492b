from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from headrace import InputError
from headrace.bidding.forecasts import cache
from headrace.bidding.forecasts.prices import PriceForecaster, forecast_errors
from headrace.bidding.forecasts.uncertainty import calibration
from headrace.bidding.planning import Outlook
from headrace.bidding.trading import trade_quantities
from headrace.readers import Inputs

needs_jax = pytest.mark.skipif(find_spec("jax") is None, reason="the extra `lstm` is not installed")
LSTM = pytest.param("lstm", marks=needs_jax)
QUICK = {"lstm": {"epochs": 3}, "lear": {"refit_days": 2}}
METHODS = ["previous_day", "previous_week", "lear", "ensemble", LSTM, "file"]
HISTORY_DAYS = 70


def prices(days, per_hour=1):
    """Cheap nights and weekends, with noise."""
    hours = np.arange(days * 24 * per_hour) / per_hour
    pattern = 50 - 20 * np.cos(2 * np.pi * hours / 24) - 15 * (hours // 24 % 7 >= 5)
    return pattern + np.random.default_rng(0).normal(0, 3, len(hours))


def forecast(study, cache_dir=None):
    return PriceForecaster.load(study, "grid", study.timeline(), Inputs()).forecast(cache_dir)


def changed_after_the_deadline(desk, method, day):
    """Two studies of four days, whose prices differ from the deadline of `day` on."""
    real = prices(HISTORY_DAYS + 4)
    changed, deadline = real.copy(), (HISTORY_DAYS + day - 1) * 24 + 12
    changed[deadline:] = np.random.default_rng(1).uniform(-500, 3000, len(real) - deadline)
    own = desk.file(real + 1) if method == "file" else method
    settings = QUICK | {"forecast": own, "look_ahead_days": 1, "end_value_per_mwh": "forecast"}
    return [desk.study(p, 4, first_day=HISTORY_DAYS, bid=settings) for p in (real, changed)]


@pytest.fixture(scope="module")
def planners(shared_desk):
    return [shared_desk.planner(s) for s in changed_after_the_deadline(shared_desk, "perfect", 2)]


@pytest.mark.slow
@pytest.mark.parametrize("method", [*METHODS, "perfect"])
def test_no_bid_depends_on_a_price_after_its_deadline(desk, planners, method):
    """The third day is one on which the lassos are fitted anew."""
    first, second = (
        pd.Series(trade_quantities(planner, Outlook(forecast(study))).bid_mw[:72])
        for planner, study in zip(
            planners, changed_after_the_deadline(desk, method, 2), strict=True
        )
    )
    assert first.abs().max() > 0
    assert first.equals(second) == (method != "perfect")


@pytest.mark.parametrize("method", METHODS)
def test_scaling_and_training_end_at_the_first_deadline(desk, method):
    first, second = map(forecast, changed_after_the_deadline(desk, method, day=0))
    assert np.array_equal(first[0, :24], second[0, :24])
    assert np.array_equal(first[1, 24:48], second[1, 24:48])


@pytest.mark.parametrize("method", ["lear", LSTM])
def test_the_last_hours_before_the_deadline_are_used(desk, method):
    days = HISTORY_DAYS + 4
    walk = np.random.default_rng(0).normal(0, 5, days * 24).cumsum()
    changed = walk + 30 * np.isin(np.arange(len(walk)) - (HISTORY_DAYS - 1) * 24, [10, 11])
    first, second = (
        forecast(desk.study(p, 4, first_day=HISTORY_DAYS, bid=QUICK | {"forecast": method}))
        for p in (walk, changed)
    )
    assert np.abs(first - second)[0, :24].max() > 0.01


def test_a_gap_at_the_deadline_is_not_filled_from_later_prices(desk):
    forecasts = []
    for later in (50.0, 5000.0):
        series = prices(HISTORY_DAYS + 1)
        deadline = (HISTORY_DAYS - 1) * 24 + 12
        series[deadline - 6 : deadline], series[deadline:] = np.nan, later
        spec = desk.file(series) | {"fill": "linear"}
        forecasts.append(
            forecast(desk.study(spec, first_day=HISTORY_DAYS, bid={"forecast": "lear"}))
        )
    assert np.array_equal(*forecasts)


@pytest.mark.parametrize(
    ("settings", "source_days"),
    [
        ({"forecast": "previous_day"}, [12] * 7),
        ({"forecast": "previous_day", "deadline_hour": 24}, [13] * 7),
        ({"forecast": "previous_week"}, [7, 8, 9, 10, 11, 12, 6]),  # day 13 is not over yet
    ],
)
def test_which_days_the_naive_forecasts_copy_for_day_14(desk, settings, source_days):
    day_numbers = np.arange(21.0).repeat(24)
    study = desk.study(day_numbers, 7, first_day=14, bid=settings | {"look_ahead_days": 6})
    by_lead = forecast(study)
    assert [by_lead[lead, 24 * lead] for lead in range(7)] == source_days


@pytest.mark.parametrize("method", ["lear", "ensemble"])
def test_regressions_learn_the_week_and_carry_it_into_the_look_ahead(desk, method):
    real = prices(150)
    bid = {"forecast": method, "look_ahead_days": 1}
    by_lead = forecast(desk.study(real, 14, first_day=136, bid=bid))
    errors = np.abs(by_lead - real[136 * 24 :])[:, 24:].mean(axis=1)
    assert (errors < 3.5).all()  # the noise alone gives 2.4, and ignoring weekends 5


@needs_jax
@pytest.mark.slow
def test_the_lstm_learns_and_is_seeded_and_kept(desk, tmp_path_factory, monkeypatch):
    from headrace.bidding.forecasts import lstm_network

    real, folder = prices(HISTORY_DAYS + 4), tmp_path_factory.mktemp("cache")

    def trained(cache_dir=None, **lstm):
        bid = {"forecast": "lstm", "lstm": {"learning_rate": 0.05} | lstm}
        return forecast(desk.study(real, 4, first_day=HISTORY_DAYS, bid=bid), cache_dir)[0]

    def error(predicted):
        return np.abs(predicted - real[HISTORY_DAYS * 24 :]).mean()

    learnt, barely = trained(folder, epochs=60), trained(epochs=1)
    assert error(learnt) < 0.8 * error(barely)
    assert np.array_equal(barely, trained(epochs=1))
    assert not np.array_equal(barely, trained(epochs=1, seed=1))
    monkeypatch.delattr(lstm_network, "train")
    assert np.array_equal(trained(folder, epochs=60), learnt)


def test_quarter_hours_keep_their_shape_within_the_hour(desk):
    real = prices(HISTORY_DAYS + 1).repeat(4) + np.tile([6, 2, -2, -6], (HISTORY_DAYS + 1) * 24)
    period = {"start": "2030-03-18", "end": "2030-03-19", "step": "15min"}
    study = desk.study(desk.file(real, step="15min"), period=period, bid={"forecast": "lear"})
    quarters = forecast(study).reshape(24, 4)
    assert quarters - quarters.mean(axis=1, keepdims=True) == approx(
        np.tile([6, 2, -2, -6], (24, 1))
    )


def test_hourly_history_serves_quarter_hours_and_longer_steps(desk):
    for step, expected in (("15min", np.arange(24.0).repeat(4)), ("6h", [2.5, 8.5, 14.5, 20.5])):
        period = {"start": "2030-01-09", "end": "2030-01-10", "step": step}
        study = desk.study(np.arange(72.0), period=period, bid={"forecast": "previous_day"})
        assert forecast(study)[0] == approx(expected)


@pytest.mark.parametrize("method", ["lear", "ensemble"])
def test_a_constant_price_is_forecast_as_itself(desk, method):
    assert forecast(desk.study(40.0, bid={"forecast": method})) == approx(40)


@pytest.mark.parametrize("method", ["lear", "ensemble"])
def test_a_forecast_learns_from_the_days_wind_and_from_holidays_and_from_nothing_later(
    desk, method
):
    random, holidays = np.random.default_rng(2), np.arange(9, 104, 5)
    wind = random.uniform(0, 1000, 101).repeat(24)
    real = prices(101) - 0.04 * wind - 20 * np.isin(np.arange(101), holidays).repeat(24)
    dates = list((pd.Timestamp("2030-01-07") + pd.to_timedelta(holidays, "D")).date)

    def predicted(wind):
        bid = {"forecast": method, "predictors": {"wind": desk.file(wind)}, "holidays": dates}
        return forecast(desk.study(real, 2, first_day=99, bid=bid))[0]

    seeing = predicted(wind)
    assert np.abs(seeing - real[-48:]).mean() < 5  # the wind alone moves prices by 10
    changed = predicted(np.append(wind[:-24], 2000 - wind[-24:]))
    assert (seeing == changed).tolist() == [True] * 24 + [False] * 24


def test_a_calendar_is_found_by_its_code_and_a_predictor_must_cover_the_period(desk):
    def load(**bid):
        study = desk.study(prices(121), first_day=120, bid={"forecast": "lear"} | bid)
        return PriceForecaster.load(study, "grid", study.timeline(), Inputs())

    assert np.flatnonzero(load(holidays="DE-BY").history.holidays).tolist() == [102, 105, 114]
    with pytest.raises(InputError, match=r"(?s)predictors\.load.*no calendar for `XX`"):
        load(holidays="XX", predictors={"load": desk.file(np.ones(120 * 24))})


def test_quantiles_and_scenarios_have_the_spread_of_the_errors(desk):
    """The forecast is the pattern without its noise, whose standard deviation is 3."""
    real = prices(120)
    own = desk.file(real - np.random.default_rng(0).normal(0, 3, len(real)))
    study = desk.study(real, 60, first_day=60, bid={"forecast": own})
    timeline = study.timeline()
    expected, errors = PriceForecaster.load(study, "grid", timeline, Inputs()).with_errors()
    table = errors.quantiles(expected[0], timeline, np.arange(61) * 24)
    assert (table.price_q95 - expected[0]).mean() == approx(1.645 * 3, rel=0.08)
    found = calibration(table.assign(price=real[60 * 24 :]))
    assert found.share_below.tolist() == approx(found["quantile"].tolist(), abs=0.025)
    assert found.pinball_loss[3] == approx(3 * np.sqrt(2 / np.pi) / 2, rel=0.05)
    scenarios = errors.scenarios(expected[0, :24], type(timeline)(timeline.edges[:25]), 20)
    assert scenarios.mean(axis=0) == approx(expected[0, :24])
    assert (scenarios - expected[0, :24]).std() == approx(3, rel=0.1)


def test_errors_relative_to_the_naive_forecast_skip_steps_without_one():
    real, naive = np.array([10.0, 10, 10]), np.array([np.nan, 14, 6])
    errors = forecast_errors(np.array([17.0, 11, 9]), real, naive)
    assert errors["forecast_mae"] == 3
    assert errors["forecast_mse"] == 17
    assert errors["forecast_relative_mae"] == 0.25


def test_a_model_is_trained_again_for_other_data_or_settings_or_a_damaged_file(tmp_path):
    runs = iter(range(10))

    def model(settings, data):
        return int(cache.kept(tmp_path, "m", settings, [data], lambda: {"w": next(runs)})["w"])

    ones = np.ones(3)
    assert [model({}, ones), model({}, ones), model({"a": 1}, ones), model({}, 2 * ones)] == [
        *(0, 0, 1, 2)
    ]
    for file in tmp_path.glob("*.npz"):
        file.write_bytes(file.read_bytes()[:40])
    assert model({}, ones) == 3
