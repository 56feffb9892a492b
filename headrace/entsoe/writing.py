"""Writes the tables and the commented study."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from headrace.atomic import write_whole
from headrace.entsoe import assumptions
from headrace.entsoe.assumptions import PRICE_SOURCES, THERMAL
from headrace.entsoe.balance import Balance
from headrace.entsoe.fleet import Plants
from headrace.entsoe.records import HOUR
from headrace.entsoe.stores import Store, net_output_mw
from headrace.entsoe.zones import ZoneRecord

OUTSIDE = "outside"
_WIDTH = 100
_FEW_THERMAL = 0.05  # of the output


@dataclass(frozen=True)
class ZoneModel:
    """A zone's records, and all that was derived from them."""

    record: ZoneRecord
    balance: Balance
    fleet: list[Plants]
    stores: list[Store]


def write_study(path: Path, zones: Sequence[ZoneModel], notes: list[str]) -> list[str]:
    """Write the study, and its tables in a folder of the same name. Returns its assumptions."""
    hours = zones[0].balance.load_mw.index
    tables = _Tables(path.with_suffix(""))
    names = [zone.record.name for zone in zones]
    stated = [*_general_assumptions(zones, hours), *notes]
    lines = [
        "# Made from the tables of the ENTSO-E Transparency Platform, for you to edit.",
        "kind: dispatch",
        f"title: {_text(', '.join(names) + f' in {hours[len(hours) // 2].year}')}",
        f"period: {{start: {_moment(hours[0])}, end: {_moment(hours[-1] + HOUR)}}} # end excluded",
        f"timezone: {hours.tz}",
        "currency: EUR",
        f"unserved_energy_cost: {assumptions.UNSERVED_ENERGY_COST}",
        "",
        *_system(zones, tables),
        "",
        *_fuels_and_thermal_plants(zones, hours),
        "",
        *_trade(zones, tables),
        "",
        *_observed(zones, tables),
        "",
        "# To fit the plants and stores to the record, and see both results, remove these marks:",
        "# scenarios:",
        "#   plain: {}",
        "#   calibrated: {calibration: fit}",
        "",
        "assumptions: # the report lists these; remove each one that you replace with better data",
        *(line for text in stated for line in _paragraph(text)),
    ]
    write_whole(path, "\n".join(lines) + "\n")
    return stated


@dataclass(frozen=True)
class _Tables:
    """Each method saves a table, and returns its path as the study names it."""

    folder: Path

    def series(self, name: str, columns: Mapping[str, pd.Series], up_to: float = 0) -> str:
        """Supply is rounded up to a multiple of `up_to`: the record leaves no margin to lose."""
        table = pd.DataFrame(columns)
        table = (np.ceil(table / up_to - 1e-6) * up_to if up_to else table.round(4)) + 0.0
        stamps = table.index.tz_convert(None).to_numpy()
        table.index = pd.Index(np.char.add(np.datetime_as_string(stamps, "m"), "Z"), name="time")
        return self._saved(name, table.to_csv(float_format="%.10g", lineterminator="\n"))

    def rows(self, name: str, rows: Sequence[Mapping[str, object]]) -> str:
        text = pd.DataFrame(rows).to_csv(index=False, float_format="%.10g", lineterminator="\n")
        return self._saved(name, text)

    def _saved(self, name: str, text: str) -> str:
        write_whole(self.folder / f"{name}.csv", text)
        return f"{self.folder.name}/{name}.csv"


