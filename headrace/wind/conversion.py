"""The power of one of a farm's turbines, from gridded weather or from a mast.

A power curve is far from straight, so speeds are converted at their own step. Only the power is
averaged, over cells and over the study's steps.
"""

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.series import FileSeries, MonthlySeries
from headrace.study.wind import WindFarm
from headrace.timeline import Timeline
from headrace.wind.cells import Cells
from headrace.wind.regions import site_of
from headrace.wind.resampling import step_means, weather_on_steps
from headrace.wind.shear import Array, Law, Profile, exponent_between, turbine_power_mw
from headrace.wind.turbine import Turbine, load_turbine
from headrace.wind.weather import WeatherFiles, open_weather

_LONGEST_FAIR_STEP = pd.Timedelta(hours=3)
_HIGHEST_LIKELY_MEAN_MS = 16
_HIGHEST_SPEED_MS = 120


def convert(farm: WindFarm, timeline: Timeline, inputs: Inputs, where: str) -> Array:
    """Mean power in MW of one turbine in each step, before losses: P = Σ w f(U at the hub).

    f is the power curve, and w are the weights of the weather's cells, which add up to 1.

    Parameters
    ----------
    farm
        Its turbine, its place, and its weather or mast.
    timeline
        The study's steps.
    inputs
        Reads the files, and takes the notes on what was assumed.
    where
        The farm's key in the study, for messages.
    """
    turbine = load_turbine(farm, inputs, where)
    source = _from_mast if farm.weather is None else _from_grid
    return source(farm, turbine, timeline, inputs, where).clip(0, turbine.rated_mw)


def _from_grid(
    farm: WindFarm, turbine: Turbine, timeline: Timeline, inputs: Inputs, where: str
) -> Array:
    assert farm.weather is not None
    site = site_of(farm, where)
    with open_weather(farm.weather, f"{where}.weather") as weather:
        heights_m = sorted(
            weather.wind_heights_m, key=lambda height: abs(np.log(height / turbine.hub_height_m))
        )
        if not heights_m:
            raise InputError(
                f"{where}.weather: no wind among {', '.join(sorted(weather.variables))}. It needs "
                "`wnd100m` (a cutout), `u100` and `v100` (ERA5), or `U50M` and `V50M` (MERRA-2)."
            )
        law = _law(farm, weather.variables, len(heights_m), where)
        cells, times = weather.grid.cells(*site), weather.covering(timeline)
        by_block = []
        for block in weather.blocks(times, cells):
            profile = _profile(farm, weather, law, heights_m, block, cells)
            by_block.append(np.average(turbine_power_mw(profile, turbine), 1, cells.weights))
    _note_method(farm, turbine, law, heights_m[0], weather.step, inputs, where)
    power_mw = pd.Series(np.concatenate(by_block), times)
    return weather_on_steps(power_mw, weather.step, timeline, inputs)


def _profile(
    farm: WindFarm,
    weather: WeatherFiles,
    law: Law,
    heights_m: list[int],
    times: pd.DatetimeIndex,
    cells: Cells,
) -> Profile:
    """From the first of the heights."""
    speed_ms = weather.speed_ms(heights_m[0], times, cells)
    parameter: Array | float | None = _own_parameter(farm)
    if parameter is None and law == "log_law":
        parameter = weather.read("roughness", times, cells)
    elif parameter is None and law == "power_law" and "wnd_shear_exp" in weather.variables:
        parameter = weather.read("wnd_shear_exp", times, cells)
    elif parameter is None and law == "power_law":
        other_ms = weather.speed_ms(heights_m[1], times, cells)
        parameter = exponent_between(other_ms, speed_ms, heights_m[1], heights_m[0])
    return Profile(speed_ms, heights_m[0], law, parameter)


