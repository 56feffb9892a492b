"""What publishers leave unsaid in their exports, or say only in the comments above the header."""

import re
from dataclasses import dataclass, replace

from headrace.readers.arrays import NETCDF
from headrace.readers.sheet import Column, Sheet
from headrace.readers.units import parse_unit, split_name
from headrace.readers.vocabulary import folded
from headrace.readers.zones import label_in

_USGS_PARAMETERS = {
    "00060": ("discharge", "cfs"),
    "00061": ("discharge", "cfs"),
    "30208": ("discharge", "m3/s"),
    "00065": ("gage height", "ft"),
    "00054": ("storage", "acre-feet"),
    "00062": ("elevation", "ft"),
    "62614": ("elevation", "ft"),
    "62615": ("elevation", "ft"),
    "00045": ("precipitation", "in"),
}
_SMARD_TIMES = {"datum", "date", "datumvon", "startdate"}
_SMARD_WORDS = re.compile(
    r"aufl.{1,2}sungen|resolutions|/luxemb|d.{1,2}nemark 1|denmark 1|biomasse? ?\[|netzlast|"
    r"grid load|residual|pumpspeicher|hydro pumped storage ?\[|(gesamt|total)\[mwh"
)
_EPIAS_WORDS = re.compile(r"\b(ptf|smf|mcp|smp|tl/mwh|barajl.|akarsu|t.ketim miktar.|kg.p)(\b|$)")


@dataclass(frozen=True)
class Conventions:
    """What is usual for a publisher, and holds unless the file or the study says otherwise."""

    publisher: str | None = None
    zone: str | None = None
    keeps_its_clock: bool = False
    """The stamps are left as they stand unless the study has a time zone."""
    has_24_hours: bool = False
    """Every day has 24 rows, even when the clocks change."""
    date_order: str | None = None
    decimal: str | None = None
    weeks_end: bool = False
    """A week's value is a reading taken as the week ends."""
    capacity_kw: float | None = None


def conventions_of(sheet: Sheet) -> Conventions:
    header, titles = " | ".join(sheet.names).casefold(), "\n".join(sheet.preamble)
    keys = {folded(name) for name in sheet.names}
    if sheet.preamble == (NETCDF,):
        return Conventions(NETCDF, "UTC", keeps_its_clock=True)
    if "renewables.ninja" in titles.casefold():
        capacity = re.search(r"""['"]capacity['"]+: ?['"]*([1-9][\d.]*)""", titles)
        return Conventions("Renewables.ninja", "UTC", capacity_kw=capacity and float(capacity[1]))
    if "resolutioncode" in keys:
        return Conventions("ENTSO-E", "UTC")
    if {"stationid", "sensornumber"} <= keys:
        return Conventions("CDEC", date_order="mdy", decimal=".")
    if "stored energy value" in header:
        return Conventions("ENTSO-E", weeks_end=True, date_order="dmy")
    if keys & _SMARD_TIMES and _SMARD_WORDS.search(header) and "[" in header:
        is_german = bool(keys & {"datum", "datumvon"})
        return Conventions("SMARD", "Europe/Berlin", decimal="," if is_german else ".")
    if ("tarih" in keys or {"date", "hour"} <= keys) and _EPIAS_WORDS.search(header):
        order = "dmy" if "tarih" in keys else None
        return Conventions("EPİAŞ", "Europe/Istanbul", True, has_24_hours=True, date_order=order)
    is_entsoe = re.search(r"^mtu\b|\| mtu\b|bzn\||cta\|", header)
    return Conventions(date_order="dmy" if is_entsoe else None)


def annotated(sheet: Sheet) -> Sheet:
    """With the units and the plain names that the comments give to the columns."""
    return replace(sheet, columns=[_annotated(column, sheet) for column in sheet.columns])


def _annotated(column: Column, sheet: Sheet) -> Column:
    code = re.fullmatch(r"(?:\d+_|X_)?(\d{5})(?:_\d{5})?", column.name)
    parameter = code[1] if code and "siteno" in map(folded, sheet.names) else None
    if column.name == "mean_va" and "parameter_cd" in sheet.names:
        codes = set(sheet.columns[sheet.names.index("parameter_cd")].text.unique().to_pylist())
        parameter = codes.pop().zfill(5) if len(codes) == 1 else None
    if parameter in _USGS_PARAMETERS:
        name, unit = _USGS_PARAMETERS[parameter]
        statistic = {"00001": "max", "00002": "min", "00003": "mean"}.get(column.name[-5:], "")
        return replace(column, unit=unit, aliases=(name, parameter, f"{name} {statistic}"))
    for line in sheet.preamble:
        if parameter and (described := re.search(rf"\b{parameter}\b[\d ]+([^,]+), (.+)", line)):
            units = re.split(r", ?| \(| above ", described[2])
            return replace(
                column, unit=next(filter(parse_unit, units), None), aliases=(described[1],)
            )
        stated = re.search(rf"\b{re.escape(column.name)} in ([^\s,]+)", line, re.IGNORECASE)
        if stated and column.unit is None and (parse_unit(stated[1]) or label_in(stated[1])):
            return replace(column, unit=stated[1])
    if folded(split_name(column.name)[0]) in ("ptf", "mcp"):
        return replace(column, aliases=("ptf", "mcp", "price"))
    return column
