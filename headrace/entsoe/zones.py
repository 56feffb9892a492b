"""Chooses a study's zones and period from the records, and gives each zone whole series."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from headrace.entsoe.areas import countries_in, is_part_of, timezone_of
from headrace.entsoe.gaps import filled, refuse_mostly_missing, where_missing
from headrace.entsoe.records import HOUR, PUMPED, Records, Table
from headrace.errors import InputError

_YEAR_H = 8784
_DAY_H = 24
_MOST_OF_THE_OUTPUT = 0.75  # an hour is on record if types with this share of the energy are
_LOAD_DROP = 0.3  # of the week's median: a lower load is a fault in the record
_SPIKE = 3  # times the level that 99.9 % of the hours stay under
_MISFIT = 2  # times a capacity: an output above it shows another area's table


@dataclass(frozen=True)
class ZoneRecord:
    """One zone's records over the period's hours.

    Attributes
    ----------
    load_mw
        None without a table of load.
    recorded_mw, output_mw
        By technology: as published, and with the gaps filled.
    pumping_mw
        None where none is recorded.
    imports_mw
        Net, by neighbour.
    filling_mwh
        All readings, also those outside the period.
    capacities_mw
        By technology, as far as a table gives them.
    """

    name: str
    load_mw: pd.Series | None
    recorded_mw: pd.DataFrame
    output_mw: pd.DataFrame
    pumping_mw: pd.Series | None
    imports_mw: pd.DataFrame
    price: pd.Series | None
    filling_mwh: pd.Series | None
    capacities_mw: dict[str, float]


def zone_names(records: Records, wanted: Sequence[str]) -> list[str]:
    """The areas with a table of generation, or those of them that are wanted."""
    names = records.areas("generation")
    if not names:
        found = sorted(
            {key[0] for key in records.series} | {"capacity" for _ in records.capacities_mw}
        )
        raise InputError(
            f"Found {', '.join(found) or 'none of the tables'}, but no `Actual Generation per "
            "Production Type`, which a study cannot do without. Download it, with `Total Load`, "
            "from https://transparency.entsoe.eu as CSV."
        )
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(
            f"There is no generation by type for {', '.join(unknown)}, only for {', '.join(names)}."
        )
    refuse_overlap(wanted or names)
    return list(wanted) or names


def refuse_overlap(names: Sequence[str]) -> None:
    for name in names:
        if parts := [other for other in names if other != name and is_part_of(other, name)]:
            raise InputError(
                f"{name} and {', '.join(parts)} overlap, so their plants would count twice. "
                "Choose among them with `--country`."
            )


def period_of(records: Records, names: Sequence[str], year: int | None) -> pd.DatetimeIndex:
    """The hours, on the first zone's clock, in which every zone has load and generation.

    A period is at most a year. Of more, the calendar year with the most such hours is taken.
    """
    known = pd.concat([_is_recorded(records, name, names) for name in names], axis=1, sort=True)
    hours = known.index[known.fillna(False).astype(bool).all(axis=1)].tz_convert(
        timezone_of(names[0])
    )
    if len(hours) and (hours[0].tz_convert("UTC").hour, hours[-1].tz_convert("UTC").hour) == (
        0,
        23,
    ):
        hours = hours.tz_convert("UTC")  # it was downloaded so
    if year is None and len(hours) and hours[-1] - hours[0] >= _YEAR_H * HOUR:
        year = int(hours.year.value_counts().sort_index(ascending=False).idxmax())
        records.note(f"The tables span over a year. {year} is taken; `--year` chooses another.")
    hours = hours if year is None else hours[hours.year == year]
    if len(hours) < _DAY_H:
        raise InputError(
            f"Load and generation of {', '.join(names)} have less than a day in common"
            f"{f' in {year}' if year else ''}. Get both tables for the same period."
        )
    first, end = hours[0], hours[-1] + HOUR
    if first - first.normalize() <= 6 * HOUR:
        first = first.normalize()
    if end.hour >= 18:
        end = (end + 6 * HOUR).normalize()
    period = pd.date_range(first, end, freq="h", inclusive="left", unit="s")
    if year is not None and len(period) < _YEAR_H - _DAY_H:
        records.note(
            f"Load or generation is missing before {first:%Y-%m-%d} or from {end:%Y-%m-%d}, so the "
            f"period is only that part of {year}."
        )
    return period


def _is_recorded(records: Records, name: str, names: Sequence[str]) -> pd.Series:
    output = pd.DataFrame(records.items("generation", name))
    weights = output.mean().clip(lower=0)
    known = output.notna() @ weights >= _MOST_OF_THE_OUTPUT * weights.sum()
    loads = [_own(records, table, name, names) for table in ("load", "load forecast")]
    load = next((load for load in loads if load is not None), None)
    return known if load is None else known & load.notna().reindex(known.index, fill_value=False)


def _own(records: Records, table: Table, name: str, names: Sequence[str]) -> pd.Series | None:
    """A zone's series; for a single zone also one that names no area, or `DE-LU` for `DE`."""
    areas = [area for area in records.areas(table) if area == name]
    if not areas and len(names) == 1:
        alike = (a for a in records.areas(table) if not a or {a, name} <= {"DE", "DE-LU"})
        if areas := list(alike):
            records.note(f"The {table} of {areas[0] or 'an unnamed area'} is taken for {name}.")
    return records.series[table, areas[0], ""] if areas else None


