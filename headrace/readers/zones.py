"""Time zones by the names and abbreviations that files use."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from headrace.errors import InputError, suggestion
from headrace.readers.vocabulary import split_capitals

# A zone that keeps these times: (standard, summer, standard hours from UTC).
_ABBREVIATIONS: dict[str, list[tuple[str, str, float]]] = {
    "Europe/Berlin": [("CET", "CEST", 1), ("MEZ", "MESZ", 1)],
    "Europe/Helsinki": [("EET", "EEST", 2)],
    "Europe/Lisbon": [("WET", "WEST", 0)],
    "Europe/London": [("GMT", "BST", 0)],
    "America/New_York": [("EST", "EDT", -5)],
    "America/Chicago": [("CST", "CDT", -6)],
    "America/Denver": [("MST", "MDT", -7)],
    "America/Los_Angeles": [("PST", "PDT", -8)],
    "America/Anchorage": [("AKST", "AKDT", -9)],
    "America/Halifax": [("AST", "ADT", -4)],
    "Australia/Sydney": [("AEST", "AEDT", 10)],
    "Australia/Adelaide": [("ACST", "ACDT", 9.5)],
    "Pacific/Auckland": [("NZST", "NZDT", 12)],
}
_FIXED = {
    "UTC": 0,
    "Z": 0,
    "HST": -10,
    "TRT": 3,
    "BRT": -3,
    "JST": 9,
    "KST": 9,
    "AWST": 8,
    "SAST": 2,
}
HOURS_FROM_UTC = _FIXED | {
    label: hours + is_summer
    for pairs in _ABBREVIATIONS.values()
    for *labels, hours in pairs
    for is_summer, label in enumerate(labels)
}
HOME_OF = {
    label: zone
    for zone, pairs in _ABBREVIATIONS.items()
    for standard, summer, _ in pairs
    for label in (standard, summer, f"{standard}/{summer}")
}
# Publishers write these for the local clock, summer time included.
LOOSE_LABELS = ("CET", "EET", "WET")
_OFFSET = r"(?:UTC|GMT)?\s?([-+−])(\d\d?)(?::?(\d\d))?"
_LABELS = "|".join(sorted({*HOME_OF, *HOURS_FROM_UTC} - {"Z"}, key=len, reverse=True))
_IN_TEXT = re.compile(
    rf"(?<![A-Z0-9])((?:UTC|GMT)\s?[-+]\d\d?(?::?\d\d)?|{_LABELS})(?![A-Z])|"
    r"\(([-+]\d\d:?\d\d)\)"
)
_NAME = re.compile(
    r"(?:EUROPE|AMERICA|ASIA|AFRICA|AUSTRALIA|PACIFIC|ATLANTIC|INDIAN|US|CANADA|ETC)"
    r"(?:/[A-Z_]+(?:-[A-Z]+)*){1,2}(?:[-+]\d+)?"
)
_AMERICAN = {"E": "EST", "C": "CST", "M": "MST", "P": "PST"}
_IN_WORDS = {
    r"\bCENTRAL EUROPEAN TIME": "CET",
    r"\bCOORDINATED UNIVERSAL|\bUNIVERSAL TIME|\bGREENWICH MEAN": "UTC",
    r"\bAUSTRALIAN EASTERN STANDARD": "AEST",
    r"\b(SVENSK|NORSK|DANSK) (NORMAL|VINTER)TID": "UTC+01:00",
    r"\b(SVENSK|NORSK|DANSK) SOMM[AE]RTID": "UTC+02:00",
    r"\bHOR[AÁ](RIO)? DE BRAS[IÍ]LIA": "AMERICA/SAO_PAULO",
} | {
    pattern: label
    for region in ("EASTERN", "CENTRAL", "MOUNTAIN", "PACIFIC")
    for standard in [_AMERICAN[region[0]]]
    for pattern, label in (
        (rf"\b{region} STANDARD TIME", standard),
        (rf"\b{region} DAYLIGHT TIME", standard.replace("S", "D")),
        (rf"\b{region}( PREVAILING)? TIME|(?<![A-Z]){region[0]}PT\b", HOME_OF[standard].upper()),
    )
}


def label_in(text: str, in_words: bool = True) -> str | None:
    """The zone that a column's name or a title mentions: by name, abbreviation or in words."""
    plain = text.upper()
    named = next((name for name in _NAME.finditer(plain) if name[0] in _zone_names()), None)
    spaced = re.sub(r"(?<=TIME|DATE|HOUR)(?=UTC|GMT)", " ", split_capitals(text).upper())
    found = _IN_TEXT.search(spaced.replace("CET_CEST", "CET/CEST"))
    if named and (found is None or named.start() <= found.start()):
        return named[0]
    if found:
        return found[1] or f"UTC{found[2]}"
    worded = (label for pattern, label in _IN_WORDS.items() if re.search(pattern, spaced))
    return next(worded, None) if in_words else None


def offset_label(seconds: int) -> str | None:
    """`UTC+05:45` for so many seconds ahead, or None if no clock is."""
    hours, minutes = divmod(abs(seconds) // 60, 60)
    is_real = hours <= 14 and seconds % 900 == 0
    return f"UTC{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}" if is_real else None


def offset_s(label: str) -> int | None:
    """Seconds ahead of UTC, for a label that fixes them."""
    if label in HOURS_FROM_UTC:
        return round(3600 * HOURS_FROM_UTC[label])
    if (found := re.fullmatch(_OFFSET, label)) and int(found[2]) <= 14:
        return (1 if found[1] == "+" else -1) * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    return None


def zone_named(name: str) -> tzinfo:
    label = name.strip().upper()
    if label in LOOSE_LABELS or (label in HOME_OF and "/" in label):
        return ZoneInfo(HOME_OF[label])
    if (seconds := offset_s(label)) is not None:
        return timezone(timedelta(seconds=seconds)) if seconds else UTC
    if known := _zone_names().get(label.replace(" ", "_")):
        return ZoneInfo(known)
    cure = suggestion(name, _zone_names().values())
    if not cure.startswith("Did"):
        cure = "Write it as `Europe/Vienna`, `UTC` or `UTC+01:00`."
    raise InputError(f"`{name}` is not a time zone. {cure}")


@cache
def _zone_names() -> dict[str, str]:
    return {name.upper(): name for name in sorted(available_timezones())}
