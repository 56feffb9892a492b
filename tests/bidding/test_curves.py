"""Bid curves of a 10 MW store, with answers that can be checked on paper."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import headrace
from headrace import InputError, bidding
from headrace.bidding.curves.auction import Bid, Blocks, Curve
from headrace.bidding.page import page
from headrace.outcome import Job
from headrace.readers import Inputs

pytestmark = pytest.mark.slow

CURVES = {"bids": "curves", "price_scenarios": 6}
LOSSY = {"turbine_efficiency": 0.9, "pump_efficiency": 0.8}
RULES = {"max_points": 2, "min_price": -20, "max_price": 900, "price_tick": 0.5}
GAS = {"zone": "grid", "capacity_mw": 10, "marginal_cost": 40, "min_load_pu": 0.5}


def noisy(days, seed=0):
    """Cheap nights, noise, and a spike every 61 hours."""
    hours = np.arange(24 * days)
    usual = 50 - 25 * np.cos(2 * np.pi * hours / 24) + 300 * (hours % 61 == 0)
    return (usual + np.random.default_rng(seed).normal(0, 12, len(hours))).round(2)


def cleared_mw(curves, bids):
    """As an exchange would read the table."""
    points = curves.merge(bids[["time", "price"]], on="time", suffixes=("", "_real"))
    reached = points[(points.price <= points.price_real) | (points.point == 1)]
    return reached.groupby("time").quantity_mw.last().to_numpy()


def test_a_large_store_bids_its_water_value_whatever_the_forecast_says(desk):
    """At 60 a MWh it sells from 60, and pumps below 0.72 x 60."""
    prices = [50.0] * 48 + desk.day(50, h2=-30, h3=43.1, h4=43.3, h17=59.9, h18=60.1, h19=3000)
    bid = CURVES | {"forecast": "previous_day", "end_value_per_mwh": 60}
    outcome = desk.bid(prices, first_day=2, store=LOSSY | {"start_mwh": 500}, bid=bid)
    curves, bids = outcome.tables["curves"], outcome.tables["bids"]
    assert curves.quantity_mw.tolist() == [-10, 0, 10] * 24
    assert curves.price[curves.point > 1].tolist() == approx([43.2, 60] * 24, abs=0.011)
    assert bids.bid_mw.tolist() == approx(desk.day(0, h2=-10, h3=-10, h18=10, h19=10))
    assert outcome.summary["revenue"] == approx(10 * (30 - 43.1 + 60.1 + 3000))


@pytest.fixture(scope="module")
def small_store(shared_desk):
    """The stored results of a store of three hours, on a day of 23 hours among others."""
    desk, zone, rules = shared_desk, "Europe/Berlin", RULES | {"quantity_tick_mw": 0.25}
    study = desk.study(
        desk.file(noisy(34), "2030-03-01", timezone=zone),
        period={"start": "2030-03-29", "end": "2030-04-03"},
        timezone=zone,
        store=LOSSY | {"capacity_mwh": 30},
        bid=CURVES | {"forecast": "previous_day", "market": rules},
    )
    (desk.folder / "small.yaml").write_text(study.model_dump_json(exclude_unset=True))
    return headrace.run_study(desk.folder / "small.yaml", desk.folder / "results")


def test_the_report_shows_curves_calibration_and_revenue_by_market(small_store):
    items = {item.title: item for section in page(small_store).sections for item in section.items}
    bids = small_store.scenarios["base"].table("bids")
    best_day = bids[bids.time.dt.date == bids.groupby(bids.time.dt.date).revenue.sum().idxmax()]
    line, heatmap = items["A day's curves"].views["base", "Best"].data
    assert list(line.y) == approx(best_day.price.tolist())
    rows = np.searchsorted(heatmap.y, line.y, side="right") - 1
    assert np.array(heatmap.z)[rows, np.arange(len(rows))] == approx(best_day.bid_mw.to_numpy())
    assert 70 < items["Calibration"].frame["Within 5 to 95 % (%)"].item() < 100
    assert sum(items["Revenue by market"].figure.data[0].x) == approx(bids.revenue.sum())


def test_curves_keep_the_rules_and_what_cannot_be_delivered_is_settled(small_store):
    outcome = small_store.scenarios["base"]
    curves, bids = outcome.table("curves"), outcome.table("bids")
    by_step = curves.groupby("time")
    assert by_step.ngroups == 5 * 24 - 1
    assert by_step.size().max() == 2
    assert (by_step.price.first() == -20).all()
    assert curves.price.max() <= 900
    assert (by_step[["price", "quantity_mw"]].diff().dropna() > 0).all(axis=None)
    assert not (curves[["price", "quantity_mw"]] % [0.5, 0.25]).any(axis=None)
    assert bids.bid_mw.to_numpy() == approx(cleared_mw(curves, bids))

    level_mwh, expected_mw = 0.0, []  # a store that follows its commitment while it can
    for bid_mw in bids.bid_mw:
        expected_mw.append(np.clip(bid_mw, (level_mwh - 30) / 0.8, 0.9 * level_mwh))
        level_mwh -= max(expected_mw[-1], 0) / 0.9 + 0.8 * min(expected_mw[-1], 0)
    off_mw = bids.delivered_mw - bids.bid_mw
    assert 0 < off_mw.abs().sum() <= 1.01 * np.abs(expected_mw - bids.bid_mw).sum()
    earned = bids.delivered_mw @ bids.price - 0.1 * off_mw.abs() @ bids.price.abs()
    assert outcome.summary["revenue"] == approx(earned)


def test_no_curve_changes_when_prices_after_its_deadline_change(desk):
    """Those of energy, of a reserve and of imbalance, and the wind, from noon of the second day."""
    deadline, found = 24 * 15 + 12, []
    for seed in (0, 1):
        series = [noisy(19, 5 + number) for number in range(3)]
        for values in series if seed else ():
            values[deadline:] = np.random.default_rng(1).uniform(-200, 900, 19 * 24 - deadline)
        price, reserve, wind = series
        imbalance = {
            "surplus_price": desk.file(price - 15),
            "shortfall_price": desk.file(price + 40),
        }
        expected = {"available_pu": {"farm": 0.05}}
        outcome = desk.bid(
            price,
            5,
            first_day=14,
            store=LOSSY | {"capacity_mwh": 60},
            wind_farms={"farm": desk.farm(np.abs(wind) / 10)},
            generators={"gas": GAS | {"start_up_cost_per_mw": 30}},
            reserves={
                "up": {"direction": "up", "price": desk.file(reserve / 9), "providers": ["lake"]}
            },
            bid=CURVES
            | {"forecast": "previous_week", "wind_forecast": expected, "imbalance": imbalance}
            | {"market": {"max_blocks": 2}},
        )
        tables = [outcome.tables[name] for name in ("curves", "blocks", "water_values")]
        found.append([table.drop(columns="accepted", errors="ignore") for table in tables])
    for first, second in zip(*found, strict=True):
        first, second = (table[table.time < "2030-01-24"] for table in (first, second))
        assert len(first)
        assert first.equals(second)
    assert not found[0][0].equals(found[1][0])  # the curves of the days after do change


def test_the_water_value_of_a_lake_is_the_price_at_which_its_inflow_is_just_sold(desk):
    """Prices repeat 1 to 24, and the inflow runs the turbine for 6 hours a day: those above 18."""
    store = {"pump_mw": 0, "inflow_mw": 2.5, "start_mwh": 500}
    bid = CURVES | {"forecast": "previous_day"}
    outcome = desk.bid(np.tile(np.arange(1.0, 25), 12), 5, first_day=7, store=store, bid=bid)
    assert outcome.tables["water_values"].value_per_mwh.between(16.5, 20.5).all()
    assert outcome.summary["revenue"] == approx(5 * 10 * sum(range(19, 25)), rel=0.01)
    assert outcome.summary["stored_change_mwh"] == approx(0, abs=0.5)


def test_a_unit_starts_only_on_a_day_whose_prices_pay_for_the_start(desk):
    """Four hours at 10 MW cost 40 a MWh, and 600 to start: 55 a MWh in all."""
    peaks = [desk.day(10, **{f"h{h}": price for h in range(16, 20)}) for price in (70, 54, 56)]
    outcome = desk.bid(
        [*peaks[1], *peaks[2]],
        2,
        store=None,
        generators={"gas": GAS | {"start_up_cost_per_mw": 60}},
        bid=CURVES
        | {"forecast": desk.file(peaks[0] * 2), "look_ahead_days": 0, "deadline_hour": 0},
    )
    blocks = outcome.tables["blocks"].query("block == 1")
    assert blocks.price.tolist() == approx([55] * 8)
    assert blocks.accepted.tolist() == [False] * 4 + [True] * 4
    assert outcome.summary["revenue"] == approx(40 * 56)
    assert outcome.summary["operating_cost"] == approx(40 * 55)
    assert outcome.summary["imbalance_cost"] == approx(0)


def test_a_cascade_bids_each_plant_at_the_value_of_the_head_that_it_uses(desk):
    """Two plants of 9.81 MW in a row, three hours apart, with water at 50 a MWh."""
    machine = {"max_flow_m3s": 10, "efficiency": 1.0}

    def lake(level_m, **keys):
        curve = {"level_m": [level_m, level_m + 0.001], "storage_hm3": [0, 10]}
        return {"curve": curve, "start_hm3": 5, **keys}

    outcome = desk.bid(
        desk.day(40, h5=49, h6=51, h23=60),
        store=None,
        reservoirs={"upper": lake(200, downstream="lower", travel_time_h=3), "lower": lake(100)},
        plants={
            "a": {"reservoir": "upper", "tailwater_m": 100, "turbine": machine},
            "b": {"reservoir": "lower", "tailwater_m": 0, "turbine": machine},
        },
        bid=CURVES | {"forecast": desk.file(desk.day(30)), "end_value_per_mwh": 50},
    )
    bids = outcome.tables["bids"]
    assert bids.bid_mw.tolist() == approx(desk.day(0, h6=19.6, h23=19.6))
    assert bids.delivered_mw.to_numpy() == approx(bids.bid_mw, abs=1e-3)


def test_curves_of_a_turbine_with_a_start_cost_use_the_lakes_own_end_value(desk):
    """A hm³ makes 272.5 MWh, so 13,625 for it is 50 a MWh."""
    turbine = {"max_flow_m3s": 10, "efficiency": 1.0, "min_flow_m3s": 4, "start_up_cost": 20}
    lake = {"curve": {"level_m": [100, 100.001], "storage_hm3": [0, 10]}, "start_hm3": 5}
    prices = desk.day(20, h17=90, h18=90) * 2
    outcome = desk.bid(
        prices,
        2,
        store=None,
        reservoirs={"dam": lake | {"end_value_per_hm3": 13_625}},
        plants={"a": {"reservoir": "dam", "tailwater_m": 0, "turbine": turbine}},
        bid=CURVES | {"forecast": desk.file(prices), "look_ahead_days": 0},
    )
    assert outcome.tables["water_values"].value_per_mwh.tolist() == approx([50], rel=1e-3)
    delivered_mw = outcome.tables["bids"].delivered_mw.tolist()
    assert delivered_mw == approx(desk.day(0, h17=9.8, h18=9.8) * 2, abs=0.01)


def test_wind_stops_at_an_unforeseen_negative_price_and_the_store_covers_its_errors(desk):
    expected = {"available_pu": {"farm": 0.2}}
    outcome = desk.bid(
        desk.day(50, h1=-5),
        store={"start_mwh": 500, "pump_mw": 0},
        wind_farms={"farm": desk.farm(desk.day(20, h2=12, h3=5, h4=26))},
        bid=CURVES
        | {"forecast": desk.file(desk.day(50)), "wind_forecast": expected, "end_value_per_mwh": 52},
    )
    bids = outcome.tables["bids"]
    assert bids.bid_mw.tolist() == approx(desk.day(20, h1=0))
    assert bids.delivered_mw.tolist() == approx(desk.day(20, h1=0, h3=15, h4=26))
    assert outcome.summary["imbalance_cost"] == approx(0.1 * 50 * (5 + 6))


@pytest.mark.parametrize("bids", ["quantities", "curves"])
def test_a_reserve_is_offered_on_last_weeks_prices_and_paid_the_real_ones(desk, bids):
    """Selling gains 5 a MWh over the water's value. The reserve paid 8 by night and 2 by day."""
    paid = desk.file(([8] * 6 + [2] * 18) * 2 + [3] * 24)
    outcome = desk.bid(
        50.0,
        first_day=2,
        store={"start_mwh": 500, "pump_mw": 0},
        reserves={"up": {"direction": "up", "price": paid, "providers": {"lake": {"max_mw": 4}}}},
        bid={"bids": bids, "forecast": "previous_day", "end_value_per_mwh": 45},
    )
    assert outcome.tables["reserves"].held_mw.tolist() == approx([4] * 6 + [0] * 18)
    assert outcome.summary["reserve_revenue"] == approx(6 * 4 * 3)
    assert outcome.summary["revenue"] == approx(6 * 4 * 3 + 50 * (240 - 24))
    assert outcome.summary["planned_revenue"] == approx(6 * 4 * 8 + 50 * (240 - 24))
    assert outcome.summary["ideal_revenue"] == approx(50 * 240)


