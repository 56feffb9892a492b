"""Decides whose clock a file's stamps are on, and places its rows in UTC."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo

import numpy as np

from headrace.errors import InputError
from headrace.readers.clock_changes import (
    Placed,
    clock_times_of_counts,
    format_time,
    localised,
    starts_across_skipped_hours,
    to_utc,
    with_fillers_relabelled,
)
from headrace.readers.dating import DatedTable
from headrace.readers.sheet import Ints
from headrace.readers.zones import HOME_OF, LOOSE_LABELS, offset_s, zone_named


@dataclass(frozen=True)
class Clock:
    """What is known of the stamps' zone."""

    zone: tzinfo | None
    fallback: tzinfo | None = None
    """Taken if the stamps fit it better, as winter time all year for a file that says `CET`."""


def clock_of(dated: DatedTable, given: str | None, study: tzinfo | None, is_daily: bool) -> Clock:
    sheet, conventions, stamps = dated.sheet, dated.conventions, dated.stamps
    declared = sheet.declarations.zone
    label = stamps.zone or (None if conventions.zone else declared.label)
    named = declared.named if label == declared.label else None
    if given is not None:
        if named is None or zone_named(named) != zone_named(given):
            _check_agreement(dated, label, given)
        return Clock(zone_named(given))
    if label is not None and named is not None:
        return Clock(zone_named(label), zone_named(named))
    if label is not None:
        winter_s = offset_s(label) if label in LOOSE_LABELS else None
        fallback = None if winter_s is None else timezone(timedelta(seconds=winter_s))
        return Clock(zone_named(label), fallback)
    if stamps.offsets_s is not None:
        return Clock(None)
    if conventions.zone and not is_daily and (study is not None or not conventions.keeps_its_clock):
        sheet.assume(
            f"its stamps name no time zone, and are taken as {conventions.zone}, as is usual for "
            f"{conventions.publisher}. If they are not, set `timezone`."
        )
        return Clock(zone_named(conventions.zone))
    if declared.unknown and not is_daily:
        sheet.warn(f"its time zone, `{declared.unknown}`, is not understood. Set `timezone`.")
    if study is not None and not is_daily:
        sheet.assume(
            f"its stamps name no time zone, and are taken as the study's, {study}. If they are "
            "not, set `timezone` for this series."
        )
    return Clock(study)


def _check_agreement(dated: DatedTable, label: str | None, given: str) -> None:
    wall_s, offsets_s = dated.stamps.wall_s.astype(np.int64), dated.stamps.offsets_s
    by_given = to_utc(wall_s, zone_named(given))
    if offsets_s is not None and np.isfinite(offsets_s).all():
        if np.mean(by_given != wall_s - offsets_s) > 0.01:
            dated.sheet.warn(
                f"its stamps carry their own offsets, so `timezone: {given}` is not used."
            )
    elif label is not None:
        meanings = [zone_named(label)]
        if label in HOME_OF and offset_s(label) is not None:  # with summer time, or without
            meanings = [
                zone_named(HOME_OF[label]),
                timezone(timedelta(seconds=offset_s(label) or 0)),
            ]
        if not any(np.array_equal(by_given, to_utc(wall_s, zone)) for zone in meanings):
            raise InputError(
                f"{dated.sheet.name}: says that its times are in {label}, but `timezone` is "
                f"{given}. Remove `timezone`: it is the zone of the file, not of the study."
            )


def place_rows(dated: DatedTable, clock: Clock, lag_s: int) -> Placed:
    """For steps under a day. `lag_s` is how long after its step's start a stamp lies."""
    stamps, everything = dated.stamps, np.arange(len(dated.sheet))
    wall_s, offsets_s = stamps.wall_s.astype(np.int64), stamps.offsets_s
    if offsets_s is not None and np.isfinite(offsets_s).all():
        return Placed(everything, wall_s - offsets_s.astype(np.int64) - lag_s)
    if offsets_s is not None and clock.zone is None:
        raise InputError(
            f"{dated.sheet.place(int(np.isnan(offsets_s).argmax()))}: this stamp has no offset "
            "from UTC, though others have. Set `timezone` to say what it means."
        )
    wall_s, fillers = with_fillers_relabelled(dated.sheet, wall_s)
    if clock.zone is None:
        if len(fillers):
            hours = " and ".join(format_time(moment) for moment in wall_s[fillers][:4])
            dated.sheet.warn(
                f"the clocks skipped {hours}. Its filler for that hour is kept as written, "
                "and is not a real value."
            )
        return Placed(everything, wall_s - lag_s)
    if stamps.elapses:
        return Placed(everything, wall_s - wall_s[0] + to_utc(wall_s[:1], clock.zone) - lag_s)
    if stamps.counted:
        days = stamps.days.astype(np.int64)
        wall_s = clock_times_of_counts(dated.sheet, days, wall_s, clock.zone)
    placed = _first_that_fits(dated, wall_s, clock, lag_s)
    if offsets_s is None:
        return placed
    stated_s = (wall_s - offsets_s - lag_s)[placed.positions]
    return Placed(
        placed.positions, np.where(np.isnan(stated_s), placed.moments_s, stated_s).astype(np.int64)
    )


def _first_that_fits(dated: DatedTable, wall_s: Ints, clock: Clock, lag_s: int) -> Placed:
    """An end stamp is the start's label plus a step in some files, the true moment in others."""

    def place(zone: tzinfo, before_s: int) -> Placed:
        placed = localised(dated.sheet, wall_s - before_s, zone, dated.conventions.has_24_hours)
        return Placed(placed.positions, placed.moments_s - (lag_s - before_s), placed.remark)

    assert clock.zone is not None
    ways = [
        (zone, before_s)
        for zone in filter(None, (clock.zone, clock.fallback))
        for before_s in dict.fromkeys((lag_s, 0))
    ]
    fitting = []
    for way in ways:
        with suppress(InputError):
            fitting.append(place(*way))
    if lag_s and (starts_s := starts_across_skipped_hours(wall_s, lag_s, clock.zone)) is not None:
        with suppress(InputError):
            fitting.append(localised(dated.sheet, starts_s, clock.zone, has_24_hours=False))
    return min(fitting, key=_flaws) if fitting else place(*ways[0])


def _flaws(placed: Placed) -> int:
    spacings = np.diff(np.sort(placed.moments_s))
    return int((spacings != np.median(spacings)).sum()) if len(spacings) else 0
