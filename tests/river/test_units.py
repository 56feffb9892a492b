"""Single units in a schedule, against answers known on paper or found by trying everything."""

import itertools

import numpy as np
import pandas as pd
import pypsa
import pytest
from pytest import approx

import headrace
from headrace import bidding, dispatch
from headrace.errors import SolveError
from headrace.outcome import Job
from headrace.plugins.river import plugin
from headrace.plugins.river.runs import cheapest_runs
from headrace.readers import Inputs
from headrace.report.units import unit_charts
from headrace.study.schema import Study
from tests.river.cases import HOUR_HM3, IDEAL, MW, by_name, grid, market, plant, pond, scheduled
from tests.river.random_rivers import random_prices, random_river

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

# Water is worth 50 a MWh, so an hour at full flow gains 9.81 times the price less 50.
LAKE = {"curve": 100, "max_hm3": 10, "end_hm3": 0, "end_value_per_hm3": 50 * MW / HOUR_HM3}
UNIT = IDEAL | {"min_flow_m3s": 5, "initial_state_h": -24}
PRICES = [90, 40, 90, 0, 0, 0, 60, 0]
HOUR = "2030-01-01 {:02}:00".format


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """One solve for many unconnected plants, saved and opened again."""
    turbines = {
        "free": UNIT,
        "start cost": UNIT | {"start_up_cost": 100},
        "stop cost": UNIT | {"shut_down_cost": 100},
        "min up": UNIT | {"min_up_h": 3},
        "min down": UNIT | {"min_down_h": 4},
        "one start": UNIT | {"max_starts_per_day": 1},
        "before": UNIT | {"units": 2, "min_up_h": 5, "min_down_h": 2, "initial_state_h": [-1, 1]},
        "repair": UNIT | {"units": 3, "outages": [{"start": HOUR(0), "end": HOUR(2), "unit": 2}]},
        "zone": IDEAL | {"units": 2, "min_mw": 2 * MW, "forbidden_mw": [[4 * MW, 8 * MW]]},
        "by head": UNIT | {"limits_by_head": {"net_head_m": [90, 110], "max_flow_m3s": [6, 10]}},
    }
    plants = {name: plant(f"{name} lake", turbine=turbine) for name, turbine in turbines.items()}
    pump = IDEAL | {"fixed_speed": True, "efficiency": 0.9}
    plants |= {
        "pause": plant("pause lake", turbine=UNIT, pump=pump, mode_change_pause_h=1),
        "closed": plant("closed lake", outages=[{"start": HOUR(2), "end": "2030-01-01 02:30"}]),
        "half": plant("half lake", available_pu=np.array([0.5] + [1] * 7)),
        "tide": plant("tide lake", tailwater_m=np.array([20, 0, 50, 0, 0, 0, 0, 0.0])),
        "curve": plant("curve lake"),
        "sender": plant("sender lake", downstream="sea lake", travel_time_h=3),
        "no spillway": plant("no spillway lake"),
    }
    lakes = {f"{name} lake": LAKE for name in [*plants, "sea"]}
    lakes["zone lake"] = {"curve": 100, "inflow_m3s": np.array([1, 3, 5, 9, 12, 15, 17, 25.0])}
    lakes["pause lake"] = LAKE | {"start_hm3": 5}
    lakes["sea lake"] = LAKE | {"start_hm3": 0, "max_spill_m3s": 0}
    lakes["sender lake"] = LAKE | {"end_value_per_hm3": 70 * MW / HOUR_HM3, "max_spill_m3s": 0}
    lakes["sender lake"]["release_before_m3s"] = 0
    lakes["no spillway lake"] = LAKE | {"inflow_m3s": 4, "max_spill_m3s": 0}
    worth = {"storage_hm3": [0, 40 * HOUR_HM3], "value_per_hm3": np.array([160, 0]) * MW / HOUR_HM3}
    lakes["curve lake"] = pond(30, max_hm3=40 * HOUR_HM3, end_value_per_hm3=worth)
    n = market(PRICES)
    headrace.add_river(n, lakes, plants)
    run = headrace.solve(n, method="perfect")
    n.export_to_netcdf(file := tmp_path_factory.mktemp("units") / "units.nc")
    return run, by_name(pypsa.Network(file))


