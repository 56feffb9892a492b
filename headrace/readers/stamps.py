"""One column of dates, clock times or intervals, taken apart."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.errors import InputError
from headrace.readers.days import DAY_S, read_days
from headrace.readers.sheet import Floats, Ints, Sheet, each_distinct, matches
from headrace.readers.zones import HOME_OF, LOOSE_LABELS, label_in, offset_s

_NAN = float("nan")
# Each brings a rarer way of writing a time to `date hh:mm`, with ` - ` inside an interval.
_REWRITES = (
    (r"^(\d\d?:\d\d(?::\d\d)?) (\d+[-/.]\d+[-/.]\d+)$", r"\2 \1"),
    (r"^((?:1[89]|2[01])\d{6,12})[.,]0$", r"\1"),
    (r"(\d) ?(\*|[xX]|DST|\((DST|[12])\))$", r"\1"),  # marks on the repeated hour
    (r"^((?:1[89]|2[01])\d{6})[-/. T:_]?(\d\d):?(\d\d)(:?\d\d)?(Z?)$", r"\1 \2:\3\5"),
    (r"^((?:1[89]|2[01])\d{6})[-/ T:_]?(\d\d)(Z?)$", r"\1 \2:00\3"),
    (r"^(\d{4}-\d\d-\d\d)[-_](\d\d)[-_](\d\d)([-_]\d\d)?$", r"\1 \2:\3"),
    (r"^(\d\d?[ -]?[A-Za-z]{3}[ -]?\d{4})[:, ]+(\d\d):?(\d\d)(:\d\d)?$", r"\1 \2:\3\4"),
    (r"^(\d+[-/.]\d+[-/.]\d+)[ T](\d\d?)\.?(\d\d)(\.\d\d)?$", r"\1 \2:\3"),
    (r"^(\d+[-/.]\d+[-/.]\d+),? (\d\d?) ?- ?(\d\d?)$", r"\1 \2:00 - \3:00"),
    (r"^(\d+[-/.]\d+[-/.]\d+)[ T](\d\d?)h?$", r"\1 \2:00"),
    (r"(?i)(^| )(\d\d?) ?([ap]\.?m)", r"\1\2:00 \3"),
    (r"(:\d\d\S*)/(\d{4}-)", r"\1 - \2"),
    (r" ?[–—] ?| to | bis ", " - "),
    (r"^([^:]+) - (\d\d?:\d\d)", r"\1 \2"),
)
_PARTS = r"^(?P<day>.*?)(?:(?:^|[ T_,]+)(?P<clock>\d\d?[AB]?[:h]\d\d.*))?$"
_CLOCK = re.compile(
    r"(?i)(?P<h>\d\d?)[AB]?[:h](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))? ?"
    r"(?:(?P<half>[ap])\.?m\b\.?)? ?(?:uhr|h\b|[AB]\b|\*)? ?\(?(?P<zone>.*?)\)?(?:\[.*\])?"
)


@dataclass(frozen=True)
class Stamps:
    """Times as written. NaN marks what a row does not give."""

    days: Floats
    seconds: Floats
    """Since midnight."""
    offsets_s: Floats | None = None
    """Ahead of UTC."""
    lengths_s: Floats | None = None
    """Of the intervals, where the file gives their ends."""
    span_s: int | None = None
    """What a stamp spans by its form, as `2015-03` spans a month."""
    zone: str | None = None
    counted: bool = False
    """The hours are numbered through each day, not read off a clock."""
    elapses: bool = False
    """The stamps count on from the first, and know nothing of clock changes."""

    @property
    def wall_s(self) -> Floats:
        return self.days * DAY_S + np.nan_to_num(self.seconds)

    @classmethod
    def at(cls, wall_s: Floats, zone: str | None = None) -> "Stamps":
        return cls(wall_s // DAY_S, wall_s % DAY_S, zone=zone)

    def take(self, positions: Ints) -> "Stamps":
        return replace(
            self,
            days=self.days[positions],
            seconds=self.seconds[positions],
            offsets_s=None if self.offsets_s is None else self.offsets_s[positions],
            lengths_s=None if self.lengths_s is None else self.lengths_s[positions],
        )


def read_stamps(sheet: Sheet, text: pa.Array, order: str | None) -> Stamps:
    if (plain := _iso(text)) is not None:
        return plain
    for pattern, rewritten in _REWRITES:
        if matches(text, pattern).any():
            text = pc.replace_substring_regex(text, pattern, rewritten)
    text = _spaced_intervals(text)
    if not matches(text, " - ").any():
        return _moments(sheet, text, order)
    halves = pc.extract_regex(text, r"^(?P<start>.*?)(?: - (?P<end>.*))?$")
    starts = _moments(sheet, halves.field("start"), order)
    ends, labels = _clocks(pc.extract_regex(halves.field("end"), _PARTS).field("clock"))
    zone = starts.zone or _zone_of(sheet, labels)[1]
    if zone is None and starts.offsets_s is None:  # one label, after the whole interval
        starts = with_zone_column(sheet, starts, labels)
    return replace(starts, lengths_s=(ends - starts.seconds) % DAY_S, zone=zone)


def _iso(text: pa.Array) -> Stamps | None:
    """The quick way, for ISO stamps that have no zone or are all in UTC."""
    in_utc = pc.all(pc.or_(pc.ends_with(text, "Z"), pc.ends_with(text, "+00:00"))).as_py()
    try:
        moments = text.cast(pa.timestamp("us", "UTC" if in_utc else None))
    except pa.ArrowInvalid:
        return None
    wall_s = np.round(moments.cast(pa.int64()).to_numpy() / 1e6)
    stamps = Stamps.at(wall_s, "UTC" if in_utc else None)
    return replace(stamps, offsets_s=np.zeros(len(text))) if in_utc else stamps


def _spaced_intervals(text: pa.Array) -> pa.Array:
    """`00:00-01:00` is an interval if its end moves along, and otherwise an offset from UTC."""
    pattern = r"(:\d\d(?: ?[AP]M)?)-(?P<end>\d\d?:\d\d)"
    if not (found := matches(text, pattern)).any():
        return text
    ends = pc.extract_regex(text.filter(found), pattern.replace("(:", "(?::", 1)).field("end")
    if len(ends.unique()) <= 2:
        return text
    return pc.replace_substring_regex(text, pattern, r"\1 - \2")


def _moments(sheet: Sheet, text: pa.Array, order: str | None) -> Stamps:
    parts = pc.extract_regex(text, _PARTS)
    seconds, labels = _clocks(parts.field("clock"))
    has_clock = len(np.unique(seconds[np.isfinite(seconds)])) > 1
    days, span_s = read_days(sheet, parts.field("day"), order, has_clock)
    days[np.isnan(seconds) & matches(parts.field("clock"), ".")] = np.nan
    offsets_s, zone = _zone_of(sheet, labels)
    return Stamps(days, seconds, offsets_s, span_s=span_s, zone=zone)


def _clocks(text: pa.Array) -> tuple[Floats, pa.Array]:
    pairs, places = each_distinct(text, _clock)
    labels = pa.array([label for _, label in pairs], pa.string()).take(places)
    return np.array([seconds for seconds, _ in pairs], float)[places], labels


def _clock(cell: str) -> tuple[float, str]:
    if not (found := _CLOCK.fullmatch(cell)):
        return _NAN, ""
    hour = int(found["h"])
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    seconds = (
        3600 * hour + 60 * int(found["m"]) + round(float((found["s"] or "0").replace(",", ".")))
    )
    return (seconds if seconds <= DAY_S else _NAN), found["zone"].strip()


def with_zone_column(sheet: Sheet, stamps: Stamps, labels: pa.Array) -> Stamps:
    offsets_s, zone = _zone_of(sheet, labels)
    return replace(stamps, offsets_s=offsets_s, zone=zone)


def _zone_of(sheet: Sheet, labels: pa.Array) -> tuple[Floats | None, str | None]:
    """Each row's offset where its label fixes one, and the zone that the labels belong to."""
    names, places = each_distinct(labels, str.upper)
    given = [name for name in names if name]
    for name in given:
        if offset_s(name) is None and label_in(name) is None:
            row = int(np.argmax(places == names.index(name)))
            raise InputError(
                f"{sheet.place(row)}: `{labels[row]}` after the time is not a known time zone. "
                "Remove it from the file, and set `timezone`."
            )
    if not given:
        return None, None
    if len(given) == 1 and (given[0] in LOOSE_LABELS or offset_s(given[0]) is None):
        return None, label_in(given[0])
    offsets = [offset_s(name) if name else None for name in names]
    home = next((HOME_OF[name] for name in given if name in HOME_OF), None)
    return np.array(offsets, float)[places], home
