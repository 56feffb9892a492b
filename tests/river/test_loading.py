import numpy as np
import pytest

import headrace
from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.schema import Study
from tests.river.cases import IDEAL, plant

LAKE = {"curve": {"level_m": [90, 100], "storage_hm3": [0, 50], "area_km2": [4, 6]}}


def load(reservoirs, plants=None, step="MS", inputs=None, **sections):
    period = {"start": "2030-01-01", "end": "2030-03-01"}
    study = Study(
        kind="dispatch", period=period, reservoirs=reservoirs, plants=plants or {}, **sections
    )
    return load_river(study, inputs or Inputs(), study.timeline(step))


def test_reservoirs_are_ordered_from_the_top_and_routes_default_to_each_other():
    river = load(
        {"sea": {"curve": 0}, "fork": {"downstream": "sea"}, "lake": LAKE},
        {"dam": plant(downstream="fork", travel_time_h=3)},
    )
    assert [r.name for r in river.reservoirs] == ["lake", "fork", "sea"]
    assert (river.reservoirs[0].downstream, river.reservoirs[0].travel_time_h) == (1, 3)
    assert river.plants[0].on_river


def test_limits_default_to_the_curve_and_may_be_levels_that_vary():
    (lake,) = load({"lake": LAKE | {"max_level_m": {"monthly": [98, 95] + [100] * 10}}}).reservoirs
    assert lake.min_hm3.tolist() == [0, 0]
    assert lake.max_hm3 == pytest.approx([40, 25])
    assert lake.start_hm3 == pytest.approx(40)


def test_a_negative_local_inflow_is_reported_and_comes_off_further_down():
    inputs = Inputs()
    river = load(
        {
            "a": {"natural_flow_m3s": 10, "downstream": "b"},
            "b": {"natural_flow_m3s": {"monthly": [8] + [14] * 11}, "downstream": "c"},
            "c": {"natural_flow_m3s": 20},
        },
        inputs=inputs,
    )
    np.testing.assert_allclose(
        [r.inflow_m3s for r in river.reservoirs], [[10, 10], [0, 4], [10, 6]]
    )
    assert "in 1 of 2 steps" in inputs.notes[0].text


def test_a_flood_wave_that_travels_is_no_local_inflow(tmp_path):
    wave = 10 + 5 * np.sin(np.arange(61))
    days = np.arange("2030-01-01", "2030-03-01", dtype="datetime64[D]")
    rows = (f"{day},{wave[i + 2]},{wave[i] + 1}" for i, day in enumerate(days))
    (file := tmp_path / "flow.csv").write_text("\n".join(["date,upper,lower", *rows]))
    upper, lower = ({"file": file, "column": name} for name in ("upper", "lower"))
    above = {"natural_flow_m3s": upper, "downstream": "b", "travel_time_h": 48}
    river = load({"a": above, "b": {"natural_flow_m3s": lower}}, step="D")
    assert river.reservoirs[1].inflow_m3s[2:] == pytest.approx(1)


def test_a_gauge_is_moved_by_the_ratio_of_areas():
    gauge = {"flow_m3s": 10, "drainage_area_km2": 400}
    (lake,) = load({"lake": {"gauge": gauge, "drainage_area_km2": 500}}).reservoirs
    assert lake.inflow_m3s == pytest.approx(12.5)


def test_evaporation_is_the_depth_of_a_step_whichever_way_it_is_given():
    pan = LAKE | {"evaporation_mm_per_day": 5, "pan_coefficient": 0.8}
    first, second = load({"a": pan, "b": LAKE | {"evaporation_mm_per_month": 100}}).reservoirs
    assert first.evaporation_mm == pytest.approx([31 * 4, 28 * 4])
    assert second.evaporation_mm == pytest.approx([100, 100])


@pytest.mark.parametrize(
    "efficiency",
    [
        0.75,
        [[0, 0.5], [10, 1]],
        {"flow_m3s": [0, 10], "efficiency": [0.5, 1]},
        {"flow_pu": [0, 1], "value": [0.5, 1]},
        {"polynomial": [0.5, 0.05]},
        {"polynomial": [0.5, 0.5], "of": "flow_pu"},
    ],
)
def test_every_form_of_a_curve(efficiency):
    river = load({"lake": LAKE}, {"dam": plant(turbine=IDEAL | {"efficiency": efficiency})})
    assert river.plants[0].powerhouse.turbines[0].efficiency(5) == pytest.approx(0.75)


def test_a_curve_from_a_long_table_in_feet(tmp_path):
    (file := tmp_path / "curves.csv").write_text("dam,Level (ft),hm3\nx,1,1\na,100,0\na,200,50\n")
    curve = {"file": file, "rows": {"dam": "a"}, "level_m": "Level (ft)", "storage_hm3": "hm3"}
    assert load({"a": {"curve": curve}}).reservoirs[0].lake.level_m(50) == pytest.approx(60.96)


