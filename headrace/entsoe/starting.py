"""The two ways to a study: from the portal's downloads, and through the web service."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from headrace.entsoe.areas import area_named, code_of, countries_in
from headrace.entsoe.balance import balance_of
from headrace.entsoe.downloads import read_downloads
from headrace.entsoe.fleet import fleet_of
from headrace.entsoe.records import Records
from headrace.entsoe.service import Progress, fetch
from headrace.entsoe.stores import stores_of
from headrace.entsoe.writing import ZoneModel, write_study
from headrace.entsoe.zones import period_of, refuse_overlap, zone_names, zone_record
from headrace.errors import InputError

REPLIES_FOLDER = "entsoe-replies"


@dataclass(frozen=True)
class NewStudy:
    """The study file, every estimate that it names, and a line for each input that is not used."""

    path: Path
    assumptions: list[str]
    unused: list[str]


def study_from_downloads(
    folder: Path, downloads: Path, zones: Sequence[str] = (), year: int | None = None
) -> NewStudy:
    """Make a study from files that were saved from the portal.

    Parameters
    ----------
    folder
        Where the study and its tables go. No study is overwritten.
    downloads
        A folder of files, which may be compressed, or one archive.
    zones
        Codes of the zones to keep; by default all that have a table of generation.
    year
        The calendar year to keep, where the files hold more.
    """
    records, unused = read_downloads(downloads)
    known = records.areas("generation")
    wanted = [zone if zone in known else code_of(area_named(zone)) for zone in zones]
    try:
        return _study(folder, records, list(dict.fromkeys(wanted)), year, unused)
    except InputError as error:  # a damaged file may be the cause
        raise InputError(*error.faults, *(f"Not used: {line}" for line in unused)) from None


def study_from_service(
    folder: Path,
    zones: Sequence[str],
    year: int,
    progress: Progress = lambda *_: None,
    tell: Callable[[str], None] = lambda _: None,
) -> NewStudy:
    """Make a study from the web service, with the token in `ENTSOE_API_KEY`.

    Parameters
    ----------
    folder
        Where the study, its tables and the service's replies go. A second call resumes.
    zones
        Countries or bidding zones, by code or name.
    year
        A calendar year, on the first zone's clock.
    progress, tell
        Take the number of requests done, and a line about each wait for a busy service.
    """
    areas = list(dict.fromkeys(map(area_named, zones)))
    names = [code_of(area) for area in areas]
    refuse_overlap(names)
    _new_path(folder, names, year)
    records = fetch(areas, year, folder / REPLIES_FOLDER, progress, tell)
    return _study(folder, records, names, year, [])


def _study(
    folder: Path, records: Records, wanted: list[str], year: int | None, unused: list[str]
) -> NewStudy:
    names = zone_names(records, wanted)
    hours = period_of(records, names, year)
    path = _new_path(folder, names, year or hours[len(hours) // 2].year)
    zones = []
    for name in names:
        zone = zone_record(records, name, names, hours)
        balance = balance_of(zone, records)
        zones.append(ZoneModel(zone, balance, fleet_of(zone, records), stores_of(zone, records)))
    others = [a for a in records.areas("load") if a and not {a, countries_in(a)[0]} & set(names)]
    if others and not wanted:
        unused = [*unused, f"{', '.join(others)}: has load but no generation by type."]
    return NewStudy(path, write_study(path, zones, records.notes), unused)


def _new_path(folder: Path, names: list[str], year: int) -> Path:
    stem = "-".join(names) if len(names) <= 6 else f"{len(names)}-zones"
    path = folder / f"{re.sub(r'[^a-z0-9]+', '-', stem.lower()).strip('-') or 'zone'}-{year}.yaml"
    if path.exists():
        raise InputError(f"{path} exists already. Choose another folder, or remove the file.")
    return path