def _from_mast(
    farm: WindFarm, turbine: Turbine, timeline: Timeline, inputs: Inputs, where: str
) -> Array:
    assert farm.speed_ms is not None and farm.speed_height_m is not None
    law, key = _law(farm, set(), 1, where), f"{where}.speed_ms"
    if farm.roughness_m is not None and farm.roughness_m >= farm.speed_height_m:
        raise InputError(f"{where}.roughness_m: must be well below `speed_height_m`.")
    pieces, step = _own_steps(farm, timeline, inputs, key)
    speed_ms = inputs.series(farm.speed_ms, pieces, where=key, unit="m/s")
    _check_speeds(speed_ms, pieces, inputs, key)
    profile = Profile(speed_ms, farm.speed_height_m, law, _own_parameter(farm))
    _note_method(farm, turbine, law, farm.speed_height_m, step, inputs, where)
    return step_means(turbine_power_mw(profile, turbine), pieces.edges, timeline)


def _own_steps(
    farm: WindFarm, timeline: Timeline, inputs: Inputs, where: str
) -> tuple[Timeline, pd.Timedelta]:
    """The period, cut also at the record's own stamps, and the record's step."""
    edges = timeline.edges
    if isinstance(farm.speed_ms, MonthlySeries):
        return timeline, pd.Timedelta(days=30)
    if not isinstance(farm.speed_ms, FileSeries):
        return timeline, pd.Timedelta(0)
    zone = edges.tz and str(edges.tz)
    # Only the stamps are wanted here, and no notes on gaps that lie outside the period.
    stamps = inputs.fresh().record(farm.speed_ms, where=where, unit="m/s", timezone=zone).index
    if len(stamps) < 2:
        return timeline, edges[-1] - edges[0]
    step = pd.Timedelta((stamps[1:] - stamps[:-1]).median())
    inside = stamps[(stamps > edges[0]) & (stamps < edges[-1])]
    return Timeline(edges.as_unit("ns").union(inside.as_unit("ns"))), step


def _check_speeds(speed_ms: Array, pieces: Timeline, inputs: Inputs, where: str) -> None:
    if len(wrong := np.flatnonzero((speed_ms < 0) | (speed_ms > _HIGHEST_SPEED_MS))):
        raise InputError(
            f"{where}: {speed_ms[wrong[0]]:g} m/s at {pieces.starts[wrong[0]]:%Y-%m-%d %H:%M} is "
            "no wind speed. Check `column` and `unit`; if it marks a gap, list it under `missing`."
        )
    if speed_ms.mean() > _HIGHEST_LIKELY_MEAN_MS:
        text = f"{where}: the mean is {speed_ms.mean():.1f} m/s. If that is km/h, set `unit`."
        inputs.notes.append(Note("warning", text))


def _own_parameter(farm: WindFarm) -> float | None:
    return farm.shear_exponent if farm.roughness_m is None else farm.roughness_m


def _law(farm: WindFarm, variables: set[str], heights: int, where: str) -> Law:
    has_roughness = farm.roughness_m is not None or "roughness" in variables
    has_exponent = farm.shear_exponent is not None or "wnd_shear_exp" in variables
    if farm.shear == "log_law" and not has_roughness:
        raise InputError(f"{where}: the log law needs `roughness_m`, such as 0.03 for open fields.")
    if farm.shear == "power_law" and not has_exponent and heights < 2:
        raise InputError(f"{where}: the power law needs `shear_exponent`, such as 0.143.")
    if farm.shear is not None:
        return farm.shear
    if has_roughness and farm.shear_exponent is None:
        return "log_law"
    return "power_law" if has_exponent else "speed_dependent"


def _note_method(
    farm: WindFarm,
    turbine: Turbine,
    law: Law,
    height_m: float,
    step: pd.Timedelta,
    inputs: Inputs,
    where: str,
) -> None:
    if height_m != turbine.hub_height_m:
        words = "a speed-dependent power law" if law == "speed_dependent" else f"the {law}"
        text = (
            f"{where}: the wind at {height_m:g} m is taken to the hub at "
            f"{turbine.hub_height_m:g} m by {words.replace('_', ' ')}."
        )
        inputs.notes.append(Note("assumption", text))
    if step > _LONGEST_FAIR_STEP:
        text = (
            f"{where}: a wind speed stands for {step / pd.Timedelta(hours=1):g} hours. Power at "
            "a mean speed can be far from the mean power; use hourly speeds if you can."
        )
        inputs.notes.append(Note("warning", text))