@pytest.mark.parametrize(
    ("lake", "dam", "message"),
    [
        ({"downstream": "lake"}, {}, "loop, lake -> lake"),
        ({}, {"reservoir": "lak"}, "plants.dam.reservoir.*Did you mean `lake`"),
        ({"downstream": "dam"}, {}, "That is a plant"),
        ({"start_hm3": 60}, {}, "start_hm3: 60 hm3 is outside the limits"),
        ({"max_level_m": 120}, {}, "beyond `curve`"),
        ({"min_release_m3s": 9, "max_release_m3s": 5}, {}, "is above `max_release_m3s`"),
        ({"curve": {"polynomial": [90, 1]}}, {}, "size is unknown"),
        ({"curve": {"polynomial": [90, -1]}, "max_hm3": 5}, {}, "level falls"),
        ({"curve": {"level_m": [1, 3, 2], "storage_hm3": [1, 2, 3]}}, {}, "must rise"),
        ({"curve": 100, "evaporation_mm_per_day": 3}, {}, "needs the lake's area"),
        ({"curve": None}, {}, "has no level"),
        ({}, {"tailwater_m": None}, "tailwater_m: missing"),
        ({}, {"tailwater_m": 150}, "there is no head"),
        ({}, {"turbine": IDEAL | {"efficiency": 90}}, "0.9, not 90"),
        ({}, {"turbine": IDEAL | {"min_flow_m3s": 5, "max_mw": 1}}, "more than the MW cap"),
    ],
)
def test_a_fault_is_named(lake, dam, message):
    with pytest.raises(InputError, match=message):
        load({"lake": LAKE | lake}, {"dam": plant() | dam})


def study_with(tmp_path, text, **tables):
    for name, table in tables.items():
        (tmp_path / f"{name}.csv").write_text(table)
    (file := tmp_path / "study.yaml").write_text(f"kind: dispatch\n{text}")
    return headrace.load_study(file).scenarios


def test_sections_come_from_tables_and_scenarios_change_their_rows(tmp_path):
    scenarios = study_with(
        tmp_path,
        """
reservoirs: lakes.csv
plants:
  file: plants.csv
  columns: {name: plant, turbine.1.max_flow_m3s: big, turbine.2.max_flow_m3s: small,
            turbine.1.efficiency: eta, turbine.2.efficiency: eta}
  defaults: {reservoir: "{name}", zone: "NO"}
  "7": {tailwater_m: 3}
scenarios: {base: {}, low: {reservoirs: {"7": {max_hm3: 4}}}}
""",
        lakes='name;curve.polynomial;max_hm3;downstream\n7;"[90, 1]";5,5;sea\nsea;;;\n',
        plants="plant,big,small,eta,owner\n7,30,10,0.9,someone\n",
    )
    lake, dam = scenarios["base"].reservoirs["7"], scenarios["base"].plants["7"]
    assert (lake.curve.polynomial, lake.max_hm3, lake.downstream) == ([90, 1], 5.5, "sea")
    assert (dam.reservoir, dam.zone, dam.tailwater_m) == ("7", "NO", 3)
    assert [units.max_flow_m3s for units in dam.turbine] == [30, 10]
    assert scenarios["low"].reservoirs["7"].max_hm3 == 4
    assert set(scenarios["low"].reservoirs) == {"7", "sea"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,max_hm\na,1\n", "Did you mean `max_hm3`"),
        ("lake,max_hm3\na,1\n", "has no column `name`"),
        ("name,max_hm3\na,1\na,2\n", "row 3: the name `a`"),
        ("name,curve.polynomial,max_hm3\na,[1, 2],5\n", "row 2: has 4 fields.*Quote"),
        ("name,max_hm3\na,much\n", "reservoirs.a.max_hm3"),
    ],
)
def test_a_fault_in_a_table_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        study_with(tmp_path, "reservoirs: lakes.csv", lakes=table)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"tailwater_m": {"polynomial": [50, 1, -0.2]}}, "falls with the flow"),
        ({"tailwater_m": 40}, "counts twice"),
        ({"tailwater_m": 60, "pump": IDEAL}, "the pumps lift from here"),
    ],
)
def test_a_doubtful_tailwater_is_pointed_out(keys, warning):
    inputs = Inputs()
    load(
        {"lake": LAKE, "low": {"curve": 50}},
        {"dam": plant(downstream="low", **keys)},
        inputs=inputs,
    )
    assert [warning in note.text for note in inputs.notes] == [True]
