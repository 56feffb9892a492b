"""A zone's hydro stores, with the inflow that their water balance implies.

Levels and inflow are electrical energy, as the platform's filling is, so the whole loss of a
round trip is put on the pumps.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.entsoe.assumptions import ROUND_TRIP
from headrace.entsoe.fleet import capacity_mw
from headrace.entsoe.records import HOUR, PUMPED, RESERVOIR, RUN_OF_RIVER, Records
from headrace.entsoe.zones import ZoneRecord

_WEEK_H = 168
_LEAST_HOURS = 6  # of full output, in any store
_HEADROOM = 1.05
_JUMP = 0.25  # of the range of all readings, from the median of five weeks
_MUCH_NEGATIVE = 0.02  # of the inflow


@dataclass(frozen=True)
class Store:
    """A row of `system.storage`, its inflow, and the readings that this was derived from."""

    keys: dict[str, str | float]
    inflow_mw: pd.Series
    level_mwh: pd.Series | None = None


def stores_of(zone: ZoneRecord, records: Records) -> list[Store]:
    """One store where the filling is known, since that covers both kinds. Else one of each."""
    kinds = [kind for kind in (RESERVOIR, PUMPED) if kind in zone.output_mw]
    if not kinds:
        return []
    if PUMPED in kinds and zone.pumping_mw is None:
        records.note(
            f"{zone.name}: no pumping is recorded, so its store has no pumps, and the water that "
            "was pumped counts as inflow."
        )
    elif PUMPED in kinds:
        records.note(f"{zone.name}: the pumps' capacity is estimated as their highest intake.")
    if (readings := _readings(zone, records)) is not None:
        return [_from_filling(zone, kinds, readings, records)]
    stores = []
    if PUMPED in kinds and zone.pumping_mw is not None:
        kinds.remove(PUMPED)
        stores.append(_pumped(zone, zone.pumping_mw, records))
    return [_without_filling(zone, kinds, records), *stores] if kinds else stores


def net_output_mw(zone: ZoneRecord) -> pd.Series | None:
    """Of all its stores, with pumping as negative, and with the record's gaps."""
    kinds = zone.recorded_mw.columns.intersection([RESERVOIR, PUMPED])
    if kinds.empty:
        return None
    return zone.recorded_mw[kinds].sum(axis=1, skipna=False) - _pumping_mw(zone)


def _pumping_mw(zone: ZoneRecord) -> pd.Series:
    return pd.Series(0.0, zone.output_mw.index) if zone.pumping_mw is None else zone.pumping_mw


