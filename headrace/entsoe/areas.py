"""Countries and bidding zones, by the codes that the portal shows, such as `AT`, `NO2`, `DE-LU`."""

import re
from functools import cache

from entsoe.mappings import NEIGHBOURS, Area

from headrace.errors import InputError, suggestion
from headrace.readers.vocabulary import folded

_OTHER_SPELLINGS = {"UK": "GB", "IE(SEM)": "IE-SEM", "IT-NORD": "IT-North"}
_LAST_YEAR_OF_DE_AT_LU = 2018
_SEPARATE_NAMES = {"united kingdom": "GB", "great britain": "GB", "north macedonia": "MK"}


def code_in(label: str) -> str:
    """`FR` from `France (FR)`, `BZN|FR` or `CTA|FR`."""
    label = label.strip()
    if "|" in label:
        code = label.rpartition("|")[2]
    else:
        code = found[1] if (found := re.fullmatch(r".+ \(([A-Z]{2})\)", label)) else label
    return _OTHER_SPELLINGS.get(code.upper(), code.upper() if len(code) <= 5 else code)


def countries_in(code: str) -> list[str]:
    """`DE-LU` is in two, and `NO2` and `IT-North` are each in one."""
    parts = code.split("-")
    return parts if all(len(part) == 2 for part in parts) else [code[:2].upper()]


def is_part_of(area: str, zone: str) -> bool:
    """Whether an area is the zone itself or, for a country, one of its bidding zones."""
    return area == zone or countries_in(area)[0] == zone


def timezone_of(code: str) -> str:
    country = countries_in(code)[0]
    return str(Area[country].tz) if Area.has_code(country) else "UTC"


def code_of(area: Area) -> str:
    if named := re.fullmatch(r"(IT-[\w-]+) BZ", area.meaning):
        return named[1]
    return re.sub(r"_(?=\d$)", "", area.name).replace("_", "-")


def area_named(name: str) -> Area:
    """By its code, in the portal's spelling or entsoe-py's, or by a country's name in English."""
    if (area := _areas().get(folded(code_in(name)))) is None:
        known = [code_of(Area[key]) for key in NEIGHBOURS if Area.has_code(key)]
        cure = suggestion(name, [*known, *_country_names()])
        if not cure.startswith("Did"):
            cure = "Give a country, such as `AT` or `Austria`, or a bidding zone, such as `NO2`."
        raise InputError(f"`{name}` is not a country or a bidding zone of ENTSO-E. {cure}")
    return area


def bidding_zones(area: Area, year: int) -> list[Area]:
    """Those whose prices and borders are the area's in that year."""
    if area.name in ("DE", "LU", "AT"):
        own = Area.AT if area is Area.AT else Area.DE_LU
        return [zone for zone in (own, Area.DE_AT_LU) if _existed(zone, year)] or [own]
    if area is Area.IE:
        return [Area.IE_SEM]
    parts = [Area[key] for key in NEIGHBOURS if key.startswith(f"{area.name}_")]
    return parts if area.name in ("NO", "SE", "DK", "IT") else [area]


def borders(area: Area, year: int) -> list[tuple[Area, Area]]:
    """Each as the area, or the part of it, and its neighbour."""
    parts = [area] if area.name in NEIGHBOURS else bidding_zones(area, year)
    if area is Area.LU:
        return [(area, Area.DE), (area, Area.BE)]
    return [
        (part, Area[key])
        for part in parts
        for key in NEIGHBOURS.get(part.name, [])
        if Area[key] not in parts and (key == "AT" or _existed(Area[key], year))
    ]


def _existed(zone: Area, year: int) -> bool:
    if zone is Area.DE_AT_LU:
        return year <= _LAST_YEAR_OF_DE_AT_LU
    return zone not in (Area.DE_LU, Area.AT) or year >= _LAST_YEAR_OF_DE_AT_LU


@cache
def _country_names() -> dict[str, Area]:
    named = {re.split(r",| BZ|/", area.meaning)[0]: area for area in Area if len(area.name) == 2}
    return named | {name: Area[key] for name, key in _SEPARATE_NAMES.items()}


@cache
def _areas() -> dict[str, Area]:
    names = {**Area.__members__, **{code_of(area): area for area in Area}, **_country_names()}
    return {folded(name): area for name, area in names.items()}
