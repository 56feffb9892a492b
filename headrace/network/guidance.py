"""What the guiding steps see in place of the truth: expected inflow, and curves to follow."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import NDArray

from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import Values, require_within, set_series, values_of
from headrace.network.storage import (
    INFLOW_CURE,
    dead_storage_mwh,
    inflow_shares,
    require_stores,
    table_inflows,
)
from headrace.network.system import Listed, file_name
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import River
from headrace.river_inputs import load_river
from headrace.river_inputs.rule_curve_file import RuleCurve, read_rule_curves
from headrace.study.river import Reservoir
from headrace.study.schema import Study
from headrace.study.series import FileSeries, MonthlySeries, Series, Table
from headrace.timeline import Timeline

Array = NDArray[np.float64]

_OTHER_YEARS = "other_years"
_WHERE = "guidance.expected_inflow"


def mean_of_other_years(record: pd.Series, starts: pd.DatetimeIndex) -> Array:
    """For each step, the mean of its calendar day in all other years; NaN if there are none."""
    record = record.tz_localize(None)
    step = record.index.to_series().diff().max()
    days = record.resample("D").mean()
    if step > pd.Timedelta(days=1):  # a weekly or monthly value holds until the next stamp
        every_day = pd.date_range(days.index[0], days.index[-1] + step, inclusive="left")
        days = record.set_axis(record.index.normalize()).reindex(every_day, method="ffill")
    by_year = days.groupby([_calendar_day(days.index), days.index.year]).mean().unstack()
    values = by_year.reindex(_calendar_day(starts))
    own_year = starts.year.to_numpy()[:, None] == by_year.columns.to_numpy()
    return np.asarray(values.mask(own_year).mean(axis=1), dtype=float)


def _calendar_day(stamps: pd.DatetimeIndex) -> NDArray[np.int_]:
    """1 to 365, with 29 February as the day before."""
    day = stamps.day_of_year.to_numpy()
    return np.asarray(day - (stamps.is_leap_year & (day >= 60)))


class _OtherYears(Inputs):
    """Reads the chosen series, and every table of series, as the mean of their other years."""

    def __init__(self, chosen: Collection[object] = ()) -> None:
        super().__init__()
        self._chosen = chosen

    def series(self, spec: Series, timeline: Timeline, *, where: str, **options: Any) -> Array:
        if not isinstance(spec, FileSeries) or not any(spec is one for one in self._chosen):
            return super().series(spec, timeline, where=where, **options)
        zone = timeline.edges.tz and str(timeline.edges.tz)
        record = self.record(spec, where=where, unit=options.get("unit"), timezone=zone)
        return self._mean(record, spec, timeline)

    def frame(
        self,
        spec: Table,
        timeline: Timeline,
        *,
        where: str,
        unit: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        zone = timeline.edges.tz and str(timeline.edges.tz)
        table = self.records(spec, where=where, unit=unit, timezone=zone, columns=columns)
        return pd.DataFrame({name: self._mean(table[name], spec, timeline) for name in table})

    def _mean(self, record: pd.Series, spec: Table, timeline: Timeline) -> Array:
        mean = mean_of_other_years(record, timeline.starts)
        if (unknown := np.isnan(mean)).any():
            raise InputError(
                f"{_WHERE}: {file_name(spec)} holds {timeline.starts[unknown][0]:%d %B} in no "
                "other year. Use a longer record, or give the expected inflow as a series."
            )
        return mean


def guide_stores(
    n: pypsa.Network,
    study: Study,
    listed: Listed,
    timeline: Timeline,
    inputs: Inputs,
    faults: Faults,
) -> None:
    """Set `expected_inflow` and `guide_level` on the storage units."""
    wanted = study.guidance.expected_inflow
    expected: dict[str, Values] = {}
    with faults.caught():
        if wanted == _OTHER_YEARS:
            expected = _stores_in_other_years(study, listed, timeline)
            if not expected and not any(map(_inflow_file, study.reservoirs.values())):
                raise InputError(
                    f"{_WHERE}: `other_years` needs an inflow from a file, and there is none. "
                    "Give each store's expected inflow as a series."
                )
    for name, spec in {} if isinstance(wanted, str) else wanted.items():
        if name not in study.reservoirs:
            with faults.caught():
                expected |= _expected_of(n, study, name, spec, listed, timeline, inputs)
    set_series(n, "StorageUnit", "expected_inflow", expected)

    guides: dict[str, Values] = {}
    for name, spec in study.guidance.level_mwh.items():
        with faults.caught():
            guides |= _guide_levels(n, name, spec, timeline, inputs)
    set_series(n, "StorageUnit", "guide_level", guides)


def expected_river(study: Study, timeline: Timeline) -> River | None:
    """The river with the inflow that the guiding steps expect, if that differs."""
    wanted = study.guidance.expected_inflow
    chosen, reservoirs = [], dict(study.reservoirs)
    for name, reservoir in study.reservoirs.items():
        spec = wanted if isinstance(wanted, str) else wanted.get(name)
        if not isinstance(spec, str):
            reservoirs[name] = reservoir if spec is None else _with_inflow(reservoir, spec)
        elif own := _inflow_file(reservoir):
            chosen.append(own)
        elif not isinstance(wanted, str):
            raise _no_file(name)
    if not chosen and reservoirs == study.reservoirs:
        return None
    expecting = study.model_copy(update={"reservoirs": reservoirs})
    return load_river(expecting, _OtherYears(chosen), timeline)


def guide_storage_hm3(
    study: Study, river: River, timeline: Timeline, inputs: Inputs
) -> dict[str, Array]:
    """The storage that each guided reservoir is to hold at each step's end."""
    limits = {r.name: (float(r.min_hm3.min()), float(r.max_hm3.max())) for r in river.reservoirs}
    guides = {}
    if (spec := study.guidance.rule_curves) is not None:
        curves = read_rule_curves(spec, inputs, where="guidance.rule_curves", limits_hm3=limits)
        guides = {name: curve.targets_hm3(timeline) for name, curve in curves.items()}
        if any(curve.spill_to_target or curve.min_release_m3s for curve in curves.values()):
            text = (
                "guidance.rule_curves: a dispatch follows the storage targets alone, not the "
                "rule's `spill_to_target` or `min_release_m3s`."
            )
            inputs.notes.append(Note("assumption", text))
    for name, targets in study.guidance.storage_hm3.items():
        where = f"guidance.storage_hm3.{name}"
        if name not in limits:
            raise InputError(f"{where}: no such reservoir. {suggestion(name, limits)}")
        guides[name] = level_targets(targets, timeline, inputs, where, "hm3", *limits[name])
    return guides