def zone_record(
    records: Records, name: str, names: Sequence[str], hours: pd.DatetimeIndex
) -> ZoneRecord:
    """Each gap that is filled, and each table that is taken from another area, gets a note."""
    load = _load(records, name, names, hours)
    recorded = pd.DataFrame(
        {key: values.reindex(hours) for key, values in records.items("generation", name).items()}
    ).clip(lower=0)
    highest = recorded.sum(axis=1).quantile(0.999)
    if (spikes := (recorded > _SPIKE * recorded.quantile(0.999)) & (recorded > highest)).any(
        axis=None
    ):
        records.note(
            f"{name}: {spikes.sum(axis=None)} values of generation are spikes, and taken as gaps."
        )
        recorded = recorded.mask(spikes)
    pumping = (
        records.items("consumption", name).get(PUMPED, pd.Series(dtype=float)).reindex(hours).abs()
    )
    if pumping.sum() > 0:  # only the direction that prevails may be given
        output = recorded.get(PUMPED, pumping * float("nan"))
        either = output.notna() | pumping.notna()
        recorded[PUMPED], pumping = (part.fillna(0).where(either) for part in (output, pumping))
    recorded = recorded.loc[:, recorded.sum() > 0]
    if lacking := [_gaps_of(str(key), mw) for key, mw in recorded.items() if mw.isna().any()]:
        records.note(f"{name}: gaps in generation are filled: {'; '.join(lacking)}.")
    refuse_mostly_missing(recorded.sum(axis=1, min_count=1), f"The generation of {name}")
    return ZoneRecord(
        name,
        load,
        recorded,
        recorded.apply(_whole_output),
        filled(pumping) if pumping.sum() > 0 else None,
        _imports(records, name, names, hours),
        _price(records, name, hours),
        _own(records, "filling", name, names),
        _capacities(records, name, names, recorded),
    )


def _whole_output(recorded_mw: pd.Series) -> pd.Series:
    """A type that is recorded in under half of the hours is taken as idle in the others."""
    return recorded_mw.fillna(0) if _is_mostly_idle(recorded_mw) else filled(recorded_mw)


def _is_mostly_idle(recorded_mw: pd.Series) -> bool:
    return bool(recorded_mw.isna().mean() > 0.5)


def _gaps_of(name: str, recorded_mw: pd.Series) -> str:
    return f"{name} {where_missing(recorded_mw)}{', with zero' * _is_mostly_idle(recorded_mw)}"


def _load(
    records: Records, name: str, names: Sequence[str], hours: pd.DatetimeIndex
) -> pd.Series | None:
    actual, forecast = (_own(records, table, name, names) for table in ("load", "load forecast"))
    if (load := forecast if actual is None else actual) is None:
        return None
    if actual is None:
        records.note(f"{name}: there is no actual load, so its day-ahead forecast stands in.")
    load = load.reindex(hours)
    load = load.where(load > _LOAD_DROP * load.rolling(7 * _DAY_H, 1, center=True).median())
    if load.isna().any():
        how = "" if forecast is None else ", from its forecast where there is one"
        records.note(f"{name}: the load lacks {where_missing(load)}. They are filled{how}.")
        load = load if forecast is None else load.fillna(forecast[forecast > 0].reindex(hours))
    refuse_mostly_missing(load, f"The load of {name}")
    return filled(load)


