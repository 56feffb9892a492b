import atlite
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import headrace
from headrace.errors import InputError
from headrace.study.weather import Catchment
from headrace.timeline import Timeline
from headrace.wind import local_inflows_m3s

V112 = {"turbine": "Vestas_V112_3MW"}
PORTUGAL_DAY = {"start": "2019-05-02", "end": "2019-05-03"}


@pytest.fixture
def cutout(data):
    return atlite.Cutout(data / "europe/cutouts/atlite_portugal_2019-05-02.nc")


@pytest.fixture
def portugal(data):
    file = data / "europe/cutouts/europe_countries_naturalearth_110m.geojson"
    return {"file": file, "where": {"name": "Portugal"}}


def atlites_areas_m2(cutout, region):
    shape = gpd.read_file(region["file"]).query("name == 'Portugal'").geometry
    return cutout.indicatormatrix(shape).toarray() * cutout.area(crs=3035).to_numpy().ravel()


@pytest.mark.slow
def test_berlin_study_meets_the_reference(studies, tmp_path):
    results = headrace.run_study(studies / "berlin-wind.yaml", tmp_path, report=False)
    assert results.scenarios["base"].summary["wind_mwh"] == pytest.approx(64_643, rel=0.005)


def test_portugal_agrees_with_atlites_own_aggregation(power, cutout, portugal):
    areas = atlites_areas_m2(cutout, portugal)
    expected = cutout.wind(
        **V112, matrix=areas / areas.sum(), add_cutout_windspeed=True, aggregate_time=None
    )
    found = power(**PORTUGAL_DAY, **V112, weather=cutout.path, region=portugal)
    assert found == pytest.approx(3.06 * expected.to_numpy().ravel(), rel=1e-3)


def test_portugals_runoff_agrees_with_atlite(cutout, portugal, inputs):
    areas = atlites_areas_m2(cutout, portugal)
    expected = cutout.runoff(matrix=areas, weight_with_height=False, aggregate_time=None) / 3600
    catchments = {"lake": Catchment(weather=cutout.path, region=portugal)}
    found = local_inflows_m3s(catchments, {}, Timeline.spanning(**PORTUGAL_DAY, step="h"), inputs)
    assert found["lake"] == pytest.approx(expected.to_numpy().ravel(), rel=1e-3)


def test_merra_2_by_the_thesis(power, data):
    files = sorted((data / "turkey/raw").glob("MERRA2*"))
    site = xr.concat([xr.load_dataset(file) for file in files], "time").sel(lat=42, lon=-106.25)
    speed = np.hypot(site["U50M"], site["V50M"]).to_numpy()
    hub_ms = speed * 2 ** ((0.37 - 0.088 * np.log(speed)) / (1 - 0.088 * np.log(5)))
    found = power(end="2020-01-04", weather=files, location={"lat": 42.1, "lon": -106.3})
    assert found == pytest.approx(np.where(hub_ms > 25, 0, np.minimum(hub_ms / 10, 2)), rel=1e-5)


def test_turkish_mast_runs_once_its_gaps_are_filled(power, data, inputs):
    file = data / "turkey/clean/wind_speed_hourly_scada_2018.csv"
    series, year = {"file": file, "column": "wind_speed_m_per_s"}, ("2018", "2019", "h", None)
    with pytest.raises(InputError, match="fill"):
        power(*year, speed_ms=series)
    found = power(*year, speed_ms=series | {"fill": "linear"})
    speed = pd.read_csv(file)["wind_speed_m_per_s"].interpolate()
    assert found == pytest.approx(np.where(speed > 25, 0, np.minimum(speed / 10, 2)))
    assert any("321" in note.text for note in inputs.notes)


def test_raw_ten_minute_mast_gives_nearly_the_energy_of_its_hourly_means(power, data):
    raw = {"file": data / "turkey/raw/T1.csv", "column": "Wind Speed (m/s)", "fill": "linear"}
    hourly = {"file": data / "turkey/clean/wind_speed_hourly_scada_2018.csv", "fill": "linear"}
    hourly["column"] = "wind_speed_m_per_s"
    fine, coarse = (power("2018", "2019", "h", None, **V112, speed_ms=it) for it in (raw, hourly))
    assert fine.sum() == pytest.approx(coarse.sum(), rel=0.01)
    assert np.abs(fine - coarse).max() > 0.1
