import math

import numpy as np
import pytest
import shapely
import xarray as xr

from headrace.errors import InputError

BY_HOUR = np.array([3.0, 6, 9, 12])[:, None, None]
RISING_MW = [0.3, 0.6, 0.9, 1.2]
NEW, CUTOUT, MERRA = (
    ("valid_time", "latitude", "longitude"),
    ("time", "y", "x"),
    ("time", "lat", "lon"),
)


def test_old_era5_is_packed_and_splits_preliminary_values_off(power, grid, saved):
    data = grid(u100=0.6 * BY_HOUR, v100=0.8 * BY_HOUR)
    early = data.time < data.time[2]
    data = xr.concat([data.where(early), data.where(~early)], "expver").assign_coords(expver=[1, 5])
    packed = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}
    path = saved(data, encoding=dict.fromkeys(data, packed), format="NETCDF3_64BIT")
    assert power(weather=path) == pytest.approx(RISING_MW)


def test_new_era5(power, grid, saved):
    data = grid(NEW, u100=BY_HOUR, v100=0)
    data = data.assign_coords(number=0, expver=("valid_time", ["0001"] * 4))
    assert power(weather=saved(data)) == pytest.approx(RISING_MW)


def test_era5_of_a_single_point(power, grid, saved):
    data = grid(NEW, u100=BY_HOUR, v100=0).sel(latitude=50, longitude=10)
    assert power(weather=saved(data)) == pytest.approx(RISING_MW)


def test_merra_2_means_belong_to_the_hour_around_their_stamp(power, grid, saved):
    path = saved(grid(MERRA, start="2020-01-01 00:30", U50M=0, V50M=-BY_HOUR))
    assert power(weather=path, hub_height_m=50) == pytest.approx(RISING_MW)


def test_a_folder_may_be_split_by_time_and_by_variable(power, grid, saved, tmp_path):
    data = grid(u100=BY_HOUR, v100=0)
    saved(data[["u100"]].isel(time=[2, 3]), "era5/a.nc")
    saved(data[["u100"]].isel(time=[0, 1, 2]), "era5/b.nc")
    saved(data[["v100"]], "era5/c.nc")
    assert power(weather=tmp_path / "era5") == pytest.approx(RISING_MW)


def test_nearest_cell_west_of_greenwich_on_a_grid_from_0_to_360(power, grid, saved):
    path = saved(grid(lon=(0, 0.25, 359.5, 359.75), u100=[[1, 2, 3, 4], [5, 6, 7, 8]], v100=0))
    assert power(weather=path, location={"lat": 50.1, "lon": -0.3}) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("values", "keys", "hub_ms"),
    [
        ({"fsr": 1}, {}, 10 * math.log(150) / math.log(100)),
        ({"fsr": 1}, {"roughness_m": 0.01}, 10 * math.log(15000) / math.log(10000)),
        ({"fsr": 1}, {"shear_exponent": 0.2}, 10 * 1.5**0.2),
        ({"u10": 5, "v10": 0}, {"shear": "power_law"}, 10 * 1.5 ** math.log10(2)),
        ({"wnd_shear_exp": 0.3}, {}, 10 * 1.5**0.3),
    ],
)
def test_shear_from_the_weather_or_the_study(power, grid, saved, values, keys, hub_ms):
    path = saved(grid(u100=10, v100=0, **values))
    assert power(weather=path, hub_height_m=150, **keys) == pytest.approx(hub_ms / 10)


@pytest.mark.parametrize(
    ("period", "expected_mw"),
    [
        ({"step": "2h"}, [0.45, 1.05]),
        ({"end": "2020-01-01 01:30", "step": "30min"}, [0.3, 0.3, 0.6]),
        (
            {"start": "2020-01-01 04:00", "end": "2020-01-01 06:00", "timezone": "Europe/Istanbul"},
            [0.6, 0.9],
        ),
        (
            {"start": "2020-01-01 06:00", "end": "2020-01-01 07:00", "timezone": "Asia/Kolkata"},
            [0.45],
        ),
    ],
)
def test_weather_in_utc_is_put_on_the_studys_steps(power, grid, saved, period, expected_mw):
    path = saved(grid(CUTOUT, wnd100m=BY_HOUR))
    assert power(weather=path, **period) == pytest.approx(expected_mw)


def test_a_study_without_a_zone_is_told_that_it_is_taken_as_utc(power, grid, saved, inputs):
    power(weather=saved(grid(CUTOUT, wnd100m=5)), timezone=None)
    assert any("UTC" in note.text for note in inputs.notes)


@pytest.mark.parametrize(
    ("file", "crs"), [("a.geojson", 4326), ("a.shp", 3035), ("a.gpkg", 32632), ("a.fgb", 3857)]
)
def test_a_region_weighs_each_cells_power_by_area(power, grid, saved, shapes, file, crs):
    path = saved(grid(CUTOUT, wnd100m=[10, 30]))  # the eastern cells are in a storm
    region = shapes(file, crs, farm=(9.975, 49.9, 10.175, 50.3), other=(0, 40, 1, 41))
    found = power(weather=path, region={"file": region, "where": {"name": "farm"}})
    assert found == pytest.approx(0.75, rel=1e-4)


def test_northern_cells_are_smaller(power, grid, saved, shapes):
    path = saved(grid(CUTOUT, lat=(15, 45), lon=(0, 30), wnd100m=[[10], [0]]))
    share = math.sin(math.radians(30)) / math.sin(math.radians(60))
    found = power(weather=path, region=shapes(farm=(0, 0, 1, 60)))
    assert found == pytest.approx(share, rel=0.005)  # the Earth is not quite a sphere