def unit_rows(rows, name, column="flow_m3s", machine="turbine"):
    own = rows["units"].query("plant == @name and machine == @machine")
    return own.pivot(index="unit", columns="time", values=column).round(5).to_numpy().tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flows"),
    [
        ("free", [[10, 0, 10, 0, 0, 0, 10, 0]]),
        ("start cost", [[10, 5, 10, 0, 0, 0, 0, 0]]),  # the second hour loses 49, the 7th gains 98
        ("stop cost", [[10, 5, 10, 0, 0, 0, 0, 0]]),
        ("min up", [[10, 5, 10, 0, 0, 0, 0, 0]]),
        ("min down", [[10, 5, 10, 0, 0, 0, 0, 0]]),
        ("one start", [[10, 5, 10, 0, 0, 0, 0, 0]]),
        ("before", [[0] * 8, [10, 5, 10, 5, 0, 0, 0, 0]]),
        ("by head", [[8, 0, 8, 0, 0, 0, 8, 0]]),
    ],
)
def test_a_unit_keeps_its_rules_at_the_least_cost(solved, name, flows):
    assert unit_rows(solved[1], name) == flows


@pytest.mark.slow
def test_starts_and_stops_are_real_costs_and_the_water_left_is_none(solved):
    run, rows = solved
    sold = sum(own.power_mw.to_numpy() for own in rows.values() if "planned_mw" in own) @ PRICES
    assert run.cost == approx(200 - sold)
    assert unit_rows(rows, "free", "start") == [[1, 0, 1, 0, 0, 0, 1, 0]]


@pytest.mark.slow
def test_no_unit_runs_in_a_forbidden_zone(solved):
    """A unit takes 2 to 4 or 8 to 10 m³/s, so two cannot take 15."""
    paid = np.array(PRICES) > 0
    flows = np.array(unit_rows(solved[1], "zone"))
    assert flows.sum(axis=0)[paid].tolist() == approx([0, 3, 5, 17])
    assert ((flows == 0) | (abs(flows - 3) <= 1) | (abs(flows - 9) <= 1)).all()


@pytest.mark.slow
def test_a_plant_pauses_between_generating_and_pumping(solved):
    """Pumping for nothing in the fourth hour gains more than generating in the third."""
    rows = solved[1]["pause"]
    assert rows.turbine_m3s.tolist() == approx([10, 0, 0, 0, 0, 0, 0, 0], abs=1e-5)
    assert rows.pump_m3s.tolist() == approx([0, 0, 0, 10, 10, 10, 0, 10], abs=1e-5)
    assert unit_rows(solved[1], "pause", "power_mw", "pump")[0][4] == approx(-10 * MW / 0.9)


@pytest.mark.slow
def test_outages_and_availability(solved):
    rows = solved[1]
    assert np.array(unit_rows(rows, "repair"))[:, [0, 2]].tolist() == [[10, 10], [0, 10], [10, 10]]
    assert rows["closed"].turbine_m3s.tolist()[:3] == approx([10, 0, 0])
    assert rows["half"].turbine_m3s.tolist()[:3] == approx([5, 0, 10])


@pytest.mark.slow
def test_a_tide_takes_head(solved):
    """At half the head, a price of 90 no longer pays for the water."""
    assert solved[1]["tide"].power_mw.tolist()[:3] == approx([8 * MW, 0, 0])
    assert solved[1]["tide"].gross_head_m.tolist()[:3] == approx([80, 100, 50])


@pytest.mark.slow
def test_water_is_left_where_it_is_worth_more_also_on_its_way(solved):
    """The curve is worth 90 at 17.5. The sender gives up 70 for the price and 50 below."""
    rows = solved[1]
    assert rows["curve lake"].storage_hm3.iloc[-1] == approx(17.5 * HOUR_HM3, abs=0.51 * HOUR_HM3)
    assert rows["sender"].turbine_m3s.tolist() == approx([10, 10, 10, 0, 0, 0, 10, 0], abs=1e-5)


@pytest.mark.slow
def test_a_dam_without_a_spillway_makes_room_through_its_turbines(solved):
    assert not solved[1]["no spillway lake"].spill_m3s.any()
    assert solved[1]["no spillway lake"].storage_hm3.max() <= 10 + 1e-9


