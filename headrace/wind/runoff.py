"""Inflow from the runoff on catchments. Each piece of land drains to one reservoir only."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.signal import lfilter

from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.weather import Catchment
from headrace.timeline import Timeline
from headrace.wind.regions import area_m2, site_of
from headrace.wind.resampling import weather_on_steps
from headrace.wind.weather import WeatherFiles, open_weather

_SECONDS_PER_HOUR = 3600
_YEAR = pd.Timedelta(days=365.25)
_DAY = pd.Timedelta(days=1)
_HM3_A_YEAR_PER_M3S = _YEAR.total_seconds() / 1e6
_SLIVER = 0.02  # of a catchment: outlines that were drawn apart overlap by about this much


@dataclass(frozen=True)
class _Drained:
    """A catchment, the land in it that drains to no reservoir above, and that land's yield."""

    region: shapely.Geometry
    own_land: shapely.Geometry
    annual_hm3: float


def local_inflows_m3s(
    catchments: Mapping[str, Catchment],
    upstream_of: Mapping[str, Collection[str]],
    timeline: Timeline,
    inputs: Inputs,
) -> dict[str, NDArray[np.float64]]:
    """Each reservoir's inflow in each step, without the water that passes a reservoir above it.

    The raw flow is q = Σ A r / 3600 s over the cells, with A the area in m² of the reservoir's own
    land and r the depth in m that runs off in an hour. It is smoothed, and scaled to `annual_hm3`.

    Parameters
    ----------
    catchments
        By reservoir: the region, the weather and the yearly volume.
    upstream_of
        For each reservoir, all the reservoirs whose water can reach it.
    timeline
        The study's steps.
    inputs
        Takes the notes on what was assumed.
    """
    drained: dict[str, _Drained] = {}
    inflows = {}
    for name in sorted(catchments, key=lambda name: len(upstream_of.get(name, ()))):
        catchment, where = catchments[name], f"reservoirs.{name}.catchment"
        region, region_key = site_of(catchment, where)
        own_land = _own_land(region, drained, upstream_of.get(name, ()), region_key)
        with open_weather(catchment.weather, f"{where}.weather") as weather:
            weather.covering(timeline)
            # A pond just below a dam has no land of its own, but may be given a volume.
            flow_m3s = _flow_m3s(weather, region if own_land.is_empty else own_land, region_key)
        flow_m3s = _smoothed(flow_m3s, weather.step, catchment.smoothing_days)
        raw_hm3 = _annual_hm3(flow_m3s, weather.step)
        if catchment.annual_hm3 is None:
            annual_hm3 = 0 if own_land.is_empty else raw_hm3
        else:
            annual_hm3 = _own_volume_hm3(catchment.annual_hm3, region, drained, where)
        if annual_hm3 and not raw_hm3:
            raise InputError(f"{where}: the weather has no runoff there. Check the `region`.")
        scale = annual_hm3 / raw_hm3 if raw_hm3 else 0.0
        inputs.notes.extend(_notes(catchment, scale, len(flow_m3s) * weather.step, where))
        drained[name] = _Drained(region, own_land, annual_hm3)
        inflows[name] = weather_on_steps(scale * flow_m3s, weather.step, timeline, inputs)
    return inflows


def _share_inside(shape: shapely.Geometry, other: shapely.Geometry) -> float:
    return float(area_m2(shape & other)[0] / area_m2(shape)[0]) if shape.area else 0.0


def _own_land(
    region: shapely.Geometry, drained: Mapping[str, _Drained], upstream: Collection[str], where: str
) -> shapely.Geometry:
    if not region.area:
        raise InputError(f"{where}: a catchment must be a polygon.")
    for name, other in drained.items():
        ours, theirs = _share_inside(region, other.region), _share_inside(other.region, region)
        if name not in upstream and max(ours, theirs) > _SLIVER:
            raise InputError(
                f"{where}: it overlaps the catchment of {name}, but neither reservoir lies below "
                "the other, so the same water would enter both. Mend the shapes, or link the two."
            )
        if ours > 0.5 and theirs < 1 - 5 * _SLIVER:
            raise InputError(
                f"{where}: it lies inside the larger catchment of {name}, which is upstream. "
                "Are the two swapped?"
            )
    own_land = region - shapely.union_all([other.region for other in drained.values()])
    return own_land if own_land.area > 1e-9 * region.area else shapely.Polygon()


