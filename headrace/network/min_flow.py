"""Minimum flows of energy stores, given directly or derived from observed generation."""

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import NDArray

from headrace.errors import Faults, InputError
from headrace.network.assets import Values, require_within, set_series, values_of
from headrace.network.storage import inflow_shares, require_stores, stores_named
from headrace.network.system import file_name
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.dispatch import MinFlow
from headrace.study.schema import Study
from headrace.timeline import Timeline

_BLOCK = pd.Timedelta(days=30)
_WEEK_H = 168
_LEAST_COVER = 0.5  # of a block or a week, for its statistic to count


def hourly_minimum_mw(
    generation_mw: pd.Series, starts: pd.DatetimeIndex, quantile: float
) -> NDArray[np.float64]:
    """For each step, a low quantile of the hours in its 30 days; NaN where too few are known.

    Parameters
    ----------
    generation_mw
        An hourly record, which may have gaps.
    starts
        The steps' starts. The blocks of 30 days count from the first.
    quantile
        A share, such as 0.01.
    """
    blocks = np.asarray((starts - starts[0]) // _BLOCK)
    known = generation_mw.dropna()
    grouped = known.groupby(np.asarray((known.index - starts[0]) // _BLOCK))
    block_starts = starts[0] + _BLOCK * np.arange(blocks[-1] + 1)
    left_h = (starts[-1] - pd.DatetimeIndex(block_starts)) / pd.Timedelta(hours=1) + 1
    needed = _LEAST_COVER * np.minimum(left_h, _BLOCK / pd.Timedelta(hours=1))
    every = range(blocks[-1] + 1)
    enough = grouped.count().reindex(every, fill_value=0).to_numpy() >= needed
    return np.where(enough, grouped.quantile(quantile).reindex(every), np.nan)[blocks]


def daily_minimum_mw(generation_mw: pd.Series, quantile: float) -> float:
    """A low quantile of the mean of every 168 consecutive hours; NaN for a shorter record."""
    weeks = generation_mw.rolling(_WEEK_H, min_periods=int(_WEEK_H * _LEAST_COVER)).mean()
    return float(weeks.iloc[_WEEK_H - 1 :].quantile(quantile))


def add_min_flows(
    n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs, faults: Faults
) -> None:
    """Set `min_release`, `min_daily_release` and `min_release_hours` on the storage units."""
    settings = study.min_flow
    if settings is None:
        return
    hourly: dict[str, Values] = {}
    daily: dict[str, float] = {}
    for name in settings.from_observed:
        if _left_out(n, study, name, inputs):
            continue
        with faults.caught():
            shares = inflow_shares(n, require_stores(n, name, "min_flow.from_observed"))
            each_hour, each_day = _from_observed(name, study, settings, timeline, inputs)
            for store, share in (shares / n.storage_units.efficiency_dispatch).dropna().items():
                hourly[store], daily[store] = share * each_hour, share * each_day
    for name, spec in settings.release_mw.items():
        if _left_out(n, study, name, inputs):
            continue
        where = f"min_flow.release_mw.{name}"
        with faults.caught():
            shares = inflow_shares(n, require_stores(n, name, where))
            release = values_of(spec, timeline, inputs, where, "MW")
            require_within(release, timeline, where, "Give the release without sign.")
            for store, share in shares.items():
                hourly[store] = np.maximum(hourly.get(store, 0.0), share * release)
    set_series(n, "StorageUnit", "min_release", hourly)
    static = {"min_daily_release": daily}
    if settings.over_hours is not None:
        static["min_release_hours"] = dict.fromkeys(hourly, settings.over_hours)
    for attribute, values in static.items():
        for store, value in values.items():
            n.storage_units.loc[store, attribute] = value


def _left_out(n: pypsa.Network, study: Study, name: str, inputs: Inputs) -> bool:
    only = study.system and study.system.only
    if not only or name in only or stores_named(n, name):
        return False
    text = f"min_flow: `{name}` is not among the zones of `system.only`, and is passed over."
    inputs.notes.append(Note("warning", text))
    return True


def _from_observed(
    name: str, study: Study, settings: MinFlow, timeline: Timeline, inputs: Inputs
) -> tuple[NDArray[np.float64], float]:
    spec = study.observed.generation_mw if study.observed else None
    if spec is None:
        raise InputError(
            "min_flow.from_observed: there is no record to derive it from. "
            "Add `observed.generation_mw`, or give `min_flow.release_mw`."
        )
    table = inputs.records(
        spec, where="observed.generation_mw", unit="MW", timezone=study.timezone, columns=[name]
    )
    if name not in table:
        raise InputError(
            f"{file_name(spec)}: no column `{name}`, which min_flow.from_observed asks for. "
            f"Add the column, or give `min_flow.release_mw.{name}`."
        )
    place = f"{file_name(spec)}, column {name}"
    record = _hourly(table[name].clip(lower=0), place, inputs)
    within = record[(record.index >= timeline.edges[0]) & (record.index < timeline.edges[-1])]
    if within.isna().all():
        raise InputError(
            f"{place}: no values within the period, so no minimum flow follows from it. "
            f"Use a record of the period, or give `min_flow.release_mw.{name}`."
        )
    each_hour = hourly_minimum_mw(record, timeline.starts, settings.hourly_quantile)
    if (unknown := np.isnan(each_hour)).any():
        each_hour = np.where(unknown, within.quantile(settings.hourly_quantile), each_hour)
        text = (
            f"{place}: under half of the 30 days from {timeline.starts[unknown][0]:%Y-%m-%d} is "
            "observed. Such stretches take the minimum flow of the whole period."
        )
        inputs.notes.append(Note("assumption", text))
    return each_hour, float(np.nan_to_num(daily_minimum_mw(within, settings.weekly_quantile)))


def _hourly(record: pd.Series, place: str, inputs: Inputs) -> pd.Series:
    step = record.index.to_series().diff().median()
    hours = record.resample("h").mean()
    if not step > pd.Timedelta(hours=1):
        return hours
    text = (
        f"{place}: the record is coarser than hourly. Its means hide the lowest hours, "
        "so the minimum flow derived from it is too high."
    )
    inputs.notes.append(Note("warning", text))
    return hours.ffill(limit=int(step / pd.Timedelta(hours=1)) - 1 or 1)