def _imports(
    records: Records, name: str, names: Sequence[str], hours: pd.DatetimeIndex
) -> pd.DataFrame:
    """Net, by neighbour. A flow that another holds already, as `DE` holds `DE-LU`, is left out."""

    def zone_of(area: str) -> str:
        return next((zone for zone in names if is_part_of(area, zone)), area)

    flows = {
        (source, target): within
        for (table, source, target), values in records.series.items()
        if table == "flow" and [zone_of(source), zone_of(target)].count(name) == 1
        if (within := values.reindex(hours)).notna().any()
    }
    borders = {ends if zone_of(ends[0]) == name else ends[::-1] for ends in flows}
    imports: dict[str, pd.Series] = {}
    lacking = []
    for own, other in sorted(borders):
        if any(_holds(a, own) and _holds(b, other) for a, b in borders - {(own, other)}):
            continue
        ways = pd.DataFrame(
            {1: flows.get((other, own)), -1: flows.get((own, other))}, hours, dtype=float
        )
        # Only the direction that prevails may be given.
        net = (ways[1].fillna(0) - ways[-1].fillna(0)).where(ways.notna().any(axis=1))
        lacking += [_gaps_of(other, net)] if net.isna().any() else []
        imports[zone_of(other)] = imports.get(zone_of(other), 0) + _whole_output(net)
    if lacking:
        records.note(f"{name}: gaps in flows are filled: {'; '.join(lacking)}.")
    return pd.DataFrame(imports, hours).sort_index(axis=1)


def _holds(area: str, other: str) -> bool:
    return is_part_of(other, area) or other.startswith((f"{area}-", f"{area}("))


def _price(records: Records, name: str, hours: pd.DatetimeIndex) -> pd.Series | None:
    areas = records.areas("price")
    others = [a for a in areas if a != name and (not a or name in countries_in(a))]
    prices = {area: records.items("price", area) for area in areas if area in (name, *others)}
    in_euros = {area: by["EUR"].reindex(hours) for area, by in prices.items() if "EUR" in by}
    if prices and not in_euros:
        records.note(f"{name}: its price is not in euros, as the fuels are, and is left out.")
    own = in_euros.pop(name, pd.Series(float("nan"), hours))
    if in_euros and own.isna().mean() > 0.1:
        mean = "the mean of " * (len(in_euros) > 1)
        records.note(
            f"{name}: its price is {mean}that of {', '.join(in_euros) or 'an unnamed area'}."
        )
        own = own.fillna(pd.DataFrame(in_euros).mean(axis=1))
    if own.notna().any() and own.isna().any():
        records.note(f"{name}: the observed price lacks {where_missing(own)}.")
    return own if own.notna().any() else None


def _capacities(
    records: Records, name: str, names: Sequence[str], recorded_mw: pd.DataFrame
) -> dict[str, float]:
    year = recorded_mw.index[len(recorded_mw) // 2].year
    keys = [key for key in records.capacities_mw if key[0] == name and records.capacities_mw[key]]
    if not keys and len(names) == 1:
        keys = [
            key
            for key in records.capacities_mw
            if key[0] == "" or {key[0], name} == {"DE", "DE-LU"}
        ]
    if not keys:
        if any(not area for area, _ in records.capacities_mw):
            records.note(
                "The table of capacities names no area, so with several zones it is not used."
            )
        return {}
    key = min(keys, key=lambda key: abs(key[1] - year))
    table = records.capacities_mw[key]
    beyond = recorded_mw.max() > _MISFIT * pd.Series(table).reindex(recorded_mw.columns)
    if key[0] != name and recorded_mw.sum()[beyond].sum() > recorded_mw.sum(axis=None) / 4:
        records.note(
            f"{name}: its output is far above the table of capacities, which names no area. That "
            "table is taken to be another area's, and is not used."
        )
        return {}
    if key != (name, year):
        records.note(
            f"{name}: its capacities are from a table for {key[0] or 'an unnamed area'} in "
            f"{key[1] or 'an unnamed year'}."
        )
    return table