def lengths(is_on, state):
    """Of the runs or rests that begin and end within the period."""
    runs = [(on, len(list(steps))) for on, steps in itertools.groupby(is_on)]
    return [length for on, length in runs[1:-1] if on == state]


@pytest.mark.parametrize("seed", range(20))
def test_one_units_runs_are_the_cheapest_of_all(seed):
    rng = np.random.default_rng(seed)
    running, up, down = rng.normal(0, 1, 8), *rng.integers(1, 4, 2)
    was_on = bool(seed % 2)

    def cost(is_on):
        states = np.array([was_on, *is_on], int)
        if min(lengths(states, 1), default=9) < up or min(lengths(states, 0), default=9) < down:
            return np.inf
        return (
            running @ is_on + 0.5 * (np.diff(states) > 0).sum() + 0.2 * (np.diff(states) < 0).sum()
        )

    least = min(map(cost, itertools.product([0, 1], repeat=8)))
    assert cost(cheapest_runs(running, (0.5, 0.2), (up, down), was_on)) == approx(least)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [dispatch, bidding])
def test_rules_hold_across_windows_and_days_of_bidding(kind, tmp_path):
    """Sharp prices, with a peak in each day's last hour that tempts a unit to a short run."""
    hours = pd.date_range("2030-01-01", periods=96, freq="h", name="time")
    price = np.random.default_rng(1).choice([10, 30, 120.0], 96, p=[0.4, 0.3, 0.3])
    price[23::24], price[24::24] = 400, -20
    pd.Series(price, hours, name="price").to_csv(tmp_path / "price.csv")
    rules = {"min_up_h": 4, "min_down_h": 3, "max_starts_per_day": 2, "start_up_cost": 20}
    turbine = UNIT | rules | {"units": 2, "efficiency": {"polynomial": [0.6, 0.07, -0.004]}}
    lake = {"curve": {"level_m": [80, 100], "storage_hm3": [0, 3]}, "start_hm3": 2, "inflow_m3s": 8}
    sections = {
        "period": {"start": "2030-01-01", "end": "2030-01-05"},
        "timezone": "Asia/Tokyo",
        "zones": {"grid": {"price": {"file": tmp_path / "price.csv"}}},
        "reservoirs": {"lake": lake},
        "plants": {"dam": plant(turbine=turbine, head_loss_m={"polynomial": [0, 0, 0.01]})},
    }
    own = {"kind": "dispatch", "horizon": {"steps": [{"resolution_hours": 6}, {"window_days": 1}]}}
    if kind is bidding:
        own = {"kind": "bidding", "bidding": {"forecast": "perfect", "end_value_per_mwh": 50}}
    tables = kind.run(Study.model_validate(sections | own), Inputs(), Job()).tables
    for _, unit in tables["units"].groupby("unit"):
        assert min(lengths([0, *unit.running], 1)) >= 4
        assert min(lengths(unit.running, 0)) >= 3
        assert 1 <= unit.groupby(unit.time.dt.day).start.sum().max() <= 2
        assert unit.flow_m3s[unit.running > 0].between(5 - 1e-6, 10 + 1e-6).all()
    by_time = tables["units"].groupby("time").power_mw.sum().to_numpy()
    assert by_time == approx(tables["plants"].planned_mw.to_numpy(), abs=1e-4)


@pytest.mark.slow
def test_a_load_between_the_units_ranges_names_them():
    n = grid(2)
    n.add("Load", "town", bus="grid", p_set=[8, 11])
    n.add("Generator", "diesel", bus="grid", p_nom=0, marginal_cost=1)
    turbine = IDEAL | {"units": 2, "min_mw": 7, "max_mw": 9}
    headrace.add_river(n, {"lake": pond(100)}, {"dam": plant(turbine=turbine)})
    with pytest.raises(SolveError, match=r"(?s)01:00.*can give 0, or 7 to 9, 14 to 18 MW"):
        headrace.solve(n, method="perfect")


