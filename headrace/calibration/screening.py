"""Faulty readings, and records that do not describe what they are named after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa

from headrace.calibration.observations import PRICE, Observation, read_observations
from headrace.network.storage import dead_storage_mwh
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.schema import Study
from headrace.timeline import Timeline

SEASONAL_HOURS = 100  # at full power; a smaller store has no seasonal level

_STUCK_DAYS = {"level_mwh": 28, "generation_mw": 7, PRICE: 3}
_FEWEST_STUCK = 4
_OVER_CAPACITY = 1.1
_SPIKE_STEPS, _SPIKE_RANGE = (
    6,
    0.2,
)  # a spike exceeds so many usual changes, and so much of the range
_ABSURD_PRICE = 200  # times the median size of a price
_LEAST_COVER, _MOST_COVER = 0.7, 1.4
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True, eq=False)
class Screened:
    """Records after screening.

    Attributes
    ----------
    as_read, sound
        Every record, marked with what was found: with all readings, and without the faulty ones.
    usable
        Those of `sound` that a fit can use.
    faults, refusals
        Notes on the faulty readings, and on why a record is not usable.
    """

    as_read: list[Observation]
    sound: list[Observation]
    usable: list[Observation]
    faults: list[Note]
    refusals: list[Note]


def screen(n: pypsa.Network, records: Sequence[Observation], timeline: Timeline) -> Screened:
    """Check the records of stores and prices against themselves and against the network."""
    found = Screened([], [], [], [], [])
    cleaned = []
    for seen in records:
        faulty = pd.Series(False, seen.values.index)
        for fault, where in _faults(n, seen).items() if _is_screened(n, seen) else ():
            if (new := where & ~faulty).any():
                text = (
                    f"observed.{seen.quantity}, {seen.name}: left out as {fault}: "
                    f"{new.sum():,} reading(s), the first on {new.idxmax():%Y-%m-%d}."
                )
                found.faults.append(Note("warning", text))
            faulty |= where
        cleaned.append(replace(seen, values=seen.values[~faulty], faulty=int(faulty.sum())))
    for seen, clean in zip(records, cleaned, strict=True):
        is_checked = _is_screened(n, seen)
        reason, is_partial = _refusal(n, clean, cleaned, timeline) if is_checked else ("", False)
        marked = replace(clean, is_partial=is_partial)
        found.as_read.append(replace(marked, values=seen.values))
        found.sound.extend([marked] if len(clean.values) else [])
        if reason:
            text = f"observed.{seen.quantity}, {seen.name}: not fitted, since {reason}"
            found.refusals.append(Note("warning" if is_partial else "assumption", text))
        elif is_checked:
            found.usable.append(marked)
    return found


def records_to_compare(
    n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs
) -> list[Observation]:
    """The study's records, marked by the screening, and without faults if it asks for that."""
    records = screen(n, read_observations(n, study, timeline, inputs), timeline)
    if not study.drops_faulty_readings:
        return records.as_read
    inputs.notes += records.faults
    return records.sound


def capacity_mwh(n: pypsa.Network, stores: list[str]) -> float:
    """The highest level of these stores together, counted from empty."""
    units = n.storage_units
    return float((units.p_nom * units.max_hours + dead_storage_mwh(n))[stores].sum())


def given_levels_mwh(n: pypsa.Network, stores: list[str]) -> tuple[float, float]:
    """The start and the end level of these stores together; NaN where the solver chooses."""
    units, dead_mwh = n.storage_units.loc[stores], dead_storage_mwh(n)[stores].sum()
    start = units.state_of_charge_initial.mask(units.cyclic_state_of_charge).sum(skipna=False)
    end = units.end_level.astype(float).sum(skipna=False) if "end_level" in units else np.nan
    return float(start + dead_mwh), float(end + dead_mwh)


def _is_screened(n: pypsa.Network, seen: Observation) -> bool:
    of_stores = set(seen.members) <= set(n.storage_units.index)
    return seen.quantity == PRICE or (seen.quantity in _STUCK_DAYS and of_stores)


def _is_seasonal(n: pypsa.Network, stores: list[str]) -> bool:
    return bool((n.storage_units.max_hours[stores] > SEASONAL_HOURS).any())


