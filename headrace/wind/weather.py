"""Cutouts, ERA5 and MERRA-2 files, seen as one grid with atlite's names."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from headrace.errors import InputError
from headrace.readers.conversion import known_unit
from headrace.readers.units import parse_unit
from headrace.study.weather import Era5Download, Weather
from headrace.timeline import Timeline
from headrace.wind.cells import Cells, Grid

_SUFFIXES = (".nc", ".nc4", ".netcdf")
_NAMES = {
    "longitude": "x",
    "lon": "x",
    "latitude": "y",
    "lat": "y",
    "valid_time": "time",
    "fsr": "roughness",
    "ro": "runoff",
}
_COMPONENT = re.compile(r"([uv])(\d+)(m?)", re.IGNORECASE)  # ERA5's u100, MERRA-2's U50M
_PRESSURE = re.compile(r"(?i)(?<![a-z])(hpa|mb|mbar|millibars?|pressure|isobaric)(?![a-z])")
_LOWEST_PRESSURE_HPA = 250  # a bare number from here up is a pressure level, not a height
_WANTED_UNITS = {r"[uv]\d+|wnd\d+m": "m/s", "runoff|roughness": "m"}
_UNITS_OF_WATER = {"kgm-2": "mm", "kg/m2": "mm", "mofwaterequivalent": "m"}
_ENSEMBLE_AXES = ("number", "member", "realization", "ensemble", "ens")
_DESCRIBING_KEYS = ("long_name", "standard_name", "GRIB_typeOfLevel")
_HOUR = pd.Timedelta(hours=1)
_VALUES_IN_MEMORY = 2_000_000


class WeatherFiles:
    """Files on one grid, which may be split by time, by variable or both. Times are in UTC."""

    def __init__(self, parts: Sequence[xr.Dataset], grid: Grid, where: str) -> None:
        self.grid, self.where, self._parts = grid, where, parts
        self.variables = {str(name) for part in parts for name in part.data_vars}
        stamps = np.unique(np.concatenate([part["time"].to_numpy() for part in parts]))
        self.times = pd.DatetimeIndex(stamps).as_unit("ns")
        self.step = pd.Timedelta(np.diff(stamps).min()) if len(stamps) > 1 else _HOUR

    @property
    def wind_heights_m(self) -> list[int]:
        """Heights with a speed, or with both of its components."""
        heights = {int(digits) for name in self.variables for digits in re.findall(r"\d+", name)}
        return sorted(
            height
            for height in heights
            if f"wnd{height}m" in self.variables or {f"u{height}", f"v{height}"} <= self.variables
        )

    def covering(self, timeline: Timeline) -> pd.DatetimeIndex:
        """The stamps whose steps make up the period. Each value holds for one step."""
        start, end = (
            edge.tz_convert(None) if edge.tz else edge for edge in timeline.edges[[0, -1]]
        )
        first, last = self.times[0], self.times[-1] + self.step
        if start < first or end > last:
            raise InputError(
                f"{self.where}: the weather runs from {first:%Y-%m-%d %H:%M} to "
                f"{last:%Y-%m-%d %H:%M} UTC, but the period needs {start:%Y-%m-%d %H:%M} to "
                f"{end:%Y-%m-%d %H:%M} UTC. Shorten the period, or get weather for all of it."
            )
        start -= (start - first) % self.step
        return pd.date_range(start, end, freq=self.step, inclusive="left")

    def blocks(self, times: pd.DatetimeIndex, cells: Cells) -> Iterator[pd.DatetimeIndex]:
        """The times in runs that are short enough to hold in memory."""
        box = (np.ptp(cells.rows) + 1) * (np.ptp(cells.columns) + 1)
        length = max(1, _VALUES_IN_MEMORY // int(box))
        return (times[first : first + length] for first in range(0, len(times), length))

    def speed_ms(self, height_m: int, times: pd.DatetimeIndex, cells: Cells) -> NDArray[np.float64]:
        """Wind speed by time and cell."""
        if f"wnd{height_m}m" in self.variables:
            return self.read(f"wnd{height_m}m", times, cells)
        return np.hypot(*(self.read(f"{axis}{height_m}", times, cells) for axis in "uv"))

    def read(self, variable: str, times: pd.DatetimeIndex, cells: Cells) -> NDArray[np.float64]:
        """Values by time and cell, without gaps. Where files overlap, the first one counts."""
        values = np.full((len(times), len(cells.rows)), np.nan)
        for part in self._parts:
            if variable not in part.data_vars:
                continue
            places = times.get_indexer(part.indexes["time"])
            if len(wanted := np.flatnonzero(places >= 0)):
                _refuse_further_axes(part[variable], self.where)
                factor = _factor(part[variable], self.where)
                found = factor * _at_cells(part[variable], wanted, cells)
                known = values[places[wanted]]
                values[places[wanted]] = np.where(np.isnan(known), found, known)
        if len(gaps := times[np.isnan(values).any(axis=1)]):
            raise InputError(
                f"{self.where}: `{variable}` has no value at the site for {len(gaps):,} or more "
                f"steps, the first at {gaps[0]:%Y-%m-%d %H:%M} UTC. Is a file missing?"
            )
        return values


@contextmanager
def open_weather(weather: Weather, where: str) -> Iterator[WeatherFiles]:
    """Open the files without reading their values.

    Parameters
    ----------
    weather
        A netCDF file, a folder or a list of them, or a cutout that has been downloaded.
    where
        The study key, for messages.
    """
    with ExitStack() as opened:
        parts: list[xr.Dataset] = []
        paths = _files(weather, where)
        for path in paths:
            part = _standardised(opened.enter_context(_open(path, where)), f"{where}: {path}")
            if parts and not all(
                part.indexes[axis].equals(parts[0].indexes[axis]) for axis in "xy"
            ):
                raise InputError(
                    f"{where}: {path} and {paths[0].name} are on different grids. "
                    "List only files of one area and one source."
                )
            # The old ERA5 layout keeps final and preliminary values apart, each with gaps.
            versions = range(part.sizes.get("expver", 1))
            parts += [part.isel(expver=version, missing_dims="ignore") for version in versions]
        x, y = (parts[0][axis].to_numpy() for axis in "xy")
        lone_cell_deg = (0.625, 0.5) if "u50" in parts[0] else (0.25, 0.25)
        yield WeatherFiles(parts, Grid.around(x, y, lone_cell_deg), where)


def _files(weather: Weather, where: str) -> list[Path]:
    if isinstance(weather, Era5Download):
        if not weather.era5.is_file():
            raise InputError(
                f"{where}: {weather.era5} has not been downloaded yet. `headrace run` does that."
            )
        return [weather.era5]
    files = []
    for path in weather if isinstance(weather, list) else [weather]:
        if not path.exists():
            raise InputError(f"{where}: {path} does not exist.")
        inside = sorted(path.iterdir()) if path.is_dir() else []
        found = [file for file in inside if file.suffix in _SUFFIXES and file.name[0] != "."]
        if path.is_dir() and not found:
            raise InputError(f"{where}: {path} holds no netCDF file ({', '.join(_SUFFIXES)}).")
        files += found or [path]
    if not files:
        raise InputError(f"{where}: the list is empty. Name one file or more.")
    return files


def _open(path: Path, where: str) -> xr.Dataset:
    try:
        return xr.open_dataset(path, engine="netcdf4", cache=False, decode_timedelta=False)
    except (OSError, ValueError) as error:
        with path.open("rb") as file:
            mark = file.read(4)
        cures = {
            b"PK\x03\x04": "It is a zip archive: unpack it, and name the folder.",
            b"GRIB": "It is GRIB: ask Copernicus for netCDF.",
        }
        cure = cures.get(mark, "If its download was cut short, fetch it again.")
        raise InputError(f"{where}: {path} cannot be read as netCDF. {cure}") from error


def _standardised(data: xr.Dataset, where: str) -> xr.Dataset:
    """Under atlite's names, with longitudes from -180 and each stamp at its step's start."""
    for old, new in _NAMES.items():
        if old in data.variables and new not in data.variables:
            data = data.rename({old: new})
    data = _with_winds_by_height(data)
    if not _is_on_a_dated_grid(data):
        raise InputError(
            f"{where} has no regular grid of longitude, latitude and time. "
            "Give an atlite cutout, ERA5 on single levels, or MERRA-2."
        )
    times = pd.DatetimeIndex(np.atleast_1d(data["time"]))
    if (times.minute == 30).all():  # MERRA-2 stamps an hour's mean at its middle
        times -= _HOUR / 2
    data = data.expand_dims([axis for axis in ("time", "y", "x") if axis not in data.dims])
    return data.assign_coords(
        time=times.as_unit("ns"),
        x=((data["x"].to_numpy().astype(float) + 180) % 360 - 180).round(4),
        y=data["y"].to_numpy().astype(float).round(4),
    )


def _with_winds_by_height(data: xr.Dataset) -> xr.Dataset:
    """As `u50` and `v50`. Winds on pressure levels, such as MERRA-2's U850, are kept apart."""
    found = [match for name in data.data_vars if (match := _COMPONENT.fullmatch(str(name)))]
    marks_heights = any(match[3] for match in found)
    names = {}
    for name, axis, level, in_metres in (match.group(0, 1, 2, 3) for match in found):
        described = " ".join(str(data[name].attrs.get(key, "")) for key in _DESCRIBING_KEYS)
        is_pressure = not in_metres and (
            marks_heights or int(level) >= _LOWEST_PRESSURE_HPA or _PRESSURE.search(described)
        )
        names[name] = f"{axis.lower()} at {level} hPa" if is_pressure else f"{axis.lower()}{level}"
    return data.rename(names)