def test_tomorrows_bid_is_the_one_that_the_backtest_makes_with_that_days_prices_unknown(desk):
    from typer.testing import CliRunner

    from headrace.cli import app

    prices, store = noisy(18), LOSSY | {"capacity_mwh": 200, "min_mwh": 20, "start_mwh": 70}
    keys = {"days": 4, "first_day": 14, "bid": CURVES | {"forecast": "previous_week"}}
    keys["store"] = store | {"end_mwh": 70}
    known = bidding.run(desk.study(prices, **keys), Inputs(), Job()).tables["curves"]
    keys["store"] |= {"start_mwh": 200}
    study = desk.study(prices[: 13 * 24 + 12], **keys)
    path, out = desk.folder / "study.yaml", desk.folder / "bid.csv"
    path.write_text(study.model_dump_json(exclude_unset=True))

    done = CliRunner().invoke(app, ["bid", str(path), "--level", "lake=70", "--out", str(out)])
    assert "Wrote the bid for 2030-01-21" in done.output
    written = pd.read_csv(out, parse_dates=["time"])
    pd.testing.assert_frame_equal(written, known[known.time < "2030-01-22"], check_dtype=False)
    for wrong, message in (
        ({"day": "2030-01-22"}, "needs them up to 2030-01-21 12:00"),
        ({"day": "tomorrow"}, "not a date"),
        ({"levels": {"lake": 10, "pond": 1}}, r"holds 20 to 200 MWh.*\n.*`pond` is no store"),
    ):
        with pytest.raises(InputError, match=message):
            bidding.next_bid(study, **wrong)