def _system(zones: Sequence[ZoneModel], tables: _Tables) -> Iterator[str]:
    fleet = [plants for zone in zones for plants in zone.fleet]
    stores = [store for zone in zones for store in zone.stores]
    loads = {zone.record.name: zone.balance.load_mw for zone in zones}
    yield "system: # a table of series has a column a zone or store, and times in UTC"
    yield f"  load_mw: {tables.series('load_mw', loads)}"
    rows = [
        {"zone": plants.zone, "technology": plants.technology, "capacity_mw": plants.capacity_mw}
        for plants in fleet
        if plants.technology not in THERMAL
    ]
    if rows:
        yield f"  fleet: {tables.rows('fleet', rows)} # plants that keep to their record"
    if stores:
        inflows = {str(store.keys["name"]): store.inflow_mw for store in stores}
        yield f"  storage: {tables.rows('storage', [store.keys for store in stores])}"
        yield f"  inflow_mw: {tables.series('inflow_mw', inflows, 0.01)}"
    profiles: dict[str, dict[str, pd.Series]] = {}
    for plants in fleet:
        if isinstance(plants.availability_pu, pd.Series):
            profiles.setdefault(plants.technology, {})[plants.zone] = plants.availability_pu
    yield from ["  availability_pu: # shares of the capacity"] * bool(profiles)
    for technology, columns in sorted(profiles.items()):
        yield f"    {technology}: {tables.series(f'{technology}_pu', columns, 1e-5)}"


def _fuels_and_thermal_plants(zones: Sequence[ZoneModel], hours: pd.DatetimeIndex) -> Iterator[str]:
    """The last keys of `system`, and the generators, so that all costs stand together."""
    thermal = [plants for zone in zones for plants in zone.fleet if plants.technology in THERMAL]
    if not thermal:
        return
    prices = assumptions.monthly_prices(hours)
    yield "  # Costs are assumptions: ENTSO-E publishes none. Prices are in EUR a MWh of fuel."
    yield "  fuel_price:"
    for fuel in (fuel for fuel in THERMAL if fuel in {plants.technology for plants in thermal}):
        yield f"    {fuel}: {_monthly(prices[fuel])} # {PRICE_SOURCES[fuel]}"
    yield f"  co2_price: {_monthly(prices.co2)} # a tonne; {PRICE_SOURCES['co2']}"
    yield from textwrap.wrap(
        f"Efficiencies and emissions: {assumptions.PLANT_SOURCE}.",
        _WIDTH,
        initial_indent="# ",
        subsequent_indent="# ",
    )
    yield "generators:"
    for plants in thermal:
        fuel, typical = plants.technology, THERMAL[plants.technology]
        keys = (
            f"zone: {_text(plants.zone)}, technology: {fuel}, fuel: {fuel}, "
            f"capacity_mw: {plants.capacity_mw:.0f}, efficiency: {typical.efficiency:g}, "
            f"co2_t_per_mwh: {typical.co2_t_per_mwh:g}"
        )
        if isinstance(share := plants.availability_pu, float) and share < 1:
            keys += f", availability_pu: {share:g}"
        yield f"  {_text(f'{plants.zone} {fuel}')}: {{{keys}}}"


def _trade(zones: Sequence[ZoneModel], tables: _Tables) -> Iterator[str]:
    names = [zone.record.name for zone in zones]
    fixed = {}
    for name, zone in zip(names, zones, strict=True):
        for other, imports_mw in zone.record.imports_mw.drop(
            columns=names, errors="ignore"
        ).items():
            fixed[f"{other} to {name}"] = name, imports_mw
        fixed[f"{name} unrecorded"] = name, zone.balance.unrecorded_mw
    file = tables.series("net_imports_mw", {key: flow for key, (_, flow) in fixed.items()}, 0.01)
    yield "# Trade with the outside keeps to its record, and has no price. To let the model trade,"
    yield "# give a neighbour a zone with a `price`, and its border `capacity_mw` for `flow_mw`."
    yield f"zones: {{{OUTSIDE}: {{price: 0}}}}"
    yield "interconnectors:"
    for key, (name, _) in fixed.items():
        ends = f"from_zone: {OUTSIDE}, to_zone: {_text(name)}"
        yield f"  {_text(key)}: {{{ends}, flow_mw: {{file: {file}, column: {_text(key)}}}}}"
    for first, second in _inner_borders(zones):
        imports_mw, start, end = second.imports_mw[first.name], first.name, second.name
        forth, back = (np.ceil(max(0.0, (sign * imports_mw).max())) for sign in (1, -1))
        yield (
            f"  {_text(f'{start} to {end}')}: {{from_zone: {_text(start)}, to_zone: {_text(end)}, "
            f"capacity_mw: {forth:.0f}, reverse_capacity_mw: {back:.0f}}}"
        )


