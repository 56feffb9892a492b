"""The one door through which a study's series and tables come in."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import tzinfo

import numpy as np
import pandas as pd

from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.readers.cache import FileCache, source_of
from headrace.readers.clock_changes import to_utc
from headrace.readers.conversion import Intervals, conversion
from headrace.readers.gaps import with_gaps_filled
from headrace.readers.names import keep_rows
from headrace.readers.plain_table import read_table, refuse_empty_cells
from headrace.readers.plausibility import outlier_warnings
from headrace.readers.record import Record, as_written
from headrace.readers.series_file import SeriesFile, WantedUnit
from headrace.readers.sheet import Column, Floats
from headrace.readers.zones import zone_named
from headrace.study.series import FileSeries, FileSource, MonthlySeries, Series, Table
from headrace.timeline import Timeline

_SERIES_KEYS = (
    "unit",
    "timezone",
    "scale",
    "fill",
    "time_column",
    "date_order",
    "stamped_at",
    "start",
    "step",
    "leap_days",
)


class Inputs:
    """Reads each file once, and gathers what the user should be told in `notes`.

    `where` is the study key, for messages. `unit` is the unit wanted. Amounts in a file (hm3, MWh,
    mm) become a wanted rate (m3/s, MW, mm/day) so that their totals are kept.
    """

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self._cache = FileCache()
        self._clocks: dict[str, tuple[int, int]] = {}

    def fresh(self) -> "Inputs":
        """For another scenario: the same files, read once, with notes of its own."""
        other = Inputs()
        other._cache = self._cache
        return other

    def series(
        self,
        spec: Series,
        timeline: Timeline,
        *,
        where: str,
        unit: str | None = None,
        stated_in: str | None = None,
    ) -> Floats:
        """The mean over each step. Values with no unit are in `stated_in`, or else in `unit`.

        Parameters
        ----------
        spec
            A number, twelve monthly values, or a column of a file.
        timeline
            The study's steps, which the series must cover.
        where
            The study key, for messages.
        unit
            The unit wanted.
        stated_in
            The unit in the key's name, where that is not the one wanted.
        """
        wanted = WantedUnit(unit, stated_in)
        with _under_key(where):
            if isinstance(spec, FileSeries):
                file, column = self._cache.series(spec, timeline.edges.tz, unit)
                return self._means(file, column, spec, timeline, wanted)
            if isinstance(spec, MonthlySeries):
                return self._monthly(spec, timeline, wanted, where)
            if stated_in not in (None, unit):
                return self._monthly(MonthlySeries(monthly=[spec] * 12), timeline, wanted, where)
        return np.full(len(timeline), float(spec))

    def frame(
        self,
        spec: Table,
        timeline: Timeline,
        *,
        where: str,
        unit: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """The mean over each step of every column, or of those of `columns` that the file has.

        Parameters
        ----------
        spec
            A file with a column a series, or with labelled rows.
        timeline, where, unit
            As for `series`.
        columns
            The series wanted; all by default.
        """
        source, faults, means = source_of(spec), Faults(), {}
        with _under_key(where):
            for name, file, column in self._cache.many(source, timeline.edges.tz, columns):
                with faults.caught():
                    means[name] = self._means(file, column, source, timeline, WantedUnit(unit))
            _raise_briefly(faults)
        return pd.DataFrame(means, index=timeline.starts)

    def record(
        self, spec: FileSeries, *, where: str, unit: str | None = None, timezone: str | None = None
    ) -> pd.Series:
        """A whole series at its own step, on the study's clock. Gaps and missing rows are NaN.

        Parameters
        ----------
        spec, where, unit
            As for `series`.
        timezone
            The study's zone. Without one, stamps are taken as they stand.
        """
        with _under_key(where):
            zone = zone_named(timezone) if timezone else None
            file, column = self._cache.series(spec, zone, unit)
            return self._whole(file, column, spec, zone, unit).rename(column.name)

    def records(
        self,
        spec: Table,
        *,
        where: str,
        unit: str | None = None,
        timezone: str | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """As `record`, for every column, or those of `columns` that the file has."""
        source = source_of(spec)
        with _under_key(where):
            zone = zone_named(timezone) if timezone else None
            found = self._cache.many(source, zone, columns)
            series = {
                name: self._whole(file, column, source, zone, unit) for name, file, column in found
            }
        return pd.DataFrame(
            series, index=None if series else pd.DatetimeIndex([], tz=zone), copy=False
        )

    def table(
        self,
        spec: Table,
        *,
        where: str,
        required: Sequence[str] = (),
        numeric: Sequence[str] = (),
        optional: Sequence[str] = (),
        filled: Sequence[str] = (),
        units: Mapping[str, str] | None = None,
    ) -> pd.DataFrame:
        """A plain table, indexed by the file's row numbers. Empty cells are NaN, or in the
        `filled` columns an error.

        Parameters
        ----------
        required
            Columns that must be there.
        numeric
            Columns of numbers, converted to `units` or else to the unit that ends their name.
        optional
            Further columns that come under this spelling, as text.
        filled
            Columns without empty cells.
        units
            The unit wanted for a column.
        """
        source = source_of(spec)
        with _under_key(where):
            for key in _SERIES_KEYS:
                if getattr(source, key) != FileSource.model_fields[key].default:
                    raise InputError(f"`{key}` applies to a series, not to this table. Remove it.")
            sheet = keep_rows(self._cache.sheet(source, required), source.rows)
            table = read_table(
                sheet,
                source,
                required=required,
                numeric=numeric,
                optional=optional,
                units=units or {},
            )
            refuse_empty_cells(table, filled, sheet.name)
        self._tell(sheet.notes)
        return table

    def _means(
        self,
        file: SeriesFile,
        column: Column,
        source: FileSource,
        timeline: Timeline,
        wanted: WantedUnit,
    ) -> Floats:
        record = self._on_study_clock(file, file.record(column, source, wanted), timeline.edges.tz)
        within = record.intervals_in(timeline)
        record = with_gaps_filled(record, source.fill, within)
        self._tell([*record.notes, *outlier_warnings(record, within, wanted.unit)])
        return record.means(timeline)

    def _whole(
        self,
        file: SeriesFile,
        column: Column,
        source: FileSource,
        zone: tzinfo | None,
        unit: str | None,
    ) -> pd.Series:
        record = self._on_study_clock(file, file.record(column, source, WantedUnit(unit)), zone)
        record = with_gaps_filled(record, source.fill)
        self._tell(record.notes)
        return record.as_series()

    def _on_study_clock(self, file: SeriesFile, record: Record, zone: tzinfo | None) -> Record:
        if zone is not None:
            return record
        if file.axis.offsets_s is not None and not file.axis.is_daily:
            self._watch_clocks(file.dated.sheet.name, file.axis.offsets_s)
        return as_written(record, file.axis)

    def _watch_clocks(self, name: str, offsets_s: np.ndarray) -> None:
        """Without a time zone in the study, nothing aligns files that are on different clocks."""
        low, high = self._clocks[name] = int(offsets_s.min()), int(offsets_s.max())
        for other, (other_low, other_high) in self._clocks.items():
            if low != other_low and high != other_high:
                raise InputError(
                    f"{name} and {other} are in different time zones, and the study has none to "
                    "bring them to. Give the study a `timezone`."
                )

    def _monthly(
        self, spec: MonthlySeries, timeline: Timeline, wanted: WantedUnit, where: str
    ) -> Floats:
        zone = timeline.edges.tz
        first, last = (
            np.datetime64(f"{edge.year:04}-{edge.month:02}") for edge in timeline.edges[[0, -1]]
        )
        months = np.arange(first, last + 2)
        wall_s = months.astype("M8[s]").astype(np.int64)
        edges_s = wall_s if zone is None else to_utc(wall_s, zone)
        intervals = Intervals.of(edges_s, wall_s)
        done = conversion(
            spec.unit or wanted.stated_in, wanted.unit, spec.scale, intervals, "`monthly`"
        )
        values = np.array(spec.monthly)[months[:-1].astype(int) % 12] * done.factor
        record = Record(where, edges_s, zone, values, np.zeros(len(values), np.int64))
        return record.means(timeline)

    def _tell(self, notes: Iterable[Note]) -> None:
        for note in notes:
            if note not in self.notes:
                self.notes.append(note)


@contextmanager
def _under_key(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{where}: {fault}" for fault in error.faults)) from None


def _raise_briefly(faults: Faults, most: int = 5) -> None:
    """One missing row is the same fault in every column."""
    if len(faults.found) > most:
        faults.found[most:] = [f"{len(faults.found) - most} more of its columns have faults too."]
    faults.raise_any()