def _factor(values: xr.DataArray, where: str) -> float:
    """From the variable's stated unit to atlite's."""
    name, stated = str(values.name), str(values.attrs.get("units", "")).strip()
    wanted = next((unit for key, unit in _WANTED_UNITS.items() if re.fullmatch(key, name)), None)
    if wanted is None or not stated:
        return 1.0
    given = parse_unit(_UNITS_OF_WATER.get(re.sub(r"[ *^]", "", stated), stated))
    if given is None or given.per_s or given.quantity != known_unit(wanted).quantity:
        raise InputError(
            f"{where}: `{name}` is in `{stated}`, which cannot be turned into {wanted}. "
            "Convert it, and correct its `units`."
        )
    return given.factor


def _refuse_further_axes(values: xr.DataArray, where: str) -> None:
    for axis, size in values.sizes.items():
        if axis not in ("time", "y", "x") and size > 1:
            what, cure = f"{size} values along `{axis}`", "Save one of them"
            if axis in _ENSEMBLE_AXES:
                what = f"{size} ensemble members (`{axis}`)"
                cure = "Ask for the product type `reanalysis`, or save one member"
            raise InputError(
                f"{where}: `{values.name}` has {what} for each place and time. {cure}, as with "
                f"xarray's `.isel({axis}=0)`."
            )


def _is_on_a_dated_grid(data: xr.Dataset) -> bool:
    axes = ("time", "y", "x")
    return (
        all(axis in data.coords and data[axis].dims in ((), (axis,)) for axis in axes)
        and all(data[axis].size for axis in axes)
        and data["time"].dtype.kind == "M"
        and float(abs(data["y"]).max()) <= 90
    )


def _at_cells(values: xr.DataArray, steps: NDArray[np.intp], cells: Cells) -> NDArray[np.float64]:
    """Reads a whole box, since netCDF is slow at picking out points."""
    box = {"time": steps, "y": cells.rows, "x": cells.columns}
    slices = {axis: slice(index.min(), index.max() + 1) for axis, index in box.items()}
    block = values.isel(slices, missing_dims="ignore")
    block = block.squeeze([dim for dim in block.dims if dim not in box])
    if "time" not in block.dims:
        block = block.expand_dims(time=np.ptp(steps) + 1)
    array = block.transpose(*box).to_numpy()[steps - steps.min()]
    return array[:, cells.rows - cells.rows.min(), cells.columns - cells.columns.min()]
