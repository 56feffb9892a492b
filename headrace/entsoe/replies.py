"""A reply of the web service, which is an XML document, to records.

entsoe-py's own parsers lose hours and weeks where its requests meet, so they are not used.
"""

from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from entsoe.mappings import PSRTYPE_MAPPINGS

from headrace.arrays import Floats, Ints
from headrace.entsoe.records import Records, Table, hourly_means, technology_named, utc_index

Element = ElementTree.Element

_NO_DATA = "no matching data"
_VALUES_REPEAT = "A03"  # the curve type in which a point holds until the next


def parsed(text: str) -> Element | None:
    """The document; None for a web page or a reply that was cut short."""
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError:
        return None
    return root if root.tag.endswith("_MarketDocument") else None


def refusal(document: Element) -> str | None:
    """The reason that an acknowledgement gives, unless it is just that there are no data."""
    if not document.tag.endswith("Acknowledgement_MarketDocument"):
        return None
    reason = document.findtext(".//{*}Reason/{*}text") or "no reason given"
    return None if _NO_DATA in reason.lower() else reason


def series_in(document: Element) -> list[Element]:
    return document.findall("{*}TimeSeries")


def add_series(
    document: Element, records: Records, table: Table, area: str, item: str = ""
) -> None:
    """Add a reply on load, generation, prices, flows or filling. `item` is where a flow goes."""
    found = series_in(document)
    if table == "price":
        first = min(map(_auction, found), default=1)
        # Where hours and quarter-hours are both given, the hours are the main auction's.
        found = sorted((s for s in found if _auction(s) == first), key=_step_s, reverse=True)
    pieces: dict[tuple[Table, str], list[pd.Series]] = {}
    for series in found:
        own_table, own_item = table, item
        if table == "generation":
            own_item = _technology(series) or "other"
            if series.find("{*}outBiddingZone_Domain.mRID") is not None:
                own_table = "consumption"
        elif table == "price":
            own_item = series.findtext("{*}currency_Unit.name") or "EUR"
        for edges_s, values in _periods(series):
            piece = (
                pd.Series(values, utc_index(edges_s[1:]))
                if table == "filling"
                else pd.Series(values, pd.IntervalIndex.from_breaks(edges_s, closed="left"))
            )
            pieces.setdefault((own_table, own_item), []).append(piece)
    for (own_table, own_item), parts in pieces.items():
        joined = _readings(parts) if table == "filling" else _hours(parts)
        records.add(own_table, area, own_item, joined)


def capacities_mw(document: Element) -> dict[str, float]:
    """By technology."""
    return {
        technology: float(values[-1])
        for series in series_in(document)
        if (technology := _technology(series))
        for _, values in _periods(series)
        if np.isfinite(values[-1])
    }


def _readings(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).dropna().groupby(level=0).first()


def _hours(parts: list[pd.Series]) -> pd.Series:
    """Periods may part within an hour, and leave holes between them."""
    edges_s = np.unique(np.concatenate([[*p.index.left, p.index.right[-1]] for p in parts]))
    values = np.full(len(edges_s) - 1, np.nan)
    for part in parts:
        first, last = np.searchsorted(edges_s, [part.index.left[0], part.index.right[-1]])
        own = part.to_numpy()[np.searchsorted(part.index.left, edges_s[first:last], "right") - 1]
        values[first:last] = np.where(np.isnan(values[first:last]), own, values[first:last])
    return hourly_means(edges_s, values)


def _technology(series: Element) -> str | None:
    return technology_named(PSRTYPE_MAPPINGS.get(series.findtext(".//{*}psrType") or "", ""))


def _auction(series: Element) -> int:
    return int(
        series.findtext("{*}classificationSequence_AttributeInstanceComponent.position") or 1
    )


def _step_s(element: Element) -> int:
    """Of a series or a period; a year is taken as 365 days."""
    resolution = element.findtext(".//{*}resolution") or "PT60M"
    return int(pd.Timedelta({"P1Y": "P365D"}.get(resolution, resolution)).total_seconds())


def _periods(series: Element) -> Iterator[tuple[Ints, Floats]]:
    """Each period's edges in seconds since 1970, and the values between them."""
    for period in series.findall("{*}Period"):
        start_s, end_s = (
            int(pd.Timestamp(period.findtext(f"{{*}}timeInterval/{{*}}{edge}")).timestamp())
            for edge in ("start", "end")
        )
        step_s = _step_s(period)
        # Weeks across a clock change are an hour longer or shorter.
        count = max(1, round((end_s - start_s) / step_s))
        values = np.full(count, np.nan)
        for point in period.iterfind("{*}Point"):
            position = int(point.findtext("{*}position") or 0)
            amount = point.findtext("{*}quantity") or point.findtext("{*}price.amount")
            if amount and 1 <= position <= count:
                values[position - 1] = float(amount.replace(",", ""))
        if series.findtext("{*}curveType") == _VALUES_REPEAT:
            values = pd.Series(values).ffill().to_numpy()
        yield np.append(start_s + step_s * np.arange(count), end_s), values