def _readings(zone: ZoneRecord, records: Records) -> pd.Series | None:
    """The filling without its faulty weeks; None if it has under half of the period's weeks."""
    hours, readings = zone.output_mw.index, zone.filling_mwh
    if readings is None:
        return None
    readings = readings.dropna().tz_convert(hours.tz)
    usual = readings.rolling(5, center=True).median().fillna(readings)
    is_sound = (readings > 0) & ((readings - usual).abs() <= _JUMP * np.ptp(usual))
    is_within = (readings.index > hours[0]) & (readings.index <= hours[-1] + HOUR)
    if (is_sound & is_within).sum() < max(1, len(hours) // _WEEK_H / 2):
        records.note(f"{zone.name}: the filling lacks most of the period, and is not used.")
        return None
    if lacking := max(0, len(hours) // _WEEK_H - (is_sound & is_within).sum()):
        records.note(
            f"{zone.name}: {lacking} weeks of the filling are missing or far from their "
            "neighbours, and are bridged."
        )
    return readings[is_sound]


def _from_filling(
    zone: ZoneRecord, kinds: list[str], readings: pd.Series, records: Records
) -> Store:
    """Between two readings, the inflow is (S' − S) / h + output − round trip × pumping."""
    hours, pumping_mw = zone.output_mw.index, _pumping_mw(zone)
    edges_h = np.arange(len(hours) + 1)
    read_h = ((readings.index - hours[0]) / HOUR).to_numpy()
    level_mwh = np.interp(edges_h, read_h, readings)
    drawn_mw = zone.output_mw[kinds].sum(axis=1) - ROUND_TRIP * pumping_mw
    weeks = np.searchsorted(read_h, edges_h[:-1], "right")
    balance_mw = (drawn_mw + np.diff(level_mwh)).groupby(weeks).transform("mean")
    inflow_mw = balance_mw.clip(lower=0)
    total_mwh, negative_mwh = inflow_mw.sum(), inflow_mw.sum() - balance_mw.sum()
    inflow_mw *= max(0, 1 - negative_mwh / total_mwh) if total_mwh else 0
    size_mwh = _HEADROOM * readings.max()
    pumps = f" Pumps are assumed to return {ROUND_TRIP:.0%}." * bool(pumping_mw.any())
    records.note(
        f"{zone.name}: the inflow, {energy_text(inflow_mw.sum())}, is derived from the observed "
        "filling and output, so agreement with those levels is no evidence. The store's size, "
        f"{energy_text(size_mwh)}, is estimated as {_HEADROOM - 1:.0%} above its highest "
        f"filling.{pumps}"
    )
    if negative_mwh > _MUCH_NEGATIVE * total_mwh:
        records.note(
            f"{zone.name}: in some weeks the filling falls by {energy_text(negative_mwh)} more "
            "than the recorded output explains, so that output covers only part of the plants, or "
            "water was spilled. Those weeks get no inflow, and the others less."
        )
    keys = _keys(zone, "hydro", kinds, size_mwh, level_mwh[0], level_mwh[-1])
    keys |= {"pump_mw": float(np.ceil(pumping_mw.max())), "pump_efficiency": ROUND_TRIP}
    return Store(keys, inflow_mw, readings[(read_h >= 0) & (read_h <= len(hours))])


def _without_filling(zone: ZoneRecord, kinds: list[str], records: Records) -> Store:
    """The smallest store that turns the rivers' seasons into the recorded output."""
    output_mw = zone.output_mw[kinds].sum(axis=1)
    rivers_mw = zone.output_mw.get(RUN_OF_RIVER, pd.Series(1.0, output_mw.index))
    shape = rivers_mw.groupby(np.arange(len(rivers_mw)) // _WEEK_H).transform("mean")
    inflow_mw = shape * output_mw.sum() / shape.sum()
    level_mwh = np.append(0, (inflow_mw - output_mw).cumsum())
    size_mwh = max(_HEADROOM * np.ptp(level_mwh), _LEAST_HOURS * output_mw.max())
    start_mwh = (size_mwh - np.ptp(level_mwh)) / 2 - level_mwh.min()
    timing = "follows run-of-river output by week" if RUN_OF_RIVER in zone.output_mw else "is even"
    records.note(
        f"{zone.name}: there is no reservoir filling, so a store of {energy_text(size_mwh)} "
        "stands in: about the least that gives the recorded output. Its inflow is that output's "
        f"total, {energy_text(output_mw.sum())}, and {timing}. It ends as full as it starts. The "
        "real reservoirs are probably larger."
    )
    return Store(_keys(zone, "hydro", kinds, size_mwh, start_mwh, start_mwh), inflow_mw)


def _pumped(zone: ZoneRecord, pumping_mw: pd.Series, records: Records) -> Store:
    """As large as its widest swing within a week. What the pumps do not explain is inflow."""
    output_mw = zone.output_mw[PUMPED]
    round_trip = round(float(np.clip(output_mw.sum() / pumping_mw.sum(), 0.6, ROUND_TRIP)), 2)
    inflow_mw = max(0.0, (output_mw - round_trip * pumping_mw).mean())
    level_mwh = (inflow_mw + round_trip * pumping_mw - output_mw).cumsum()
    week = level_mwh.rolling(_WEEK_H, 1)
    size_mwh = max((week.max() - week.min()).max(), _LEAST_HOURS * output_mw.max())
    records.note(
        f"{zone.name}: with no filling, the pumped store's size, {energy_text(size_mwh)}, is "
        "estimated from its widest swing in a week. Its pumps are taken to return "
        f"{round_trip:.0%}, and an even inflow of {inflow_mw:,.0f} MW makes up the rest."
    )
    keys = _keys(zone, "pumped", [PUMPED], size_mwh, size_mwh / 2, size_mwh / 2)
    keys |= {"pump_mw": float(np.ceil(pumping_mw.max())), "pump_efficiency": round_trip}
    return Store(keys, pd.Series(inflow_mw, output_mw.index))


def _keys(
    zone: ZoneRecord, name: str, kinds: list[str], size_mwh: float, start_mwh: float, end_mwh: float
) -> dict[str, str | float]:
    return {
        "name": f"{zone.name} {name}",
        "zone": zone.name,
        "turbine_mw": sum(capacity_mw(zone, kind) for kind in kinds),
        "pump_mw": 0.0,
        "pump_efficiency": 1.0,
        "capacity_mwh": float(np.ceil(size_mwh)),
        "start_mwh": float(np.ceil(start_mwh)),
        "end_mwh": float(np.floor(end_mwh)),
    }


def energy_text(mwh: float) -> str:
    return f"{mwh / 1e6:,.2f} TWh" if mwh >= 1e6 else f"{mwh / 1e3:,.1f} GWh"
