"""Keeps each file as read, for all the series and scenarios that use it."""

import re
from collections.abc import Sequence
from datetime import tzinfo
from pathlib import Path

from headrace.errors import InputError
from headrace.readers.dating import date_rows
from headrace.readers.files import read_sheets
from headrace.readers.names import choose_sheet, find_column
from headrace.readers.series_file import SeriesFile
from headrace.readers.sheet import Column, Sheet
from headrace.readers.units import split_name
from headrace.study.series import FileSeries, FileSource, Table

_LAYOUT_KEYS = {"file", "sheet", "encoding", "header_row", "decimal"}
_TIME_KEYS = set(FileSource.model_fields) - {"unit", "scale", "fill"}


def source_of(spec: Table) -> FileSource:
    return spec if isinstance(spec, FileSource) else FileSource(file=Path(spec))


class FileCache:
    def __init__(self) -> None:
        self._sheets: dict[str, list[Sheet]] = {}
        self._files: dict[tuple[object, ...], SeriesFile] = {}

    def sheet(self, source: FileSource, wanted: Sequence[str]) -> Sheet:
        key = source.model_dump_json(include=_LAYOUT_KEYS)
        if key not in self._sheets:
            self._sheets[key] = read_sheets(source)
        return choose_sheet(self._sheets[key], wanted)

    def series(
        self, spec: FileSeries, zone: tzinfo | None, unit: str | None
    ) -> tuple[SeriesFile, Column]:
        name = None if spec.column is None else str(spec.column)
        sheet = self.sheet(spec, [name] if name else [])
        if (
            name
            and name.isdecimal()
            and name not in sheet.names
            and 0 < int(name) <= len(sheet.columns)
        ):
            name = sheet.names[int(name) - 1]
        return self._file(sheet, spec, zone, name).choose(name, unit)

    def many(
        self, source: FileSource, zone: tzinfo | None, names: Sequence[str] | None
    ) -> list[tuple[str, SeriesFile, Column]]:
        """Those of the named series that the file has; or all, named without their units."""
        file = self._file(self.sheet(source, names or []), source, zone, None)
        labels = {name: name for name in (file.names if names is None else names)}
        if names is None:
            if not labels:
                raise InputError(
                    f"{file.dated.sheet.name}: has no column of numbers. Export it again."
                )
            stems = [split_name(name)[0] for name in labels]
            if len(set(stems)) == len(stems):
                labels = dict(zip(labels, stems, strict=True))
        return [(label, *found) for name, label in labels.items() if (found := file.find(name))]

    def _file(
        self, sheet: Sheet, source: FileSource, zone: tzinfo | None, wanted: str | None
    ) -> SeriesFile:
        # A column that bears a year or an hour is taken alone, not as part of a longer series.
        bears_number = wanted and re.search(r"\d{4}|^\D?\d\d?$", wanted)
        numbered = wanted if wanted and bears_number and find_column(sheet, wanted) else None
        key = (sheet, source.model_dump_json(include=_TIME_KEYS), zone, numbered)
        if key not in self._files:
            self._files[key] = SeriesFile(date_rows(sheet, source, numbered), source, zone)
        return self._files[key]