def test_tomorrows_bid_of_a_river_a_farm_and_a_unit_needs_none_of_that_days_records(desk):
    """Half hours. At the top price 5 MW of wind and 190 m of head are sold, less the reserve."""
    machine = {"max_flow_m3s": 10, "efficiency": 0.9}
    lake = {"curve": {"level_m": [180, 200], "storage_hm3": [0, 10]}, "inflow_m3s": 4}
    pond = {"curve": {"level_m": [98, 100], "storage_hm3": [0, 0.5]}, "start_hm3": 0.2}
    study = desk.study(
        noisy(14),
        store=None,
        period={"start": "2030-01-08", "end": "2030-01-26", "step": "30min"},
        reservoirs={"lake": lake | {"downstream": "pond", "start_hm3": 5}, "pond": pond},
        plants={
            "a": {"reservoir": "lake", "turbine": machine},
            "b": {"reservoir": "pond", "tailwater_m": 0, "turbine": machine},
        },
        wind_farms={"farm": desk.farm([1] * 24)},
        generators={"gas": GAS | {"start_up_cost_per_mw": 30}},
        reserves={
            "up": {
                "direction": "up",
                "price": desk.file([500] * 24 * 14),
                "providers": {"b": {"max_mw": 2}},
            }
        },
        bid=CURVES
        | {"forecast": "previous_day", "wind_forecast": {"available_pu": {"farm": 0.05}}}
        | {"look_ahead_days": 0, "market": {"max_blocks": 2}},
    )
    bid = bidding.next_bid(study, levels={"lake": 5.1})
    assert [file.name for file in bid.write(desk.folder / "bid.csv")] == [
        *("bid.csv", "bid-blocks.csv", "bid-reserves.csv")
    ]
    assert bid.reserves.quantity_mw.tolist() == approx([2] * 48)
    assert bid.blocks.price.min() > 40
    by_step = bid.curves.groupby("time").quantity_mw
    assert by_step.first().max() == 0  # all stops at a negative price
    assert by_step.last().max() == approx(5 + 0.0883 * 190 - 2, abs=0.5)


def test_at_most_one_block_is_accepted_and_a_curve_steps_at_its_limit():
    blocks = Blocks(np.array([30.0, 45.0]), np.array([[5.0, 0.0], [10.0, 10.0]]))
    bid = Bid([Curve(np.array([40.0]), np.array([0.0, 1.0]))] * 2, blocks, np.empty((2, 0)))
    cleared = [bid.cleared_mw(np.array(p)).tolist() for p in ([29, 40], [40, 52], [40, 60])]
    assert cleared == [[0, 1], [6, 1], [11, 11]]
