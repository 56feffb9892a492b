"""A dated file's series, one at a time: which column, in what unit, on which axis."""

from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from functools import cached_property

import numpy as np

from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers.axis import Axis, build_axis, repeated_stamp_fault
from headrace.readers.conversion import Converted, Intervals, agreed_unit, conversion
from headrace.readers.dating import DatedTable
from headrace.readers.declarations import gap_codes_in
from headrace.readers.gaps import missing_codes, with_leap_days
from headrace.readers.names import find_column, no_such_column
from headrace.readers.numbers import read_numbers
from headrace.readers.record import Record
from headrace.readers.sheet import Column, Floats, Ints, each_distinct, tidy
from headrace.readers.stated_units import is_level, unit_in_file
from headrace.readers.vocabulary import folded, kind_of
from headrace.study.series import FileSource

_MOST_KEYS = 5000


@dataclass(frozen=True)
class WantedUnit:
    """The unit that the caller wants."""

    unit: str | None = None
    stated_in: str | None = None
    """What values without a unit mean, if not `unit`."""
    sums_rates: bool = False


class SeriesFile:
    """A dated table, with the time axis that its series share."""

    def __init__(self, dated: DatedTable, source: FileSource, study_zone: tzinfo | None) -> None:
        self.dated, self._source, self._study_zone = dated, source, study_zone
        self._parts: dict[tuple[str, str], SeriesFile] = {}

    @cached_property
    def axis(self) -> Axis:
        return build_axis(self.dated, self._source, self._study_zone)

    @property
    def names(self) -> list[str]:
        """Of its series: the columns, or in a long file the labels of its rows."""
        key, columns = self.dated.key_column, self.dated.main_columns
        if key is not None and len(columns) == 1:
            return key.text.unique().to_pylist()
        return [column.name for column in self.dated.value_columns]

    def find(
        self, name: str, *, loosely: bool = False, unit: str | None = None
    ) -> "tuple[SeriesFile, Column] | None":
        """The named series, with the part of the file that holds it."""
        sheet = self.dated.sheet
        values = replace(sheet, columns=self.dated.value_columns)
        if column := find_column(values, name, unit=unit) or find_column(sheet, name, unit=unit):
            return self, column
        if len(self.dated.main_columns) == 1 and (part := self._rows_labelled(name)):
            return part, part.dated.sheet.columns[sheet.columns.index(self.dated.main_columns[0])]
        if loosely and (column := find_column(values, name, loosely=True, unit=unit)):
            sheet.assume(f"has no column `{name}`; `{column.name}` is taken for it.")
            return self, column
        return None

    def choose(self, name: str | None, unit: str | None) -> "tuple[SeriesFile, Column]":
        sheet, columns = self.dated.sheet, self.dated.main_columns
        if name is not None and (found := self.find(name, loosely=True, unit=unit)):
            return found
        takes_any_name = self.dated.is_reshaped and [c.name for c in columns] == ["value"]
        if name is not None and (not takes_any_name or kind_of(name) in ("label", "number")):
            raise InputError(no_such_column(sheet, name, self.names))
        if not columns:
            raise InputError(
                f"{sheet.name}: has no column of numbers among {', '.join(sheet.names[:8])}. "
                "If the file is misread, set `header_row`."
            )
        if len(columns) > 1:
            listed = ", ".join(f"`{column.name}`" for column in columns[:30])
            raise InputError(
                f"{sheet.name}: has {len(columns)} columns of values. "
                f"Set `column` to one of {listed}."
            )
        return self, columns[0]

    def _rows_labelled(self, label: str) -> "SeriesFile | None":
        for column in self.dated.sheet.columns:
            if column.kind != "text" and column is not self.dated.key_column:
                continue
            if (column.name, label) not in self._parts and len(column.text.unique()) <= _MOST_KEYS:
                fits, places = each_distinct(
                    column.text, lambda cell: folded(cell) == folded(label)
                )
                if any(fits):
                    part = self.dated.take(np.flatnonzero(np.array(fits)[places]))
                    part = replace(part, picked_by=column.name)
                    self._parts[column.name, label] = SeriesFile(
                        part, self._source, self._study_zone
                    )
            if (column.name, label) in self._parts:
                return self._parts[column.name, label]
        return None

    def record(self, column: Column, source: FileSource, wanted: WantedUnit) -> Record:
        """The column in the wanted unit: in UTC if its zone is known, else as written."""
        sheet, axis = self.dated.sheet, self.axis
        place = f"{sheet.name}, column `{column.name}`"
        codes = [*sheet.declarations.gap_codes, *gap_codes_in(column.name)]
        marked = source.model_copy(update={"missing": [*source.missing, *codes]})
        numbers = read_numbers(sheet, column, marked, self.dated.conventions.decimal)
        values, remarks = self._along_axis(numbers.values, source.leap_days)
        in_file = unit_in_file(self.dated, column, numbers.unit, source, wanted.unit, place)
        given = agreed_unit(source.unit, in_file, self._intervals, place)
        done = self._conversion(given or wanted.stated_in, source.scale, wanted, place)
        notes = [Note("assumption", f"{place}: {text}") for text in (*remarks, done.remark) if text]
        gaps = axis.positions[np.isnan(values)]
        marks = map(tidy, column.raw_at(gaps[gaps >= 0]).unique()[:5].to_pylist())
        return Record(
            place,
            axis.edges_s,
            None if axis.offsets_s is None else self._study_zone or UTC,
            values if np.all(done.factor == 1) else values * done.factor,
            self._rows,
            (*sheet.notes, *notes),
            tuple(filter(None, marks)),
            axis.reading_lags_s if is_level(wanted.unit or given) else None,
            has_unit=given is not None,
        )

    @cached_property
    def _rows(self) -> Ints:
        return np.where(self.axis.positions < 0, 0, self.dated.sheet.rows[self.axis.positions])

    @cached_property
    def _intervals(self) -> Intervals:
        return Intervals.of(self.axis.edges_s, self.axis.wall_edges_s)

    def _along_axis(self, values: Floats, has_leap_days: bool) -> tuple[Floats, list[str]]:
        """A value for each interval of the axis, and remarks on them."""
        positions, remarks = self.axis.positions, []
        values = self._without_repeats(values)[positions]
        values[positions < 0] = np.nan
        if (coded := missing_codes(values)).any():
            remarks.append(f"{values[coded][0]:g} is taken as a mark for a missing value.")
            values = np.where(coded, np.nan, values)
        if not has_leap_days:
            values, added = with_leap_days(values, self.axis.wall_edges_s)
            remarks += ["29 February repeats the 28th."] * bool(added)
        return values, remarks

    def _conversion(
        self, given: str | None, scale: float, wanted: WantedUnit, place: str
    ) -> Converted:
        if (given, wanted.unit) == ("kW", "pu") and (
            capacity_kw := self.dated.conventions.capacity_kw
        ):
            return Converted(
                scale / capacity_kw, f"is divided by its capacity, {capacity_kw:g} kW."
            )
        return conversion(
            given, wanted.unit, scale, self._intervals, place, sums_rates=wanted.sums_rates
        )

    def _without_repeats(self, values: Floats) -> Floats:
        """Downloads that overlap repeat their rows, and may mend each other's gaps."""
        if not len(self.axis.duplicates):
            return values
        kept, repeats = self.axis.duplicates.T
        values = values.copy()
        mends = np.isnan(values[kept]) & np.isfinite(values[repeats])
        values[kept[mends]] = values[repeats[mends]]
        if (differs := np.abs(values[kept] - values[repeats]) > 0).any():
            raise repeated_stamp_fault(self.dated, *self.axis.duplicates[differs.argmax()])
        rows = self.dated.sheet.rows[self.axis.duplicates[0]]
        self.dated.sheet.assume(
            f"{len(kept):,} rows repeat an earlier stamp and are left out; "
            f"the first is row {rows[1]}."
        )
        return values
