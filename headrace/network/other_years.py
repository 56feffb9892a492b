"""A study's inflow as it was in the other years of its records: each one, or their mean."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import Values
from headrace.network.storage import inflow_shares, stores_named, table_inflows
from headrace.network.system import Listed, file_name, list_storage
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import River
from headrace.river_inputs import load_river
from headrace.study.river import Reservoir
from headrace.study.schema import Study
from headrace.study.series import FileSeries, FileSource, Series, Table
from headrace.timeline import Timeline

_HISTORY = "guidance.inflow_history"
_LEEWAY = pd.Timedelta(days=2)  # by which a year of 52 weeks, or one without a leap day, is short


def mean_of_other_years(record: pd.Series, starts: pd.DatetimeIndex) -> Floats:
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


def _calendar_day(stamps: pd.DatetimeIndex) -> Ints:
    """1 to 365, with 29 February as the day before."""
    day = stamps.day_of_year.to_numpy()
    return np.asarray(day - (stamps.is_leap_year & (day >= 60)))


class OtherYears(Inputs):
    """Reads the `chosen` series, and every table of series, as the mean of their other years."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__()
        self._cache = inputs._cache
        self.chosen: Collection[object] = ()

    def series(self, spec: Series, timeline: Timeline, *, where: str, **options: Any) -> Floats:
        if not isinstance(spec, FileSeries) or not any(spec is one for one in self.chosen):
            return super().series(spec, timeline, where=where, **options)
        record = self.record(spec, where=where, unit=options.get("unit"), timezone=_zone(timeline))
        return self._over(timeline, record, spec)

    def frame(
        self,
        spec: Table,
        timeline: Timeline,
        *,
        where: str,
        unit: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        zone = _zone(timeline)
        table = self.records(spec, where=where, unit=unit, timezone=zone, columns=columns)
        return pd.DataFrame({name: self._over(timeline, table[name], spec) for name in table})

    def _over(self, timeline: Timeline, record: pd.Series, spec: Table) -> Floats:
        mean = mean_of_other_years(record, timeline.starts)
        if (unknown := np.isnan(mean)).any():
            raise InputError(
                f"guidance.expected_inflow: {file_name(spec)} holds "
                f"{timeline.starts[unknown][0]:%d %B} in no other year. Use a longer record, or "
                "give the expected inflow as a series."
            )
        return mean


class _PastYear(OtherYears):
    """Reads them as they were from the same date of `year` on.

    With no year it reads zeros, and narrows `covered` to the years that every record has whole.
    """

    year: int | None = None
    covered: set[int] | None = None

    def _over(self, timeline: Timeline, record: pd.Series, spec: Table) -> Floats:
        stamps, own = record.index.tz_localize(None), timeline.edges[0].tz_localize(None)
        edges = stamps.append(stamps[-1:] + np.diff(stamps[-4:]).max(initial=np.timedelta64(0)))
        length = timeline.edges[-1] - timeline.edges[0]
        if self.year is None:
            known = np.flatnonzero(record.notna())
            first, last = edges[[known[0], known[-1] + 1]] if len(known) else edges[[0, 0]]
            starts = {y: _in_year(own, y) for y in range(first.year, last.year + 1)}
            whole = {
                year
                for year, start in starts.items()
                if first - _LEEWAY <= start <= last + _LEEWAY - length
                and abs(start - own) >= length - _LEEWAY  # what the study meets is not past
                and year != own.year
            }
            self.covered = whole if self.covered is None else self.covered & whole
            return np.zeros(len(timeline))
        start = _in_year(own, self.year)
        wanted_h = np.append(0.0, timeline.hours.cumsum())
        edges_h = np.asarray((edges - start) / pd.Timedelta(hours=1), dtype=float)
        values = record.ffill(limit_area="outside").bfill(limit_area="outside").to_numpy()
        edges_h = np.maximum.accumulate(edges_h)  # where the clocks go back
        edges_h[[0, -1]] = min(edges_h[0], 0.0), max(edges_h[-1], wanted_h[-1])
        used = (edges_h[1:] > 0) & (edges_h[:-1] < wanted_h[-1])
        if (gaps := used & np.isnan(values)).any():
            raise InputError(
                f"{_HISTORY}: {file_name(spec)}, column {record.name}, has no value on "
                f"{stamps[gaps][0]:%Y-%m-%d}. Set `fill` for this file, or leave {self.year} out "
                "of `guidance.stochastic.years` and `guidance.replay_years`."
            )
        amounts = np.append(0.0, (np.where(used, values, 0.0) * np.diff(edges_h)).cumsum())
        return np.diff(np.interp(wanted_h, edges_h, amounts)) / timeline.hours


def _in_year(stamp: pd.Timestamp, year: int) -> pd.Timestamp:
    return stamp + pd.DateOffset(years=year - stamp.year)


def _zone(timeline: Timeline) -> str | None:
    return timeline.edges.tz and str(timeline.edges.tz)


def stores_in_other_years(
    n: pypsa.Network, study: Study, listed: Listed, timeline: Timeline, reader: OtherYears
) -> dict[str, Values]:
    """From the `inflow_history`, or else from each store's own file."""
    own = {
        name: store.inflow_mw
        for name, store in listed.items.items()
        if isinstance(store.inflow_mw, FileSeries)
    }
    inflows: dict[str, Values] = {}
    if (history := study.guidance.inflow_history) is not None:
        return _stores_in_history(n, study, history, timeline, reader)
    reader.chosen = list(own.values())
    if study.system and study.system.inflow_mw is not None:
        inflows = table_inflows(study.system.inflow_mw, listed, timeline, reader)
    for name, spec in own.items():
        inflows[name] = reader.series(spec, timeline, where=f"storage.{name}.inflow_mw", unit="MW")
    return inflows


def _stores_in_history(
    n: pypsa.Network, study: Study, history: Table, timeline: Timeline, reader: OtherYears
) -> dict[str, Values]:
    """A store has its own column, or a share of its zone's."""
    units = n.storage_units[n.storage_units.active]
    places = [*units.index, *units.bus, *units.bus.map(n.buses.get("country", {})).dropna()]
    wanted = [name for name in dict.fromkeys(places) if name and name not in study.reservoirs]
    if not wanted:
        return {}
    table = reader.frame(history, timeline, where=_HISTORY, unit="MW", columns=wanted)
    inflows: dict[str, Values] = {}
    for column, inflow in table.items():
        stores = [s for s in stores_named(n, str(column)) if s == column or s not in table]
        if stores:
            shares = inflow_shares(n, stores)
            inflows |= {store: share * inflow.to_numpy() for store, share in shares.items()}
    return inflows


def recorded_inflow(study: Study, name: str, inputs: Inputs) -> FileSeries | None:
    """The series that has a reservoir's other years: its column of the history, or its own file."""
    if (history := study.guidance.inflow_history) is None:
        return inflow_file(study.reservoirs[name])
    if inputs.records(history, where=_HISTORY, timezone=study.timezone, columns=[name]).empty:
        return None
    keys = dict(history) if isinstance(history, FileSource) else {"file": history}
    return FileSeries(**keys, column=name)


def inflow_file(reservoir: Reservoir) -> FileSeries | None:
    gauged = reservoir.gauge and reservoir.gauge.flow_m3s
    specs = (reservoir.inflow_m3s, reservoir.natural_flow_m3s, gauged)
    return next((spec for spec in specs if isinstance(spec, FileSeries)), None)


def river_with(
    study: Study,
    timeline: Timeline,
    reader: OtherYears,
    recorded: Mapping[str, FileSeries],
    given: Mapping[str, Series],
) -> River:
    """The river with some inflows from their other years, and some from `given` series."""
    reservoirs = dict(study.reservoirs)
    for name, spec in {**recorded, **given}.items():
        if spec is not inflow_file(reservoirs[name]):
            reservoirs[name] = _with_inflow(reservoirs[name], spec)
    reader.chosen = list(recorded.values())
    return load_river(study.model_copy(update={"reservoirs": reservoirs}), reader, timeline)


def _with_inflow(reservoir: Reservoir, spec: Series) -> Reservoir:
    """The series stands in for the reservoir's own, local or total as that is."""
    if reservoir.gauge is not None:
        gauge = reservoir.gauge.model_copy(update={"flow_m3s": spec})
        return reservoir.model_copy(update={"gauge": gauge})
    key = "inflow_m3s" if reservoir.natural_flow_m3s is None else "natural_flow_m3s"
    return reservoir.model_copy(update={key: spec, "catchment": None})


class PastInflow:
    """The inflow that each past year would bring to a study's network.

    Attributes
    ----------
    years
        Those that every record covers, without any that overlaps the study's own period.
    """

    def __init__(self, n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs) -> None:
        self._n, self._study, self._timeline, self._inputs = n, study, timeline, inputs
        self._listed, self._reader = (
            list_storage(study, inputs.fresh(), Faults()),
            _PastYear(inputs),
        )
        found = {name: recorded_inflow(study, name, inputs) for name in study.reservoirs}
        self._recorded = {name: spec for name, spec in found.items() if spec}
        named = stores_in_other_years(n, study, self._listed, timeline, self._reader)
        for name, spec in self._recorded.items():
            self._reader.chosen = [spec]
            self._reader.series(spec, timeline, where=f"reservoirs.{name}")
        self._refuse_missing([*named, *self._recorded])
        self.years = sorted(self._reader.covered or ())

    def _refuse_missing(self, named: list[str]) -> None:
        study, history = self._study, self._study.guidance.inflow_history
        varying = self._n.storage_units_t.inflow.nunique() > 1
        certain = [
            name
            for name, s in self._listed.items.items()
            if not isinstance(s.inflow_mw, FileSeries | None)
        ]
        uncertain = [name for name in varying.index[varying] if name not in certain]
        uncertain += [name for name, lake in study.reservoirs.items() if inflow_file(lake)]
        missing = [name for name in uncertain if name not in named]
        if history is None and (missing or not named):
            raise InputError(
                f"{_HISTORY}: missing. Water values need past years of inflow. Name a file with a "
                "column for each store, zone or reservoir."
            )
        if history is not None and (missing or not named):
            columns = self._inputs.records(history, where=_HISTORY, timezone=study.timezone).columns
            names = missing or [*self._n.storage_units.index, *study.reservoirs][:1] or ["a store"]
            raise InputError(
                *(
                    f"{_HISTORY}: {file_name(history)} has no column for `{name}`. Add one, or "
                    f"rename one. {suggestion(name, columns)}"
                    for name in names
                )
            )

    def of(self, years: Sequence[int] | None, where: str) -> dict[int, pd.DataFrame]:
        """A table of snapshots by stores for each of these years, or for all."""
        if unknown := sorted(set(years or ()) - set(self.years)):
            span = f"{self.years[0]} to {self.years[-1]}" if self.years else "none"
            raise InputError(
                f"{where}: {unknown[0]} is no past year. Those that the inflow's records have "
                f"whole, apart from the study's own period, are {span}."
            )
        tables = {year: self._of(year) for year in (self.years if years is None else sorted(years))}
        self._inputs.notes += [n for n in self._reader.notes if n not in self._inputs.notes]
        return tables

    def _of(self, year: int) -> pd.DataFrame:
        n, study, timeline, reader = self._n, self._study, self._timeline, self._reader
        reader.year = year
        own = n.get_switchable_as_dense("StorageUnit", "inflow").loc[:, n.storage_units.active]
        inflows = dict(own.loc[:, own.any()].items())
        inflows |= stores_in_other_years(n, study, self._listed, timeline, reader)
        if study.reservoirs:
            for lake in river_with(study, timeline, reader, self._recorded, {}).reservoirs:
                if lake.inflow_m3s.any() or lake.name in self._recorded:
                    inflows[lake.name] = self._not_negative(lake.name, lake.inflow_m3s)
        return pd.DataFrame(inflows, n.snapshots)

    def _not_negative(self, name: str, inflow_m3s: Floats) -> Floats:
        """The difference of two gauges can be negative. The year keeps its volume."""
        if inflow_m3s.min() >= 0:
            return inflow_m3s
        text = f"{_HISTORY}: a negative inflow of `{name}` is taken off the rest of its year."
        self._reader.notes += {Note("assumption", text)} - set(self._reader.notes)
        positive, hours = inflow_m3s.clip(min=0), self._timeline.hours
        return positive * max(inflow_m3s @ hours, 0.0) / max(positive @ hours, 1e-9)
