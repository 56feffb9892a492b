"""Spillways and soft limits in a schedule. Each river of a network is a case of its own."""

import numpy as np
import pypsa
import pytest

import headrace
from headrace.errors import InputError, SolveError
from tests.river.cases import HOUR_HM3, IDEAL, MW, by_name, market, plant, pond, scheduled

# A metre holds 100 m³/s for an hour.
CURVE = {"level_m": [100, 104], "storage_hm3": [0, 400 * HOUR_HM3]}
CREST = {"level_m": [101, 104], "flow_m3s": [0, 300]}
GATES = {"level_m": [101, 102, 104], "flow_m3s": [0, 50, 50]}


def lake(start_m, **keys):
    return {"curve": CURVE, "start_level_m": start_m, "end_hm3": 0} | keys


def soft(key, value, **cost):
    return {"soft_limits": {key: {"value": value, **cost}}}


def close(found, expected):
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """At prices of 10, 10, 100 and 10, after the network has been saved and read again."""
    lakes = {
        "crest": lake(102, spillway={"crest": CREST}),
        "dry": lake(101, spillway={"crest": CREST, "gates": GATES}, downstream="weir"),
        "weir": {"curve": 100},
        "flood": lake(104, spillway={"gates": GATES}, **soft("max_level_m", 101)),
        "no spillway": lake(100.25, max_spill_m3s=0, **soft("max_level_m", 100)),
        "cheap": pond(10, **soft("min_release_m3s", 2, cost_per_hm3=80 * MW / HOUR_HM3)),
        "dear": pond(10, **soft("min_release_m3s", 2, cost_per_hm3=95 * MW / HOUR_HM3)),
        "ramp": pond(10, **soft("max_ramp_up_m3s_per_h", 4, cost_per_m3s=10)),
        "low": pond(10, **soft("min_hm3", 6 * HOUR_HM3, cost_per_hm3_h=60 * MW / HOUR_HM3)),
        "cap": pond(10, **soft("max_release_m3s", 7)),
    }
    with_plants = ("weir", "no spillway", "cheap", "dear", "ramp", "low", "cap")
    n, file = market([10, 10, 100, 10]), tmp_path_factory.mktemp("outlets") / "river.nc"
    headrace.add_river(n, lakes, {f"{name} plant": plant(name) for name in with_plants})
    n.export_to_netcdf(file)
    run = headrace.solve(n := pypsa.Network(file), method="perfect")
    return run, by_name(n)


def test_a_crest_spills_its_rating_and_no_outlet_spills_below_its_sill(solved):
    _, rows = solved
    close(rows["crest"].spill_m3s, [50, 25, 12.5, 6.25])  # q = 100 (h - q / 100) halves h
    close(rows["dry"].spill_m3s, 0)  # though the plant below could sell that water


def test_a_lake_above_its_flood_limit_is_drawn_down_as_fast_as_its_outlets_allow(solved):
    run, rows = solved
    close(rows["flood"].level_m, [103.5, 103, 102.5, 102])
    close(rows["no spillway"].turbine_m3s, [10, 10, 5, 0])  # not in the dearest hour
    own = rows["breaches"].query("reservoir == 'flood'")
    close(own.breach, np.array([250, 200, 150, 100]) * HOUR_HM3)
    assert not own.cost.any()
    wanted = "reservoirs.flood.soft_limits: the highest level is broken for 4 h, by up to 0.9 hm3"
    assert any(wanted in note.text for note in run.notes)


def test_a_limit_is_broken_only_where_that_earns_more_than_it_costs(solved):
    _, rows = solved
    close(rows["cheap"].release_m3s, [0, 0, 10, 0])  # the dearest hour pays 90 more
    close(rows["dear"].release_m3s, [2, 2, 4, 2])
    close(rows["ramp"].release_m3s, [0, 0, 10, 0])
    close(rows["low"].release_m3s, [0, 0, 4, 0])  # two hours below it cost 120, and earn 100
    close(rows["cap"].release_m3s.iloc[2], 7)
    costs = rows["breaches"].groupby("reservoir").cost.sum()
    assert costs[costs > 0].to_dict() == pytest.approx({"cheap": 3 * 2 * 80 * MW, "ramp": 6 * 10})


def test_the_cost_holds_the_priced_breaches_and_no_others(solved):
    run, rows = solved
    power_mw = sum(own.power_mw.to_numpy() for name, own in rows.items() if "plant" in name)
    assert run.cost == pytest.approx(480 * MW + 60 - power_mw @ [10, 10, 100, 10])