def _own_volume_hm3(
    annual_hm3: float, region: shapely.Geometry, drained: Mapping[str, _Drained], where: str
) -> float:
    """What is left of the region's volume after the reservoirs above have taken theirs."""
    taken_hm3 = 0.0
    for other in drained.values():
        share = _share_inside(other.own_land if other.own_land.area else other.region, region)
        taken_hm3 += other.annual_hm3 * (
            round(share) if abs(share - 0.5) > 0.5 - _SLIVER else share
        )
    if taken_hm3 > annual_hm3 * (1 + 1e-9):
        raise InputError(
            f"{where}.annual_hm3: {annual_hm3:,.6g} is less than the {taken_hm3:,.6g} hm³ that "
            "enter the reservoirs upstream. Give the natural flow from the whole of `region`."
        )
    return max(annual_hm3 - taken_hm3, 0.0)


def _flow_m3s(weather: WeatherFiles, land: shapely.Geometry, where: str) -> pd.Series:
    """Over the weather's whole record. A value is the depth in m that ran off in one hour."""
    if "runoff" not in weather.variables:
        raise InputError(
            f"{weather.where}: no runoff. Give a cutout with that feature, or ERA5 with `ro`."
        )
    if weather.step >= _DAY:
        raise InputError(f"{weather.where}: its steps are a day or more. Give hourly runoff.")
    cells = weather.grid.cells(land, where)
    times = pd.date_range(weather.times[0], weather.times[-1], freq=weather.step)
    volumes_m3 = [
        weather.read("runoff", block, cells).clip(min=0) @ cells.weights
        for block in weather.blocks(times, cells)
    ]
    volume_m3 = pd.Series(np.concatenate(volumes_m3), times)
    if _grows_through_each_day(volume_m3):
        raise InputError(
            f"{weather.where}: its runoff is summed from midnight, as in ERA5-Land. "
            "Give ERA5 on single levels, whose runoff is for one hour."
        )
    return volume_m3 / _SECONDS_PER_HOUR


def _grows_through_each_day(volume: pd.Series) -> bool:
    """Whether the volume falls only just after midnight, and then by half or more."""
    before = volume.shift()
    is_first_of_day = pd.Series(volume.index.hour == 0, volume.index).shift(fill_value=False)
    falls = volume < before - 1e-3 * volume.max()
    resets = (volume <= before / 2)[is_first_of_day & (before > 0)]
    return len(resets) >= 2 and resets.mean() > 0.9 and not falls[~is_first_of_day].any()


def _smoothed(flow: pd.Series, step: pd.Timedelta, days: float) -> pd.Series:
    """Through a linear reservoir, which starts at the mean flow of its first `days`."""
    if not days:
        return flow
    steps = days * (_DAY / step)
    kept = steps / (1 + steps)
    start = flow.iloc[: int(np.ceil(steps))].mean()
    return pd.Series(lfilter([1 - kept], [1, -kept], flow, zi=[kept * start])[0], flow.index)


def _annual_hm3(flow_m3s: pd.Series, step: pd.Timedelta) -> float:
    """The mean of the record's whole years, so that no season counts twice."""
    first, span = flow_m3s.index[0], len(flow_m3s) * step
    years = int((span + 2 * _DAY) / _YEAR)
    if not years:
        return float(flow_m3s.mean() * _HM3_A_YEAR_PER_M3S)
    in_whole_years = flow_m3s[flow_m3s.index < first + pd.DateOffset(years=years)]
    return float(in_whole_years.sum() * step.total_seconds() / 1e6 / years)


def _notes(catchment: Catchment, scale: float, span: pd.Timedelta, where: str) -> list[Note]:
    if catchment.annual_hm3 is None:
        text = (
            f"{where}: runoff is not scaled, and may be far from the real flow. Set `annual_hm3`."
        )
        return [Note("warning", text)]
    notes = [Note("assumption", f"{where}: runoff is scaled by {scale:.3g} to meet `annual_hm3`.")]
    if span + 2 * _DAY < _YEAR:
        text = (
            f"{where}: the weather has only {span / _DAY:.3g} days, whose mean flow is taken to be "
            "the year's. Give a whole year of weather to keep the seasons."
        )
        notes.append(Note("warning", text))
    return notes
