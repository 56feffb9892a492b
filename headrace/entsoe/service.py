"""A year's tables from the web service, a month at a time, with every reply kept on disk."""

import gzip
import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal

import pandas as pd
from entsoe.mappings import Area

from headrace.atomic import whole_file
from headrace.entsoe import replies
from headrace.entsoe.areas import bidding_zones, borders, code_of
from headrace.entsoe.connection import Connection
from headrace.entsoe.records import Records, Table
from headrace.errors import InputError

Progress = Callable[[int, int, str], None]
"""Takes the requests done, their number, and the next one in words."""

_QUERIES = {
    "load": "query_load",
    "generation": "query_generation",
    "price": "query_day_ahead_prices",
    "flow": "query_crossborder_flows",
    "filling": "query_aggregate_water_reservoirs_and_hydro_storage",
    "capacity": "query_installed_generation_capacity",
}
_FIRST_YEAR = 2015
_SERIES_A_PAGE = 100
_SETTLED = pd.Timedelta(days=14)  # later than this, the platform is still being filled
_ABSENCE_KEPT_S = 86_400
_MARGIN = pd.Timedelta(days=21)
# One border under two names.
_SAME_AREA = {"IT_NORD_AT": "IT_NORD", "IT_NORD_CH": "IT_NORD", "IT_NORD_FR": "IT_NORD"}
_SAME_AREA |= {"DE_AT_LU": "DE_LU"}


@dataclass(frozen=True)
class _Request:
    table: Table | Literal["capacity"]
    areas: tuple[Area, ...]
    start: pd.Timestamp
    end: pd.Timestamp

    def __str__(self) -> str:
        codes = " to ".join(map(code_of, self.areas))
        return f"{self.table} of {codes} from {self.start:%Y-%m-%d}"

    def file(self, folder: Path, page: int) -> Path:
        span = (f"{edge.tz_convert('UTC'):%Y%m%d%H}" for edge in (self.start, self.end))
        parts = [self.table, *(area.name for area in self.areas), *span, *[str(page)] * bool(page)]
        return folder / f"{'-'.join(parts)}.xml.gz"


def fetch(
    areas: Sequence[Area], year: int, folder: Path, progress: Progress, tell: Callable[[str], None]
) -> Records:
    """All six tables of each area, for a year on the first area's clock.

    Parameters
    ----------
    folder
        Keeps the replies. What is there already is not asked for again.
    tell
        Takes a line about each wait for a busy service.
    """
    today = pd.Timestamp.now("UTC")
    if not _FIRST_YEAR <= year <= today.year:
        raise InputError(
            f"--year: ENTSO-E has data from {_FIRST_YEAR} to {today.year}, not {year}."
        )
    connection, records = Connection(tell), Records()
    requests = [
        request for request in dict.fromkeys(_requests(areas, year)) if request.start < today
    ]
    for done, request in enumerate(requests):
        progress(done, len(requests), str(request))
        _refuse_if_nothing_came(request, records, areas, year)
        for document in _pages(
            request, connection, folder, is_final=request.end < today - _SETTLED
        ):
            _add(document, request, records, year)
    progress(len(requests), len(requests), "done")
    return records


def _requests(areas: Sequence[Area], year: int) -> Iterator[_Request]:
    edges = pd.date_range(f"{year}-01-01", periods=13, freq="MS", tz=areas[0].tz)
    first, last = edges[0], edges[-1]
    for area in areas:
        for table in ("generation", "load"):
            yield from (_Request(table, (area,), *month) for month in pairwise(edges))
    for area in areas:
        yield _Request("capacity", (area,), first, last)
        # A request may span a year at most, and the weeks around it give its first and last level.
        for span in pairwise([first - _MARGIN, first, last, last + _MARGIN]):
            yield _Request("filling", (area,), *span)
        for month in pairwise(edges):
            yield from (_Request("price", (zone,), *month) for zone in bidding_zones(area, year))
            for border in borders(area, year):
                yield from (_Request("flow", way, *month) for way in (border, border[::-1]))


def _refuse_if_nothing_came(
    request: _Request, records: Records, areas: Sequence[Area], year: int
) -> None:
    """Before the many requests for prices and flows."""
    lacking = [code for code in map(code_of, areas) if code not in records.areas("generation")]
    if request.table == "capacity" and lacking:
        raise InputError(
            f"ENTSO-E has no generation by type for {' or '.join(lacking)} in {year}, and a study "
            "cannot be made without it. Try another year, or the country in place of a zone."
        )


def _pages(
    request: _Request, connection: Connection, folder: Path, is_final: bool
) -> Iterator[replies.Element]:
    for page in range(49):
        file = request.file(folder, page)
        # A month without load or generation is a fault that may be mended, so it is asked again.
        text = _kept(file, keeps_absence=request.table not in ("load", "generation"))
        if text is None:
            options = {"offset": page * _SERIES_A_PAGE} if page else {}
            query = _QUERIES[request.table]
            text = connection.ask(
                str(request), query, *request.areas, request.start, request.end, **options
            )
            if is_final:
                with whole_file(file) as partial:
                    partial.write_bytes(gzip.compress(text.encode()))
        if (document := replies.parsed(text)) is None:
            return
        yield document
        if request.table != "price" or len(replies.series_in(document)) < _SERIES_A_PAGE:
            return


def _kept(file: Path, keeps_absence: bool) -> str | None:
    """An earlier reply, which is empty if there were no data."""
    try:
        text = gzip.decompress(file.read_bytes()).decode()
    except (OSError, EOFError, ValueError, zlib.error):
        return None
    is_recent = time.time() - file.stat().st_mtime < _ABSENCE_KEPT_S
    return text if text or (keeps_absence and is_recent) else None


def _add(document: replies.Element, request: _Request, records: Records, year: int) -> None:
    if request.table == "capacity":
        records.capacities_mw[code_of(request.areas[0]), year] = replies.capacities_mw(document)
    elif request.table == "flow":
        ends = (code_of(Area[_SAME_AREA.get(area.name, area.name)]) for area in request.areas)
        replies.add_series(document, records, "flow", *ends)
    else:
        replies.add_series(document, records, request.table, code_of(request.areas[0]))