def test_a_full_lake_pumps_or_spills_but_not_both():
    room = {"curve": 100, "max_hm3": 1, "start_hm3": 1 - 15 * HOUR_HM3}
    lakes = {"lake": room | {"max_spill_m3s": 10}, "full": {"curve": 100, "max_hm3": 1}}
    plants = {f"{name} plant": plant(name, pump=IDEAL) for name in lakes}
    lakes["forced"] = lakes["full"]
    plants["forced plant"] = plant("forced", pump=IDEAL, pump_below_price=-45)
    run, rows = scheduled(market([-50, -40, -30, -60]), lakes, plants)
    close(rows["lake plant"].pump_m3s, [10, 5, 0, 10])  # the least paid hour makes room
    close(rows["lake"].spill_m3s, [0, 0, 10, 0])
    close(rows["full plant"].pump_m3s, [0, 10, 10, 10])
    close(rows["full"].spill_m3s.iloc[1:], 0)
    close(rows["forced plant"].pump_m3s.iloc[[0, 3]], 10)
    assert "pumped while the same lake spills" in run.notes[0].text


@pytest.mark.slow
def test_a_flood_over_several_windows_keeps_the_ratings_with_single_units():
    hours = np.arange(24 * 12)
    inflow_m3s = 6 + 120 * np.exp(-(((hours - 130) / 12) ** 2))
    spillway = {"crest": {"level_m": [102, 103, 104], "flow_m3s": [0, 30, 90]}, "gates": GATES}
    lakes = {"lake": lake(101, inflow_m3s=inflow_m3s, spillway=spillway, downstream="weir")}
    lakes["weir"] = {"curve": 0}
    units = IDEAL | {"min_flow_m3s": 4, "start_up_cost": 50, "min_up_h": 3}
    plants = {
        "high": plant(turbine=units),
        "low": plant("weir", tailwater_m=-50, turbine=IDEAL | {"max_flow_m3s": 60}),
    }
    n = market(50 + 40 * np.sin(hours * np.pi / 12))
    run, rows = scheduled(n, lakes, plants, method="three_step")
    level_m, spill_m3s = rows["lake"].level_m, rows["lake"].spill_m3s
    crest_m3s = np.interp(level_m, [102, 103, 104], [0, 30, 90])
    gates_m3s = np.interp(level_m, *GATES.values())
    assert len(run.windows) > 1
    assert level_m.max() > 103
    close(spill_m3s.clip(crest_m3s, crest_m3s + gates_m3s), spill_m3s)


@pytest.mark.slow
def test_a_release_that_the_spillway_cannot_give_is_blamed_on_it_or_on_that_release():
    lakes = {"lake": lake(101, spillway={"crest": CREST}, min_release_m3s=5)}
    with pytest.raises(SolveError, match=r"lake\.(spillway|min_release_m3s) cannot be kept"):
        scheduled(market([10, 10]), lakes, {})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spillway": {"crest": CREST | {"flow_m3s": [5, 300]}}}, "begins with 5 m3/s at 101 m"),
        ({"spillway": {"gates": GATES | {"flow_m3s": [0, 50, 40]}}}, "is 40 m3/s at 104 m"),
        ({"spillway": {"gates": GATES | {"flow_m3s": [9, 50, 50]}}}, "levels down to 100 m"),
        ({"spillway": {"gates": GATES | {"level_m": [101, 103, 102]}}}, "103 is followed by 102"),
        ({"spillway": {"crest": CREST | {"level_m": [101, 103]}}}, "ends at 103 m, .* to 104 m"),
        ({"spillway": {"crest": CREST | {"level_m": [1, 104]}}}, "spills at 100 m"),
        ({"spillway": {"crest": CREST}, "max_level_m": 101}, "needs room above it"),
        ({"spillway": {"gates": 5}, "curve": 100}, "level rises with its storage"),
        ({"spillway": {}}, "give `crest`, `gates` or both"),
        ({"max_level_m": 102, "start_level_m": 103}, "belongs under `soft_limits`"),
        (soft("min_release_m3s", 9) | {"max_release_m3s": 5}, "least release, 9 m3/s, is above"),
        (soft("max_ramp_up_m3s_per_h", -1), r"max_ramp_up_m3s_per_h\.value: is -1"),
    ],
)
def test_a_bad_rating_or_limit_is_named_with_its_point(keys, message):
    with pytest.raises(InputError, match=message):
        headrace.add_river(market([1, 1]), {"lake": {"curve": CURVE} | keys})