@pytest.mark.slow
def test_a_load_at_the_very_ends_of_the_units_ranges_is_met():
    n, load = grid(4), [6, 8, 12, 16]
    n.add("Load", "town", bus="grid", p_set=load)
    n.add("Generator", "diesel", bus="grid", p_nom=20, marginal_cost=900)
    turbine = IDEAL | {"units": 2, "min_mw": 6, "max_mw": 8}
    rated = plant(turbine=turbine, tailwater_m={"polynomial": [0, 0.3]})
    headrace.add_river(n, {"lake": LAKE}, {"dam": rated})
    headrace.solve(n, method="perfect")
    assert by_name(n)["dam"].power_mw.tolist() == approx(load, abs=1e-5)


@pytest.mark.slow
def test_salto_osorio_meets_its_load_on_the_least_water(studies, data, tmp_path):
    """Replayed from the units' flows alone, through the source's own formulas."""
    results = headrace.run_study(studies / "salto-osorio-units.yaml", tmp_path, report=False)
    scenario, folder = results.scenarios["base"], data / "dams" / "units"
    flow = scenario.table("units").pivot(index="time", columns="unit", values="flow_m3s").to_numpy()
    groups = pd.read_csv(folder / "salto_osorio_units.csv")
    c = {key: values.to_numpy().repeat(groups.units) for key, values in groups.items()}
    release = flow.sum(axis=1, keepdims=True)
    mean_hm3 = 1083.7 + 0.0036 * ((1380 - release).cumsum(axis=0) - (1380 - release) / 2)
    head = 374.687 + 0.01985 * mean_hm3 - 321.88 - 0.00203 * release
    head = head - c["penstock_loss_s2_per_m5"] * flow**2
    efficiency = c["c_1"] + (c["c_q"] + c["c_qq"] * flow + c["c_qh"] * head) * flow
    power = 0.00981 * (efficiency + (c["c_h"] + c["c_hh"] * head) * head) * head * flow
    load = pd.read_csv(folder / "salto_osorio_load.csv").load_mw.to_numpy()
    assert power.sum(axis=1) == approx(load, rel=1e-6)
    assert release.sum() * 0.0036 == approx(110.625, rel=5e-4)
    assert ((flow == 0) | ((power > 116 - 1e-4) & (power < c["max_mw"] + 1e-4))).all()
    (chart,) = unit_charts([scenario])
    assert len(chart.views["base", "salto_osorio"].data) == 6


@pytest.mark.slow
def test_a_cascade_that_is_scheduled_as_whole_plants_first_keeps_its_units_rules(monkeypatch):
    rules = {"start_up_cost": 50, "min_up_h": 3, "min_down_h": 2}
    lakes, plants = random_river(4, 48)
    for own in plants.values():
        for units in own["turbine"]:
            units |= rules | {"min_flow_m3s": 0.3 * units["max_flow_m3s"]}
    plants["plant 1"]["turbine"][0]["outages"] = [{"start": "2030-01-02", "end": "2030-01-03"}]
    monkeypatch.setattr(plugin, "_MANY_BANDS", 0)
    monkeypatch.setattr(plugin, "_MANY_DECISIONS", 0)
    monkeypatch.setattr(plugin, "decide", None)  # the longer way is not needed
    steps = [{"resolution_hours": 6}, {"window_days": 1}]
    n = market(prices := random_prices(4, 48))
    run, rows = scheduled(n, lakes, plants, method="three_step", steps=steps)
    turbines, starts = rows["units"].query("machine == 'turbine'"), 0
    for (name, number), own in turbines.groupby(["plant", "unit"]):
        sizes = [units for units in plants[name]["turbine"] for _ in range(units["units"])]
        units, flow = sizes[number - 1], own.flow_m3s.to_numpy()
        assert units["min_flow_m3s"] - 1e-6 <= flow[flow > 0].min(initial=np.inf)
        assert flow.max() <= units["max_flow_m3s"] + 1e-6
        assert min(lengths(flow > 0, True), default=3) >= 3
        assert min(lengths(flow > 0, False), default=2) >= 2
        assert not ("outages" in units and flow[24:].any())
        starts += (np.diff(1 * (flow > 0)) > 0).sum()
    sold = sum(rows[name].power_mw.to_numpy() for name in plants) @ prices
    assert run.cost == approx(50 * starts - sold)
    assert 0 < run.gap < 0.25
