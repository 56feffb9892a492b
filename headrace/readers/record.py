"""One series over unbroken intervals of time, and its means over other steps."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from headrace.errors import InputError
from headrace.notes import Note
from headrace.readers.axis import Axis
from headrace.readers.clock_changes import as_index, format_time, seconds_of
from headrace.readers.days import DAY_S
from headrace.readers.sheet import Floats, Ints
from headrace.timeline import Timeline


@dataclass(frozen=True)
class Record:
    place: str
    """The file and the column, as messages name them."""
    edges_s: Ints
    zone: tzinfo | None
    """With a zone the edges are in UTC. Without one they are as written."""
    values: Floats
    rows: Ints
    """Each value's row in the file; 0 where the file has none."""
    notes: tuple[Note, ...] = ()
    marks: tuple[str, ...] = ()
    """What the file writes in its gaps."""
    reading_lags_s: Ints | None = None
    """For levels stamped at the end of their month, how long after its start they were read."""
    has_unit: bool = False

    def noting(self, note: Note) -> "Record":
        return replace(self, notes=(*self.notes, note))

    def at(self, edge: int) -> str:
        return format_time(self.edges_s[edge], self.zone)

    def as_series(self, name: str | None = None) -> pd.Series:
        stamps_s = self.edges_s[:-1]
        if self.reading_lags_s is not None:
            stamps_s = stamps_s + self.reading_lags_s
        return pd.Series(self.values, as_index(stamps_s, self.zone), name=name, copy=False)

    def intervals_in(self, timeline: Timeline) -> slice:
        """Those that the period touches. It must lie within the record."""
        first, last = seconds_of(timeline.edges[[0, -1]])
        if first < self.edges_s[0] or last > self.edges_s[-1]:
            raise InputError(self._too_short(first, last))
        return slice(
            int(np.searchsorted(self.edges_s, first, "right")) - 1,
            int(np.searchsorted(self.edges_s, last)),
        )

    def _too_short(self, first_s: int, last_s: int) -> str:
        lacking_s = max(self.edges_s[0] - first_s, last_s - self.edges_s[-1])
        cure = "Shorten `period`, or extend the file."
        if lacking_s <= 14 * 3600:
            cure += " So few hours can come from the study's `timezone`, or from `stamped_at`."
        return (
            f"{self.place} covers {self.at(0)} to {self.at(-1)}, which is shorter than the period, "
            f"{format_time(first_s, self.zone)} to {format_time(last_s, self.zone)}. {cure}"
        )

    def means(self, timeline: Timeline) -> Floats:
        """Weighted by time, so that energy and volume are kept.

        A step's mean is Σ vᵢ dᵢ / Σ dᵢ, with dᵢ the time that value vᵢ holds within the step.

        Parameters
        ----------
        timeline
            The steps. They must lie within the record.
        """
        wanted_s, inside = seconds_of(timeline.edges), self.intervals_in(timeline)
        own_s, values = self.edges_s[inside.start : inside.stop + 1], self.values[inside]
        if np.array_equal(own_s, wanted_s):
            return values.copy()
        cuts_s = np.union1d(wanted_s, own_s[1:-1])
        pieces = values[np.searchsorted(own_s, cuts_s[:-1], "right") - 1]
        steps = np.searchsorted(wanted_s, cuts_s[:-1], "right") - 1
        weights = np.diff(cuts_s) / np.diff(wanted_s)[steps]
        return np.bincount(steps, pieces * weights, len(timeline)).astype(float)


def as_written(record: Record, axis: Axis) -> Record:
    """On the file's own clock, with 24 hours in every day: for a study without a time zone."""
    if axis.offsets_s is None:
        return record
    wall_s = axis.wall_edges_s
    if axis.is_daily:  # a local midnight written in UTC still stands for a whole day
        days_s = (wall_s + DAY_S // 2 - 1) // DAY_S * DAY_S
        return replace(record, edges_s=days_s if np.diff(days_s).all() else wall_s, zone=None)
    text = f"{record.place}: the study has no `timezone`, so its stamps are taken as they stand"
    if not np.diff(axis.offsets_s).any():
        note = Note("assumption", f"{text}, in UTC{axis.offsets_s[0] / 3600:+g}.")
        return replace(record, edges_s=wall_s, zone=None).noting(note)
    starts_s, lengths_s = wall_s[:-1], np.diff(axis.edges_s)
    ends_s = starts_s + lengths_s
    skips = np.flatnonzero(starts_s[1:] > ends_s[:-1])
    skipped = [np.arange(ends_s[at], starts_s[at + 1], lengths_s[at]) for at in skips]
    cuts_s = np.unique(np.concatenate([starts_s, ends_s, *skipped]))
    # The first and the last interval that cover each cut. In a skipped hour, they cross over.
    last = np.searchsorted(np.minimum.accumulate(starts_s[::-1])[::-1], cuts_s[:-1], "right") - 1
    first = np.minimum(np.searchsorted(np.maximum.accumulate(ends_s), cuts_s[:-1], "right"), last)
    values = (record.values[first] + record.values[last]) / 2
    text += (
        ", 24 hours to a day. Where the clocks went back the two hours are averaged; where they "
        "went forward the hour before is repeated."
    )
    moved = replace(record, edges_s=cuts_s, zone=None, values=values, rows=record.rows[last])
    return moved.noting(Note("assumption", text))
