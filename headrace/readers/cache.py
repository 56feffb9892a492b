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
from headrace.readers.vocabulary import kind_of
from headrace.study.series import FileSeries, FileSource, Table

_LAYOUT_KEYS = {"file", "sheet", "encoding", "header_row", "decimal"}
_TIME_KEYS = set(FileSource.model_fields) - {"unit", "scale", "fill"}


def source_of(spec: Table) -> FileSource:
    return spec if isinstance(spec, FileSource) else FileSource(file=Path(spec))


class FileCache:
    """Files by the settings that they were read with."""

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
        column = find_column(sheet, name, unit=unit) if name else None
        # A column that bears a year or an hour is taken alone, and so is a mean beside them.
        is_alone = column is not None and bool(re.search(r"\d{4}|^\D?\d\d?$", str(name)))
        file = self._file(sheet, spec, zone, name if is_alone else None)
        if column and file.dated.is_reshaped and column.kind == "number" and not is_alone:
            is_month = kind_of(column.name) == "label"
            file = file if is_month else self._file(sheet, spec, zone, name)
        return file.choose(name, unit)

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
        self, sheet: Sheet, source: FileSource, zone: tzinfo | None, alone: str | None
    ) -> SeriesFile:
        key = (sheet, source.model_dump_json(include=_TIME_KEYS), zone, alone)
        if key not in self._files:
            self._files[key] = SeriesFile(date_rows(sheet, source, alone), source, zone)
        return self._files[key]
