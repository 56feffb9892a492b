"""A study's hydro equivalents, as extra attributes of the storage units."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.errors import Faults, InputError
from headrace.horizon.formulation.conditions import dynamic_extra
from headrace.network.assets import Values, set_series
from headrace.network.guidance import level_targets
from headrace.network.seasons import days_after_new_year, wave
from headrace.network.storage import dead_storage_mwh
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.equivalents import HydroEquivalent, SeasonalCurve
from headrace.timeline import Timeline

_AS_GIVEN = {"offer_spread", "offer_segments", "turbine_share", "volume_share"}
_MOST_TIED_UP = 0.9  # of the water that a store has, by its least release


def seasonal_values(curve: SeasonalCurve, days: Floats) -> Floats:
    """The mean plus each wave, on these days after New Year."""
    waves = enumerate(zip(curve.amplitude, curve.peak_day, strict=True), 1)
    return np.full(len(days), curve.mean) + sum(a * wave(days, peak, k) for k, (a, peak) in waves)


def memory_weights(days: Floats, memory_days: float) -> Floats:
    """How much of the first and of the last anomaly is expected on each day, as two columns.

    For an anomaly that fades as exp(-t / memory), known at 0 and at T, these are
    sinh((T - t) / memory) / sinh(T / memory) and sinh(t / memory) / sinh(T / memory).
    """
    if not memory_days:
        return np.zeros((len(days), 2))
    since, span = (days - days[0]) / memory_days, (days[-1] - days[0]) / memory_days
    away = np.column_stack([since, span - since])
    return np.asarray(np.exp(-away) * np.expm1(-2 * (span - away)) / np.expm1(-2 * span))


def aimed_level_mwh(
    n: pypsa.Network, name: str, normal_pu: Floats, memory_days: float, timeline: Timeline
) -> Floats:
    """The state of charge to which a store is pulled, at each of the timeline's edges.

    It is the normal level, shifted by the anomalies of the start and the end level.

    Parameters
    ----------
    normal_pu
        The normal level at each edge, as a share of the capacity counted from empty.
    memory_days
        The time in which an anomaly fades to 1 / e; with 0 there is no shift.
    """
    unit, dead_mwh = n.storage_units.loc[name], dead_storage_mwh(n)[name]
    room_mwh = unit.p_nom * unit.max_hours
    normal = normal_pu * (room_mwh + dead_mwh) - dead_mwh
    start = np.nan if unit.cyclic_state_of_charge else unit.state_of_charge_initial
    anomalies = np.array([start, unit.get("end_level", np.nan)], dtype=float) - normal[[0, -1]]
    days = np.append(0.0, timeline.hours.cumsum()) / 24
    shift = memory_weights(days, memory_days) @ np.nan_to_num(anomalies)
    return np.asarray((normal + shift).clip(0, room_mwh))


def normal_level_pu(
    name: str, equivalent: HydroEquivalent, timeline: Timeline, inputs: Inputs
) -> Floats:
    """The normal level as a share of the capacity, at each of the timeline's edges."""
    spec, where = equivalent.normal_level_pu, f"store `{name}`: normal_level_pu"
    if spec is None:
        raise InputError(
            f"store `{name}`: `level_pull` has no level to pull to. Add `normal_level_pu`."
        )
    if isinstance(spec, SeasonalCurve):
        return seasonal_values(spec, days_after_new_year(timeline.edges))
    at_ends = level_targets(spec, timeline, inputs, where, "pu", 0, 1)
    return np.append(at_ends[0], at_ends)


def set_equivalents(
    n: pypsa.Network, equivalents: Mapping[str, HydroEquivalent], timeline: Timeline, inputs: Inputs
) -> None:
    """Write the attributes that `plugins.offers` reads, and raise `min_release` where asked."""
    faults = Faults()
    normal: dict[str, Values] = {}
    least: dict[str, Values] = {}
    for name, equivalent in equivalents.items():
        for key in sorted(equivalent.model_fields_set & _AS_GIVEN):
            n.storage_units.loc[name, key] = getattr(equivalent, key)
        with faults.caught():
            if equivalent.level_pull:
                shares = normal_level_pu(name, equivalent, timeline, inputs)
                normal[name] = aimed_level_mwh(n, name, shares, equivalent.memory_days, timeline)[
                    1:
                ]
                n.storage_units.loc[name, "level_pull"] = equivalent.level_pull
            elif (
                equivalent.normal_level_pu is not None
                and "level_pull" not in equivalent.model_fields_set
            ):
                faults.add(f"store `{name}`: `normal_level_pu` does nothing. Add a `level_pull`.")
        if equivalent.min_release_pu:
            least[name] = _least_release_mw(n, name, equivalent.min_release_pu, inputs)
    faults.raise_any()
    set_series(n, "StorageUnit", "normal_level", normal)
    set_series(n, "StorageUnit", "min_release", least)


def _least_release_mw(n: pypsa.Network, name: str, share: float, inputs: Inputs) -> Values:
    """A share that suited one year must not leave a drier one without a solution."""
    unit, hours = n.storage_units.loc[name], n.snapshot_weightings.stores.to_numpy()
    inflow = n.get_switchable_as_dense("StorageUnit", "inflow", inds=pd.Index([name]))[name]
    wanted_mw = share * unit.p_nom / unit.efficiency_dispatch
    elapsed, gathered = (np.append(0.0, v.cumsum()) for v in (hours, hours * inflow.to_numpy()))
    start_mwh = 0.0 if unit.cyclic_state_of_charge else unit.state_of_charge_initial
    end_mwh = 0.0 if unit.cyclic_state_of_charge else np.nan_to_num(unit.get("end_level", 0.0))

    def has_water_for(release_mw: float) -> bool:
        unspilled = start_mwh + gathered - release_mw * elapsed
        spilled = np.maximum.accumulate((unspilled - unit.p_nom * unit.max_hours).clip(min=0))
        level = unspilled - spilled
        return bool(level.min() >= 0 and level[-1] >= end_mwh)

    steps = (wanted_mw * part for part in np.linspace(1, 0, 21))
    least_mw = next((mw for mw in steps if has_water_for(mw / _MOST_TIED_UP)), 0.0)
    if least_mw < wanted_mw:
        text = (
            f"`{name}` has too little water for its least release of {wanted_mw:,.4g} MW, which "
            f"is lowered to {least_mw:,.4g} MW."
        )
        inputs.notes.append(Note("warning", text))
    given = dynamic_extra(n, "StorageUnit", "min_release")
    return np.maximum(given[name].to_numpy(), least_mw) if name in given else least_mw
