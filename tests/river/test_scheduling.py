import numpy as np
import pypsa
import pytest

import headrace
from headrace.errors import InputError
from headrace.plugins.river import iteration
from tests.river.cases import HOUR_HM3, IDEAL, MW, by_name, grid, market, plant, pond, scheduled

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")

STEEP = {"curve": {"level_m": [50, 150], "storage_hm3": [0, 40 * HOUR_HM3]}}
SEVEN_UP = IDEAL | {"min_flow_m3s": 7}


def flows(rows, column="turbine_m3s"):
    return pytest.approx(rows[column].tolist(), abs=1e-5)


def test_each_lake_spends_its_water_as_its_machines_allow():
    """One solve for several unconnected lakes, since stating a problem takes a second."""
    half_full = STEEP | {"start_hm3": 20 * HOUR_HM3}
    lakes = {
        "plain": pond(13),
        "least": pond(15),
        "refilling": half_full | {"inflow_m3s": np.array([0, 10, 0])},
        "capped": pond(30),
        "bypass": pond(13, environmental_flow_m3s=2),
        "release": pond(16, min_release_m3s=3),
        "ramp": pond(12, max_ramp_down_m3s_per_h=2, max_ramp_up_m3s_per_h=2),
        "flood": pond(30, max_release_m3s=4),
    }
    plants = {f"{name} dam": plant(name) for name in lakes}
    plants["least dam"]["turbine"] = plants["release dam"]["turbine"] = SEVEN_UP
    plants["capped dam"]["capacity_mw"] = 5 * MW
    _, rows = scheduled(market([100, 10, 90]), lakes, plants)
    assert flows(rows["plain dam"]) == [10, 0, 3]
    assert flows(rows["least dam"]) == [8, 0, 7]  # 1,430 against 1,000 for [10, 0, 0]
    assert flows(rows["refilling dam"]) == [0, 0, 10]  # 90 at 112.5 m beats 100 at 87.5 m
    assert flows(rows["refilling dam"], "power_mw") == [0, 0, 10 * MW * 1.125]
    assert flows(rows["capped dam"]) == [5, 5, 5]
    assert flows(rows["bypass dam"]) == [7, 0, 0]
    assert flows(rows["bypass"], "environmental_m3s") == [2, 2, 2]
    assert flows(rows["release dam"]) == [10, 0, 0]
    assert flows(rows["release"], "spill_m3s") == [0, 3, 3]
    assert flows(rows["ramp dam"]) == [14 / 3, 8 / 3, 14 / 3]
    assert flows(rows["flood dam"]) == [4, 4, 4]


def test_pumps_run_only_where_the_cycle_pays_and_never_with_the_turbine():
    def lossy(efficiency):
        return IDEAL | {"efficiency": efficiency}

    full = {"curve": 100, "max_hm3": 1}
    lakes = {name: pond(0) for name in ("good", "poor", "forced", "upper")} | {"full": full}
    lakes["basin"] = {"curve": 0, "max_hm3": 1, "start_hm3": 4 * HOUR_HM3, "end_hm3": 0}
    plants = {
        "good pump": plant("good", pump=lossy(0.85)),
        "poor pump": plant("poor", pump=lossy(0.75)),
        "forced pump": plant("forced", pump=lossy(0.75), pump_below_price=81),
        "closed loop": plant("upper", pump=lossy(0.85), downstream="basin", tailwater_m=None),
        "no room": plant("full", pump=lossy(0.5)),
    }
    run, rows = scheduled(market([80, 100, 99, -10]), lakes, plants)
    assert flows(rows["good pump"], "power_mw") == [-10 * MW / 0.85, 10 * MW, 0, -10 * MW / 0.85]
    assert flows(rows["poor pump"], "pump_m3s") == [0, 0, 0, 10]
    assert flows(rows["forced pump"], "pump_m3s") == [10, 0, 0, 10]
    assert flows(rows["closed loop"], "pump_m3s") == [4, 0, 0, 4]  # all that the basin holds
    assert not (rows["no room"].pump_m3s * rows["full"].spill_m3s.to_numpy()).any()
    assert not run.notes
    assert not (rows["no room"].pump_m3s * rows["no room"].turbine_m3s).any()


def test_turbined_spilled_diverted_and_returned_water_arrives_after_its_travel_time():
    burst = np.array([16.0, 0, 0, 0])
    lakes = {
        "weir": {"curve": 100, "inflow_m3s": burst, "downstream": "fork", "travel_time_h": 1.5},
        "fork": {"downstream": "lower"},
        "lower": {"curve": 100},
    }
    lakes["weir"]["release_before_m3s"] = 2
    canal = plant("weir", downstream="lower", travel_time_h=3)
    plants = {"canal": canal, "below": plant("lower", turbine=IDEAL | {"max_flow_m3s": 50})}
    town = {"reservoir": "weir", "demand_m3s": burst / 8, "to": "lower", "return_share": 0.5}
    _, rows = scheduled(market([10] * 4), lakes, plants, {"town": town})
    assert flows(rows["weir"], "spill_m3s") == [4, 0, 0, 0]
    assert flows(rows["fork"], "upstream_m3s") == [2, 1 + 2, 2, 0]
    assert flows(rows["below"]) == [2 + 1, 3, 2, 10]


def test_a_demand_gets_its_least_share_and_more_where_shortage_costs_more_than_power_earns():
    worth = 50 * MW / HOUR_HM3
    farm = {"reservoir": "lake", "demand_m3s": 2, "min_share": 0.25}
    farms = {
        "cheap": farm | {"shortage_cost_per_hm3": 0.9 * worth},
        "dear": farm | {"shortage_cost_per_hm3": 1.1 * worth},
    }
    _, rows = scheduled(market([50, 50]), {"lake": pond(10)}, {"dam": plant()}, farms)
    assert flows(rows["cheap"], "supplied_m3s") == [0.5, 0.5]
    assert flows(rows["dear"], "supplied_m3s") == [2, 2]