def level_targets(
    spec: Series, timeline: Timeline, inputs: Inputs, where: str, unit: str, low: float, high: float
) -> Array:
    """A level for each step's end, from `low` to `high`. Monthly values are for a month's end."""
    if isinstance(spec, MonthlySeries):
        months = Timeline.spanning("2001-01-01", "2002-01-01", "MS")
        targets = RuleCurve(inputs.series(spec, months, where=where, unit=unit)).targets_hm3(
            timeline
        )
    else:
        targets = inputs.series(spec, timeline, where=where, unit=unit)
    slack = 1e-6 * high
    if (outside := (targets < low - slack) | (targets > high + slack)).any():
        raise InputError(
            f"{where}: the target is {targets[outside][0]:,.8g} {unit} on "
            f"{timeline.starts[outside][0]:%Y-%m-%d}. Keep it from {low:,.8g} to {high:,.8g}."
        )
    return targets.clip(low, high)


def _guide_levels(
    n: pypsa.Network, name: str, spec: Series, timeline: Timeline, inputs: Inputs
) -> dict[str, Values]:
    """A zone's target fills each of its stores to the same share."""
    where = f"guidance.level_mwh.{name}"
    stores = require_stores(n, name, where)
    room = (n.storage_units.p_nom * n.storage_units.max_hours)[stores]
    low = dead_storage_mwh(n)[stores].sum()
    targets = level_targets(spec, timeline, inputs, where, "MWh", low, low + room.sum())
    return {store: (targets - low) * share for store, share in (room / room.sum()).items()}


def _expected_of(
    n: pypsa.Network,
    study: Study,
    name: str,
    spec: Series | str,
    listed: Listed,
    timeline: Timeline,
    inputs: Inputs,
) -> dict[str, Values]:
    where = f"{_WHERE}.{name}"
    stores = require_stores(n, name, where, also=study.reservoirs)
    if isinstance(spec, str):
        own = {store: item for store, item in listed.items.items() if store in stores}
        chosen = Listed(own, listed.places, listed.from_table)
        if means := _stores_in_other_years(study, chosen, timeline):
            return means
        raise _no_file(name)
    inflow = values_of(spec, timeline, inputs, where, "MW")
    require_within(inflow, timeline, where, INFLOW_CURE)
    return {store: share * inflow for store, share in inflow_shares(n, stores).items()}


def _stores_in_other_years(study: Study, listed: Listed, timeline: Timeline) -> dict[str, Values]:
    own = {
        name: store.inflow_mw
        for name, store in listed.items.items()
        if isinstance(store.inflow_mw, FileSeries)
    }
    reader = _OtherYears(list(own.values()))
    means: dict[str, Values] = {}
    if study.system and study.system.inflow_mw is not None:
        means = table_inflows(study.system.inflow_mw, listed, timeline, reader)
    for name, spec in own.items():
        means[name] = reader.series(spec, timeline, where=f"{_WHERE}.{name}", unit="MW")
    return means


def _inflow_file(reservoir: Reservoir) -> FileSeries | None:
    gauged = reservoir.gauge and reservoir.gauge.flow_m3s
    specs = (reservoir.inflow_m3s, reservoir.natural_flow_m3s, gauged)
    return next((spec for spec in specs if isinstance(spec, FileSeries)), None)


def _with_inflow(reservoir: Reservoir, spec: Series) -> Reservoir:
    """The expected series stands in for the reservoir's own, local or total as that is."""
    if reservoir.gauge is not None:
        gauge = reservoir.gauge.model_copy(update={"flow_m3s": spec})
        return reservoir.model_copy(update={"gauge": gauge})
    key = "inflow_m3s" if reservoir.natural_flow_m3s is None else "natural_flow_m3s"
    return reservoir.model_copy(update={key: spec, "catchment": None})


def _no_file(name: str) -> InputError:
    return InputError(
        f"{_WHERE}.{name}: its inflow does not come from a file, so it has no other years. "
        "Give the expected inflow as a series."
    )
