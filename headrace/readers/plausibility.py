"""Warns of values in a series that are legal, but more likely a slip."""

import numpy as np

from headrace.notes import Note
from headrace.readers.record import Record

_SPIKE = 100  # times the level that 99 % of the values stay under
_ENOUGH_VALUES = 20


def outlier_warnings(record: Record, within: slice, unit: str | None) -> list[Note]:
    values = record.values[within]
    if unit == "pu" and values.max() > 1.5:
        text = (
            f"reaches {values.max():g}, but is a share of 1. If it is in per cent, set `unit: '%'`."
        )
        return [Note("warning", f"{record.place} {text}")]
    sizes = np.abs(values[values != 0])
    if len(sizes) < _ENOUGH_VALUES:
        return []
    usual = np.quantile(sizes, 0.99, method="lower")
    if sizes.max() <= _SPIKE * usual:
        return []
    at = within.start + int(np.abs(values).argmax())
    text = (
        f"{record.place}: {record.values[at]:g} at {record.at(at)} (row {record.rows[at]}) is "
        f"{sizes.max() / usual:,.0f} times the other high values. Look for a lost decimal mark, or "
        "list it under `missing` if it marks a gap."
    )
    return [Note("warning", text)]