def _inner_borders(zones: Sequence[ZoneModel]) -> list[tuple[ZoneRecord, ZoneRecord]]:
    pairs = combinations((zone.record for zone in zones), 2)
    return [(first, second) for first, second in pairs if first.name in second.imports_mw]


def _observed(zones: Sequence[ZoneModel], tables: _Tables) -> Iterator[str]:
    records = [zone.record for zone in zones]
    levels = {str(s.keys["zone"]): s.level_mwh for zone in zones for s in zone.stores}
    by_type = {
        f"{record.name} {technology}": output_mw
        for record in records
        for technology, output_mw in record.recorded_mw.items()
    }
    quantities = {
        "level_mwh": levels,
        "generation_mw": {record.name: net_output_mw(record) for record in records},
        "price": {record.name: record.price for record in records},
        "technology_mw": {key: mw for key, mw in by_type.items() if key.split()[-1] in THERMAL},
    }
    remarks = {"generation_mw": " # of the stores, less pumping"}
    yield f"# Each type's output, as published, is in {tables.series('recorded_mw', by_type)}."
    yield "observed: # shown beside the results; only `calibration: fit` is steered by it"
    for key, columns in quantities.items():
        if known := {name: values for name, values in columns.items() if values is not None}:
            yield f"  {key}: {tables.series(f'observed_{key}', known)}{remarks.get(key, '')}"
    if derived := [_text(name) for name, readings in levels.items() if readings is not None]:
        yield f"  inflow_from_levels: [{', '.join(derived)}] # so these levels are no evidence"


def _general_assumptions(zones: Sequence[ZoneModel], hours: pd.DatetimeIndex) -> Iterator[str]:
    present = {plants.technology for zone in zones for plants in zone.fleet}
    yield "Load, generation, flows, prices and filling are from the ENTSO-E Transparency Platform."
    if fuels := [fuel for fuel in THERMAL if fuel in present]:
        sources = "; ".join(f"{fuel} ({PRICE_SOURCES[fuel]})" for fuel in (*fuels, "co2"))
        yield f"Prices are assumed for {sources}."
        yield (
            f"Efficiencies and emissions are assumed: {assumptions.PLANT_SOURCE}. Each fuel is one "
            "plant, without start-ups or a demand for heat."
        )
        if hours[len(hours) // 2].year > assumptions.LAST_YEAR:
            yield f"The fuel prices are those of {assumptions.LAST_YEAR}, the last year known."
    if following := sorted(present - set(THERMAL)):
        yield (
            f"The recorded output of {', '.join(following)} is taken as what they could give, at "
            "no cost. What was curtailed is not known."
        )
    output_mwh = pd.concat([zone.record.output_mw.sum() for zone in zones])
    if output_mwh[output_mwh.index.isin(list(THERMAL))].sum() < _FEW_THERMAL * output_mwh.sum():
        yield (
            "With hardly any thermal plants and with trade fixed, little sets the value of water, "
            "so the model's prices say little. Give a border a capacity, and its far side a price."
        )
    if any(len(zone.record.imports_mw.columns) for zone in zones):
        yield "Trade with zones outside the study is fixed at its record, and is not valued."
    if _inner_borders(zones):
        yield "The capacity of each border within the study is estimated as its highest net flow."
    elif len(zones) > 1:
        yield "No flows between the study's zones are recorded, so they are not joined."
    yield f"Unserved load is assumed to cost {assumptions.UNSERVED_ENERGY_COST:,} EUR a MWh."


def _monthly(prices: pd.Series) -> str:
    if prices.nunique() == 1:
        return f"{prices.iloc[0]:g}"
    return f"{{monthly: [{', '.join(f'{price:g}' for price in prices)}]}}"


def _moment(moment: pd.Timestamp) -> str:
    return f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")


def _text(text: str) -> str:
    """Quoted where YAML needs it. Older readers take a bare NO for false."""
    is_plain = re.fullmatch(r"[A-Za-z][\w -]*", text) and text != "NO"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _paragraph(text: str) -> list[str]:
    lines = textwrap.wrap(text, _WIDTH - 4, break_on_hyphens=False, break_long_words=False)
    return ["  - >-", *(f"    {line}" for line in lines)]