def test_evaporation_follows_the_area_and_tailwater_the_whole_release():
    shrinking = {"level_m": [50, 150], "storage_hm3": [0, 40 * HOUR_HM3], "area_km2": [0, 8.64]}
    lakes = {
        "dry": {"curve": shrinking, "end_hm3": 0, "evaporation_mm_per_day": 10},
        "filling": {
            "curve": shrinking,
            "start_hm3": 0,
            "inflow_m3s": 8.1,
            "evaporation_mm_per_day": 10,
        },
        "weir": {"curve": 100, "inflow_m3s": 30},
        "trickle": {"curve": 100, "inflow_m3s": 1, "min_release_m3s": 5},
    }
    rated = plant("weir", tailwater_m={"polynomial": [0, 1]})
    n = market([10, 10])
    notes = headrace.add_river(n, lakes, {"dam": plant("dry"), "rated": rated})
    headrace.solve(n)
    rows = by_name(n)
    end = (40 - 10 - 0.5) / (1 + 1 / 80)  # 1 m³/s evaporates from the full lake
    assert rows["dry"].storage_hm3.iloc[0] == pytest.approx(end * HOUR_HM3)
    assert rows["filling"].evaporation_m3s.iloc[0] == pytest.approx(0.1, abs=1e-5)
    assert flows(rows["rated"], "gross_head_m") == [70, 70]
    assert flows(rows["trickle"], "release_m3s") == [1, 1]
    assert "more than the river brings" in notes[0].text


def test_a_river_alone_meets_a_load_exactly():
    n, load = grid(6), [3, 5, 7, 6, 4, 2.5]
    n.add("Load", "town", bus="grid", p_set=load)
    n.add("Generator", "diesel", bus="grid", p_nom=0, marginal_cost=1)
    turbine = IDEAL | {"min_flow_m3s": 1, "efficiency": {"polynomial": [0.6, 0.08, -0.005]}}
    lake = STEEP | {"end_hm3": 0, "inflow_m3s": 2}
    run, rows = scheduled(n, {"lake": lake}, {"dam": plant(turbine=turbine)})
    assert flows(rows["dam"], "power_mw") == load
    assert not run.notes


def test_a_river_beside_a_unit_that_must_be_committed():
    n = grid(3)
    n.add("Load", "town", bus="grid", p_set=[9, 12, 9])
    gas = {"p_nom": 20, "p_min_pu": 0.25, "marginal_cost": 50, "stand_by_cost": 100}
    n.add("Generator", "gas", bus="grid", committable=True, **gas)
    run, rows = scheduled(n, {"lake": pond(25 / MW)}, {"dam": plant(turbine=SEVEN_UP)})
    assert flows(rows["dam"], "power_mw") == [9, 7, 9]
    assert run.cost == pytest.approx(5 * 50 + 100)


def test_a_load_below_the_least_output_is_reported():
    n = grid(2)
    n.add("Load", "town", bus="grid", p_set=2)
    n.add("Generator", "diesel", bus="grid", p_nom=0, marginal_cost=1)
    run, _ = scheduled(n, {"lake": pond(30)}, {"dam": plant(turbine=SEVEN_UP)})
    assert "up to 2 MW" in run.notes[0].text


def test_an_iteration_that_stops_early_says_by_how_much(monkeypatch):
    monkeypatch.setattr(iteration, "MOST_ITERATIONS", 1)
    run, rows = scheduled(market([9, 9]), {"lake": STEEP | {"end_hm3": 0}}, {"dam": plant()})
    assert "did not converge in 1 of 1 windows" in run.notes[0].text
    assert "17 %" in run.notes[0].text  # planned at 150 m, run at 137.5 and 112.5 m
    assert flows(rows["dam"], "power_mw") == [13.75 * MW, 11.25 * MW]


def test_a_saved_network_has_a_constant_head_in_pypsa_and_the_true_one_in_headrace(tmp_path):
    n = market([10, 20, 5])
    headrace.add_river(n, {"lake": STEEP | {"end_hm3": 20 * HOUR_HM3}}, {"dam": plant()})
    n.export_to_netcdf(tmp_path / "river.nc")
    plain, exact = (pypsa.Network(tmp_path / "river.nc") for _ in range(2))
    plain.optimize(include_objective_constant=False, log_to_console=False)
    assert plain.objective == pytest.approx(-300 * 1.5 * MW)
    assert flows(by_name(plain)["dam"], "power_mw") == [13.75 * MW, 11.25 * MW, 0]
    assert headrace.solve(exact).cost == pytest.approx(-(10 * 13.75 + 20 * 11.25) * MW)
    assert exact.links_t.p1["dam turbine"].tolist() == pytest.approx(exact.generators_t.p["market"])
    assert exact.links.equals(plain.links)


def test_a_river_at_fault_leaves_the_network_as_it_was():
    n = market([1, 2])
    with pytest.raises(InputError, match="Did you mean `grid`"):
        headrace.add_river(n, {"lake": pond(1)}, {"dam": plant(zone="grit")})
    with pytest.raises(InputError, match=r"reservoirs\.lake\.inflow_m3s: needs a value for each"):
        headrace.add_river(n, {"lake": pond(1, inflow_m3s=np.ones(3))})
    assert list(n.buses.index) == ["grid"]
    assert not n.meta


def test_hydraulics_of_a_later_format_are_refused():
    n = market([1, 2])
    n.meta = {"headrace_hydraulics": {"format": 3}}
    with pytest.raises(InputError, match="Upgrade Headrace"):
        headrace.solve(n)