def test_a_file_of_points_puts_an_equal_share_on_each(power, grid, saved, shapes):
    points = {name: shapely.Point(x, 50) for name, x in zip("abc", (10, 10.01, 10.3), strict=True)}
    found = power(weather=saved(grid(CUTOUT, wnd100m=[6, 12])), region=shapes(**points))
    assert found == pytest.approx(0.8)


def test_long_records_are_converted_in_blocks(power, grid, saved, monkeypatch):
    monkeypatch.setattr("headrace.wind.weather._VALUES_IN_MEMORY", 3)
    assert power(weather=saved(grid(CUTOUT, wnd100m=BY_HOUR))) == pytest.approx(RISING_MW)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"location": {"lat": 50.4, "lon": 10}}, r"hill\.location.*outside.*lat 49.875 to 50.375"),
        ({"end": "2020-01-01 05:00"}, r"hill\.weather.*runs from 2020-01-01 00:00 to .* 04:00 UTC"),
        ({"timezone": "Europe/Berlin"}, "needs 2019-12-31 23:00"),
    ],
)
def test_a_farm_outside_the_weather(power, grid, saved, keys, message):
    with pytest.raises(InputError, match=message):
        power(weather=saved(grid(CUTOUT, wnd100m=5)), **keys)


@pytest.mark.parametrize(("west", "share"), [(9.625, "50"), (9.125, "100")])
def test_a_region_outside_the_weather(power, grid, saved, shapes, west, share):
    with pytest.raises(InputError, match=f"{share} % of the region"):
        power(weather=saved(grid(CUTOUT, wnd100m=5)), region=shapes(a=(west, 50, west + 0.5, 50.1)))


def test_a_missing_hour_is_not_bridged(power, grid, saved):
    with pytest.raises(InputError, match="first at 2020-01-01 02:00"):
        power(weather=saved(grid(CUTOUT, wnd100m=5).isel(time=[0, 1, 3])))


def test_files_that_are_not_weather(power, grid, saved, tmp_path):
    (tmp_path / "zipped.nc").write_bytes(b"PK\x03\x04")
    (tmp_path / "empty").mkdir()
    for weather, message in [
        (tmp_path / "absent.nc", "does not exist"),
        (tmp_path / "zipped.nc", "unpack it"),
        (tmp_path / "empty", "no netCDF file"),
        ({"era5": tmp_path / "absent.nc"}, "not been downloaded"),
        (saved(grid(t2m=280), "heat.nc"), "no wind among t2m"),
        (saved(xr.Dataset({"a": ("b", [1])}), "other.nc"), "no regular grid"),
        ([tmp_path / "heat.nc", saved(grid(lon=(1, 2), t2m=1), "b.nc")], "different grids"),
    ]:
        with pytest.raises(InputError, match=message):
            power(weather=weather)


def test_files_that_are_not_a_region(power, grid, saved, shapes, tmp_path):
    weather, path = saved(grid(CUTOUT, wnd100m=5)), shapes("a.shp", farm=(10, 50, 10.1, 50.1))
    path.with_suffix(".prj").unlink()
    (tmp_path / "words.txt").write_text("no shapes")
    for region, message in [
        (path, "Set `crs`"),
        ({"file": path, "crs": "nonsense"}, "unknown"),
        ({"file": path, "where": {"name": "farn"}}, "Did you mean `farm`"),
        ({"file": path, "where": {"nam": "farm"}}, "Did you mean `name`"),
        ({"file": path, "layer": "b"}, "set `layer`"),
        (tmp_path / "words.txt", "cannot be read as shapes"),
        (shapes(road=shapely.LineString([(10, 50), (10.1, 50)])), "polygons or points"),
    ]:
        with pytest.raises(InputError, match=message):
            power(weather=weather, region=region)
    assert power(weather=weather, region={"file": path, "crs": "EPSG:4326"}) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("low", "high", "attrs"),
    [("50M", "250", {}), ("50m", "200", {}), ("50", "850", {}), ("50", "200", "wind_at_200_hPa")],
)
def test_wind_on_pressure_levels_is_not_wind_at_a_height(power, grid, saved, low, high, attrs):
    data = grid(**{f"U{low}": 6, f"V{low}": 8, f"U{high}": 19, f"V{high}": 0})
    for axis in "UV":
        data[axis + high].attrs["long_name"] = attrs or ""
    got = power(weather=saved(data), hub_height_m=200, shear_exponent=0.25)
    assert got == pytest.approx([2**0.5] * 4)


@pytest.mark.parametrize(
    ("axis", "message"),
    [("number", "3 ensemble members.*`reanalysis`"), ("pressure_level", "3 values along")],
)
def test_several_values_for_a_place_and_time_are_refused(power, grid, saved, axis, message):
    data = grid(u100=6, v100=8)
    with pytest.raises(InputError, match=f"hill.weather: `u100` has {message}"):
        power(weather=saved(data.expand_dims({axis: 3})))
    assert power(weather=saved(data.expand_dims({axis: 1}), "one.nc")) == pytest.approx([1] * 4)


def test_wind_is_taken_in_the_unit_that_the_file_states(power, grid, saved):
    def stating(unit):
        data = grid(wnd100m=18)
        data["wnd100m"].attrs["units"] = unit
        return saved(data, f"{len(unit)}.nc")

    assert power(weather=stating("km/h")) == pytest.approx([0.5] * 4)
    assert power(weather=stating("m s**-1")) == pytest.approx([1.8] * 4)
    with pytest.raises(InputError, match="is in `Beaufort`"):
        power(weather=stating("Beaufort"))