def _faults(n: pypsa.Network, seen: Observation) -> dict[str, pd.Series]:
    """For each kind of fault, the readings that have it."""
    values = seen.values
    stuck = {"stuck at one value": _stuck(values, _STUCK_DAYS[seen.quantity])}
    if seen.quantity == PRICE:
        usual = values.abs()[values != 0].median()
        return {"far beyond any price": values.abs() > _ABSURD_PRICE * usual} | stuck
    if seen.quantity == "generation_mw":
        most_mw = _OVER_CAPACITY * n.storage_units.p_nom[seen.members].sum()
        return {"above the turbines' capacity": values > most_mw} | stuck
    most_mwh = _OVER_CAPACITY * capacity_mwh(n, seen.members)
    impossible = {"negative or above the capacity": (values < 0) | (values > most_mwh)}
    if not _is_seasonal(n, seen.members):
        return impossible
    off_course = (values - values.rolling(5, center=True, min_periods=3).median()).abs()
    usual_range = values.quantile(0.95) - values.quantile(0.05)
    limit = max(_SPIKE_STEPS * values.diff().abs().median(), _SPIKE_RANGE * usual_range)
    return impossible | {"spikes": off_course > limit} | stuck


def _stuck(values: pd.Series, days: float) -> pd.Series:
    runs = values.index.to_series().groupby((values.diff() != 0).cumsum())
    lasts = runs.transform("max") - runs.transform("min")
    return (lasts >= days * _DAY) & (runs.transform("size") >= _FEWEST_STUCK)


def _refusal(
    n: pypsa.Network, seen: Observation, others: Sequence[Observation], timeline: Timeline
) -> tuple[str, bool]:
    """Why a record cannot be fitted, if so, and whether it covers only part of the plants."""
    if seen.faulty > len(seen.values):
        return "most of its readings are faulty. Check its unit and the capacities.", False
    if seen.quantity == "level_mwh":
        return _level_refusal(n, seen)
    if seen.quantity == "generation_mw":
        cover = _share_of_water(n, seen, others, timeline)
        if cover < _LEAST_COVER:
            return (
                f"it holds only {cover:.0%} of the energy that the inflow and the levels imply. "
                "It covers part of the fleet, or the inflow is too high.",
                True,
            )
        if cover > _MOST_COVER:
            return "much of it comes from pumping, or from water that the inflow lacks.", False
    if seen.step > pd.Timedelta(hours=max(timeline.hours.max(), 3)):
        return "its steps are too long to show the course of a day.", False
    if seen.values.index[-1] - seen.values.index[0] < 6 * _DAY or seen.values.nunique() < 3:
        return "it is shorter than a week, or hardly varies.", False
    return "", False


def _level_refusal(n: pypsa.Network, seen: Observation) -> tuple[str, bool]:
    if not _is_seasonal(n, seen.members):
        return "so small a store has no seasonal level.", False
    if seen.values.index.month.nunique() < 10 or seen.values.nunique() < 3:
        return "a normal level needs readings in ten months of the year.", False
    highest, given = seen.values.max(), np.fmax(*given_levels_mwh(n, seen.members))
    if highest < _LEAST_COVER * given:
        return (
            f"it never exceeds {highest:,.0f} MWh, while the study starts or ends at {given:,.0f}. "
            "It covers part of the fleet, or `start_mwh` and `end_mwh` are too high.",
            True,
        )
    return "", False


def _share_of_water(
    n: pypsa.Network, seen: Observation, others: Sequence[Observation], timeline: Timeline
) -> float:
    """A record's mean output over the inflow less the rise of the level, in the record's span."""
    known = np.flatnonzero(~np.isnan(seen.on_steps(timeline)))
    if not len(known):
        return np.nan
    span = slice(known[0], known[-1] + 1)
    levels = [o for o in others if o.quantity == "level_mwh" and o.members == seen.members]
    ends = timeline.edges[[span.start, span.stop]]
    if levels and len(levels[0].values) > 1:
        rise_mwh = np.diff(at_times(levels[0].values, ends))[0]
    else:  # without a record of the levels, only the whole period's water is known
        span = slice(None)
        rise_mwh = np.nan_to_num(np.diff(given_levels_mwh(n, seen.members))[0])
    hours = timeline.hours[span]
    inflow = n.get_switchable_as_dense("StorageUnit", "inflow")[seen.members].sum(axis=1)
    water_mw = (hours @ inflow.to_numpy()[span] - rise_mwh) / hours.sum()
    implied_mw = water_mw * n.storage_units.efficiency_dispatch[seen.members].mean()
    return float(seen.values.clip(lower=0).mean() / implied_mw) if implied_mw > 0 else np.inf


def at_times(levels: pd.Series, times: pd.DatetimeIndex) -> np.ndarray:
    """A level between two known times lies on the straight line between them."""
    known, wanted = ((stamps - levels.index[0]).total_seconds() for stamps in (levels.index, times))
    return np.asarray(np.interp(wanted, known, levels.to_numpy(dtype=float)))
