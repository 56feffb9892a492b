import numpy as np
import pytest

from headrace.errors import InputError
from headrace.river_inputs import load_river
from headrace.study.schema import Study

UPPER, WHOLE, BELOW = (10, 50, 10.1, 50.2), (10, 50, 10.3, 50.2), (10.1, 50, 10.3, 50.2)
HOURS_IN_2021 = 8760


@pytest.fixture
def volumes(grid, saved, shapes, inputs):
    """Local inflow in hm³ by reservoir and step, for catchments given as (box, keys)."""

    def of(weather=None, end="2022-01-01", step="MS", linked=True, **catchments):
        weather = grid(start="2021", steps=HOURS_IN_2021, ro=1e-4) if weather is None else weather
        path, regions = saved(weather), shapes(**{key: box for key, (box, _) in catchments.items()})
        names, reservoirs = [*catchments, None], {}
        for place, (name, (_, keys)) in reversed(list(enumerate(catchments.items()))):
            region = {"file": regions, "where": {"name": name}}
            reservoirs[name] = {
                "catchment": {"weather": path, "region": region, **keys},
                "downstream": names[place + 1] if linked else None,
            }
        period = {"start": "2021-01-01", "end": end}
        study = Study(kind="dispatch", period=period, timezone="UTC", reservoirs=reservoirs)
        timeline = study.timeline(step)
        river = load_river(study, inputs, timeline)
        return {lake.name: lake.inflow_m3s * timeline.hours * 0.0036 for lake in river.reservoirs}

    return of


def test_unscaled_runoff_is_depth_times_area(volumes, inputs):
    area_km2 = 22.246 * 7.155  # 0.2° by 0.1° at 50.1° N
    assert volumes(top=(UPPER, {}))["top"].sum() == pytest.approx(0.876 * area_km2, rel=1e-3)
    assert any("not scaled" in note.text for note in inputs.notes)


def test_a_cascade_gets_its_whole_basins_water_once(volumes):
    alone = volumes(low=(WHOLE, {}))["low"]
    cascade = volumes(top=(UPPER, {}), low=(WHOLE, {}))
    assert cascade["top"] == pytest.approx(alone / 3)
    assert cascade["top"] + cascade["low"] == pytest.approx(alone)


@pytest.mark.parametrize(("low", "expected_hm3"), [(WHOLE, 400), (BELOW, 500), (UPPER, 400)])
def test_annual_volume_is_that_of_the_whole_region(volumes, low, expected_hm3):
    found = volumes(top=(UPPER, {"annual_hm3": 100}), low=(low, {"annual_hm3": 500}))
    assert found["top"].sum() == pytest.approx(100)
    assert found["low"].sum() == pytest.approx(expected_hm3)


def test_three_dams_add_up_to_the_lowest_ones_volume(volumes):
    boxes = {"a": UPPER, "b": (10, 50, 10.2, 50.2), "c": WHOLE}
    annual = {"a": 100, "b": 250, "c": 300}
    found = volumes(**{name: (boxes[name], {"annual_hm3": annual[name]}) for name in boxes})
    assert [found[name].sum() for name in boxes] == pytest.approx([100, 150, 50])


def test_a_pond_with_no_land_of_its_own_gets_no_inflow(volumes):
    assert not volumes(top=(UPPER, {}), pond=(UPPER, {}))["pond"].any()


def test_a_dry_year_stays_dry_and_a_part_year_is_not_counted(volumes, grid):
    depth = np.repeat([1, 3, 50], [HOURS_IN_2021, HOURS_IN_2021, 2000])[:, None, None] * 1e-5
    weather = grid(start="2021", steps=len(depth), ro=depth)
    assert volumes(weather, top=(UPPER, {"annual_hm3": 100}))["top"].sum() == pytest.approx(50)


def test_less_than_a_year_of_weather_gets_a_warning(volumes, grid, inputs):
    weather = grid(start="2021", steps=24, ro=1e-4)
    found = volumes(weather, "2021-01-02", "D", top=(UPPER, {"annual_hm3": 365.25}))
    assert found["top"] == pytest.approx(1)
    assert any(note.level == "warning" and "whole year" in note.text for note in inputs.notes)


def test_smoothing_delays_a_flood_by_its_days_and_keeps_its_volume(volumes, grid):
    depth = np.eye(1, HOURS_IN_2021, 1000).reshape(-1, 1, 1) * 0.01
    weather = grid(start="2021", steps=HOURS_IN_2021, ro=depth)
    flood = volumes(weather, step="h", top=(UPPER, {"annual_hm3": 9, "smoothing_days": 2}))["top"]
    assert flood.sum() == pytest.approx(9)
    assert np.average(np.arange(HOURS_IN_2021), weights=flood) == pytest.approx(1000 + 48)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"top": (UPPER, {"annual_hm3": 9}), "low": (WHOLE, {"annual_hm3": 8})}, "less than the 9"),
        ({"top": (WHOLE, {}), "low": (UPPER, {})}, "swapped"),
        ({"a": (UPPER, {}), "b": (WHOLE, {}), "linked": False}, "same water would enter both"),
        ({"top": ((9, 50, 10.1, 50.1), {})}, "outside the weather"),
        ({"top": (UPPER, {}), "end": "2022-02-01"}, "the period needs"),
    ],
)
def test_catchments_that_cannot_be_right(volumes, keys, message):
    with pytest.raises(InputError, match=message):
        volumes(**keys)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"t2m": 280}, "no runoff"),
        ({"ro": 1e-3, "freq": "D"}, "hourly runoff"),
        ({"ro": ((np.arange(96) - 1) % 24 + 1)[:, None, None] * 1e-5}, "ERA5-Land"),
    ],
)
def test_weather_without_hourly_runoff(volumes, grid, values, message):
    with pytest.raises(InputError, match=message):
        volumes(grid(start="2021", steps=96, **values), "2021-01-02", "h", top=(UPPER, {}))
