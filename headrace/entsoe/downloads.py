"""The portal's downloads to records. A table is known by its header, never by its file's name.

The older layout has a column for each series, with the area in its name. The newer one has a row
for each step and series, which the columns `Area` and `Production Type` tell apart.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.entsoe.areas import code_in, timezone_of
from headrace.entsoe.records import Records, Table, hourly_means, technology_named, utc_index
from headrace.errors import Faults, InputError
from headrace.readers.dating import date_rows
from headrace.readers.files import read_sheets
from headrace.readers.plain_table import numbers_in_unit
from headrace.readers.series_file import SeriesFile, WantedUnit
from headrace.readers.sheet import Column, Sheet
from headrace.readers.units import parse_unit, split_name
from headrace.readers.vocabulary import folded, names_a_time
from headrace.readers.zones import label_in, zone_named
from headrace.study.series import FileSource

# By the start of a column's name, without case, spaces or punctuation.
_TABLES: dict[str, Table] = {
    r"actualtotalload": "load",
    r"dayaheadtotalloadforecast": "load forecast",
    r"dayaheadprice": "price",
    r"(net)?physicalflow": "flow",
    r"(actual)?generation(output)?mw": "generation",
    r"(actual)?consumptionmw": "consumption",
    r"storedenergy|(aggregated)?filling|energy(value)?mwh": "filling",
}
_KEY_COLUMNS = {
    "area": ("area", "areaname", "biddingzone"),
    "from": ("outarea", "fromarea"),
    "to": ("inarea", "toarea"),
    "type": ("productiontype",),
    "sequence": ("sequence",),
    "currency": ("currency",),
}
_AREA = re.compile(r"\b(?i:BZN|CTA|CTY|MBA)\|[\w()-]+|[A-Z][\w .]+ \((?!MW|TU)[A-Z]{2}\)")
_BY_TYPE = re.compile(r"(?i)(.+?)\s*(?:- )?(?:Actual (Aggregated|Consumption) )?[(\[]MW[)\]]")
_ARROW = re.compile(r"(.+?)\s*[>→]\s*(.+?)\s*[(\[]MW[)\]]")
_YEAR = re.compile(r"(?<!\d)20\d\d(?!\d)")


@dataclass(frozen=True)
class _Series:
    """A column of values, and what its name says of it."""

    column: Column
    table: Table
    area: str = ""
    item: str = ""


def read_downloads(folder: Path) -> tuple[Records, list[str]]:
    """Every table in a folder and below it, or in one archive.

    Returns
    -------
    records, unused
        The records, and a line for each file that holds none of the tables.

    Raises
    ------
    InputError
        With the faults of every table that was recognised but cannot be read.
    """
    if not folder.exists():
        raise InputError(f"{folder} does not exist. Name the folder that holds your downloads.")
    records, faults, unused = Records(), Faults(), []
    sheets: list[tuple[Sheet, FileSource]] = []
    for path in sorted(folder.rglob("[!.]*")) if folder.is_dir() else [folder]:
        source = FileSource(file=path, date_order="dmy")
        try:
            sheets += [(sheet, source) for sheet in read_sheets(source)] if path.is_file() else []
        except InputError as error:
            unused.append(error.faults[0])
    labels = (label_in(name) for sheet, _ in sheets for name in sheet.names if names_a_time(name))
    usual_clock = zone_named(next(filter(None, labels), "UTC"))
    for sheet, source in sheets:
        if sheet.separator == ",":  # as the portal wrote it
            source = source.model_copy(update={"decimal": "."})
        with faults.caught():
            if not (
                _add_capacities(sheet, source, records) or _add(sheet, source, usual_clock, records)
            ):
                unused.append(f"{sheet.name}: is none of the tables that a study is made from.")
    faults.raise_any()
    return records, unused


def _key_columns(sheet: Sheet) -> dict[str, Column]:
    return {
        key: column
        for key, names in _KEY_COLUMNS.items()
        for column in sheet.columns
        if folded(column.name) in names
    }


def _area_in(*texts: str) -> str:
    found = (match for text in texts if (match := _AREA.search(text)))
    return next((code_in(match[0]) for match in found), "")


def _series_in(column: Column) -> _Series | None:
    name = column.name
    if arrow := _ARROW.fullmatch(name):
        return _Series(column, "flow", code_in(arrow[1]), code_in(arrow[2]))
    if (typed := _BY_TYPE.fullmatch(name)) and (technology := technology_named(typed[1])):
        is_consumption = (typed[2] or "").lower() == "consumption"
        return _Series(column, "consumption" if is_consumption else "generation", item=technology)
    table = next((table for key, table in _TABLES.items() if re.match(key, folded(name))), None)
    return table and _Series(column, table, _area_in(name.rpartition(" - ")[2]))


def _groups(sheet: Sheet) -> Iterator[tuple[dict[str, str], Sheet]]:
    """The rows of each area, type or border, with the labels that they share."""
    keys = _key_columns(sheet)
    currencies = keys.pop("currency", None)
    shared = {"currency": max(currencies.sample, default="")} if currencies else {}
    if not keys:
        yield shared, sheet
        return
    labels = pd.DataFrame({key: column.text.to_pandas() for key, column in keys.items()})
    for _, positions in labels.groupby(list(keys)).indices.items():
        yield shared | labels.iloc[positions[0]].to_dict(), sheet.take(positions)


def _add(sheet: Sheet, source: FileSource, usual_clock: tzinfo, records: Records) -> bool:
    """Whether the sheet is one of the tables of series."""
    found = {at: series for at, c in enumerate(sheet.columns) if (series := _series_in(c))}
    if not found:
        return False
    named_area = _area_in(*sheet.names, *sheet.preamble)
    groups = sorted(_groups(sheet), key=lambda group: _auction(group[0]))
    first_auction = _auction(groups[0][0])
    for labels, part in (group for group in groups if _auction(group[0]) == first_auction):
        file = None
        for at, series in found.items():
            area = (
                code_in(labels.get("from") or labels.get("area", "")) or series.area or named_area
            )
            item = _item(series, labels)
            if item is None or part.columns[at].kind != "number":
                continue
            if series.table == "filling":
                records.add("filling", area, "", _filling(part, at, source, area))
                continue
            file = file or _on_its_clock(part, list(found), source, usual_clock, records)
            column = file.dated.sheet.columns[file.dated.sheet.names.index(series.column.name)]
            record = file.record(
                column, source, WantedUnit(None if series.table == "price" else "MW")
            )
            records.add(series.table, area, item, hourly_means(record.edges_s, record.values))
    return True


def _auction(labels: dict[str, str]) -> int:
    """Some zones have a second, smaller day-ahead auction."""
    return int(found[0]) if (found := re.search(r"\d+", labels.get("sequence", ""))) else 1


def _item(series: _Series, labels: dict[str, str]) -> str | None:
    if series.table in ("generation", "consumption"):
        return series.item or technology_named(labels.get("type", ""))
    if series.table == "flow":
        return series.item or code_in(labels.get("to", "")) or None
    if series.table == "price":
        unit = parse_unit(split_name(series.column.name)[1] or series.column.unit or "")
        return labels.get("currency") or (unit and unit.currency) or "EUR"
    return ""


def _with_times_and(sheet: Sheet, kept: list[int]) -> Sheet:
    def is_time(column: Column) -> bool:
        is_period = folded(column.name) in ("week", "year") or column.kind in ("date", "label")
        return is_period and "intraday" not in folded(column.name)

    columns = [c for at, c in enumerate(sheet.columns) if at in kept or is_time(c)]
    return replace(sheet, columns=columns)


def _on_its_clock(
    sheet: Sheet, kept: list[int], source: FileSource, usual_clock: tzinfo, records: Records
) -> SeriesFile:
    """The newer table of flows names no zone. It is then on the clock of the others, or in UTC."""
    dated = date_rows(_with_times_and(sheet, kept), source, None)
    file = SeriesFile(dated, source, usual_clock)
    if dated.stamps.zone or dated.stamps.offsets_s is not None or sheet.declarations.zone.label:
        return file
    try:
        _ = file.axis
    except InputError:
        file, usual_clock = SeriesFile(dated, source, UTC), UTC
    records.note(f"{sheet.name} names no time zone, and is taken to be in {usual_clock}.")
    return file


def _filling(sheet: Sheet, at: int, source: FileSource, area: str) -> pd.Series:
    """Each week's value, as a reading at that week's end."""
    table, name = _with_times_and(sheet, [at]), sheet.columns[at].name
    if _YEAR.search(name) is None and all(_YEAR.search(n) is None for n in table.row(0)[:-1]):
        year = _YEAR.search(" ".join(sheet.preamble)) or re.search(r"20\d\d(?=0101)", sheet.name)
        name = f"{name} {year[0]}" if year else name
    unit = split_name(name)[1] or "MWh"
    value = replace(sheet.columns[at], name=f"filling {''.join(_YEAR.findall(name))} ({unit})")
    table = replace(table, columns=[value if c is sheet.columns[at] else c for c in table.columns])
    dated = date_rows(table, source, None)
    file = SeriesFile(dated, source, zone_named(timezone_of(area)))
    record = file.record(dated.main_columns[0], source, WantedUnit("MWh"))
    return pd.Series(record.values, utc_index(record.edges_s[1:])).dropna()


def _add_capacities(sheet: Sheet, source: FileSource, records: Records) -> bool:
    """Whether the sheet is the table of capacities by type, with a column or rows for each year."""
    keys = _key_columns(sheet)
    columns = [
        column
        for column in sheet.columns
        if re.fullmatch(
            r"(20\d\d)?(aggregated)?(installed(generation)?capacity)?(20\d\d)?mw.*",
            folded(column.name),
        )
    ]
    if "type" not in keys or not columns or len(keys["type"].text.unique()) > 40:
        return False
    if any(re.search(r"unit|code", folded(name)) for name in sheet.names):  # by plant
        return False
    dated = next((c for c in sheet.columns if c not in columns and _YEAR.search(c.cell(0))), None)
    for column in columns:
        values = numbers_in_unit(
            sheet, column, source.model_copy(update={"missing": ["n/e"]}), "MW"
        )
        for row in np.flatnonzero(np.isfinite(values)):
            technology = technology_named(keys["type"].cell(row))
            area = code_in(keys["area"].cell(row)) if "area" in keys else ""
            year = _YEAR.search(
                " ".join([column.name, dated.cell(row) if dated else "", *sheet.preamble])
            )
            if technology:
                key = area or _area_in(column.name, *sheet.preamble), int(year[0]) if year else 0
                records.capacities_mw.setdefault(key, {})[technology] = float(values[row])
    return True
