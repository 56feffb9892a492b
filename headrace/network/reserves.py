"""Reserve products onto a network, from a study or by hand."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import pypsa
from numpy.typing import ArrayLike
from pydantic import ValidationError

from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import set_series, values_of
from headrace.network.zones import MARKET, electric_buses
from headrace.notes import Note
from headrace.plugins.reserves.products import GIVEN, Holder, Product, store_product
from headrace.plugins.reserves.providers import check_providers, plant_links
from headrace.readers import Inputs
from headrace.river.stored import Hydraulics
from headrace.study.reserves import Provider, Reserve, ReserveRules
from headrace.study.schema import Study
from headrace.timeline import Timeline

# Carriers and names that hold no reserve unless they are named as providers.
_UNFIT = re.compile(rf"(?i)wind|solar|pv|unserved|shed|^load$|voll|lost.load|^{MARKET}$")


def add_reserve(
    n: pypsa.Network,
    name: str,
    *,
    direction: Literal["up", "down", "both"],
    price: ArrayLike | None = None,
    requirement_mw: ArrayLike | None = None,
    zones: Iterable[str] | None = None,
    providers: Iterable[str] | Mapping[str, Mapping[str, float]] | None = None,
    sustain_h: float = 0.0,
    response_min: float | None = None,
    spinning: bool | None = None,
    shortfall_cost: float | None = None,
) -> None:
    """Add a reserve product to a network, for `headrace.solve`. It replaces one of the same name.

    The product is saved with the network. PyPSA's own `optimize` ignores it.

    Parameters
    ----------
    direction
        "up" is readiness to raise the output. "both" holds the same MW each way, and is paid once.
    price, requirement_mw
        Give one: what a MW earns in an hour, or what the providers must hold together. Either is a
        number, or a value for each snapshot.
    zones
        Buses or countries in which the providers must be.
    providers
        Names of generators, storage units, links (by what they give to `bus1`) and river plants,
        or a mapping from each to its `max_mw`, `min_mw` and `ramp_mw_per_min`. By default all
        generators, storage units and plants in `zones`, except wind and solar power.
    sustain_h
        After each snapshot, a store has the water to give its upward reserve this long.
    response_min
        A provider holds no more than it can ramp in this time.
    spinning
        Whether a provider must be running. By default only committable ones must.
    shortfall_cost
        Of a MW of the requirement that is missing for an hour.

    Examples
    --------
    >>> import headrace
    >>> n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=2, freq="h"))
    >>> _ = n.add("Bus", "grid")
    >>> _ = n.add("Load", "town", bus="grid", p_set=90)
    >>> _ = n.add("Generator", ["coal", "gas"], bus="grid", p_nom=100, marginal_cost=[20, 50])
    >>> add_reserve(n, "spinning", direction="up", requirement_mw=30, providers=["coal"])
    >>> round(headrace.solve(n).cost)  # coal gives way to 20 MW of gas
    4800
    """
    keys: dict[str, Any] = {
        "direction": direction,
        "price": None if price is None else 0,
        "requirement_mw": None if requirement_mw is None else 0,
        "zones": _listed(zones),
        "providers": providers if isinstance(providers, Mapping) else _listed(providers),
        "sustain_h": sustain_h,
        "response_min": response_min,
        "spinning": spinning,
        "shortfall_cost": shortfall_cost,
    }
    where = f"Reserve `{name}`"
    try:
        reserve = Reserve.model_validate(keys)
    except ValidationError as error:
        found = error.errors()[-1]
        key = ".".join(str(part) for part in found["loc"] if "[" not in str(part))
        text = found["msg"].removeprefix("Value error, ")
        raise InputError(f"{where}: {f'`{key}`: ' * bool(key)}{text}.") from None
    _add(n, name, reserve, requirement_mw if price is None else price, where)


def add_study_reserves(
    n: pypsa.Network, study: Study, timeline: Timeline, inputs: Inputs, faults: Faults
) -> None:
    """The study's `reserves`. Call it when all providers are in place."""
    ramps = {
        name: unit.ramp_pu_per_h * unit.capacity_mw / 60
        for name, unit in study.generators.items()
        if unit.ramp_pu_per_h is not None
    }
    for name, reserve in study.reserves.items():
        where = f"reserves.{name}"
        with faults.caught():
            if reserve.price is not None:
                given = values_of(reserve.price, timeline, inputs, f"{where}.price", None)
            else:
                assert reserve.requirement_mw is not None
                place = f"{where}.requirement_mw"
                given = values_of(reserve.requirement_mw, timeline, inputs, place, "MW")
            product = _add(n, name, reserve, given, where, ramps)
            inputs.notes += _on_response(n, product)
    if study.reserves:
        text = "Reserves are held, not called: they take headroom, and use no water or fuel."
        inputs.notes.append(Note("assumption", text))


def _listed(names: Iterable[str] | None) -> list[str] | None:
    return None if names is None else [names] if isinstance(names, str) else list(names)


def _add(
    n: pypsa.Network,
    name: str,
    reserve: Reserve,
    given: Any,
    where: str,
    ramps_mw_per_min: Mapping[str, float] | None = None,
) -> Product:
    if not re.fullmatch(r"\w[\w .+-]*", name):
        raise InputError(f"{where}: use only letters, digits, spaces and `_.+-` in the name.")
    is_priced = reserve.price is not None
    values = _by_snapshot(n, given, f"{where}: `{'price' if is_priced else 'requirement_mw'}`")
    if not is_priced and values.min() < 0:
        first = n.snapshots[np.argmax(values < 0)]
        raise InputError(f"{where}: `requirement_mw` is negative at {first}. Give it without sign.")
    holders = _holders(n, reserve, where)
    for provider, ramp in (ramps_mw_per_min or {}).items():
        if provider in holders and holders[provider].ramp_mw_per_min is None:
            holders[provider] = holders[provider].model_copy(update={"ramp_mw_per_min": ramp})
    product = Product(
        name=name,
        is_priced=is_priced,
        constant=None if np.ptp(values) else float(values[0]),
        providers=holders,
        **reserve.model_dump(include=set(ReserveRules.model_fields)),
    )
    check_providers(n, product, where)
    if product.carrier not in n.carriers.index:
        n.add("Carrier", product.carrier)
    if product.constant is None:
        set_series(n, "Carrier", GIVEN, {product.carrier: values})
    store_product(n, product)
    return product


def _by_snapshot(n: pypsa.Network, given: Any, where: str) -> np.ndarray:
    if isinstance(given, pd.Series):
        given = given.reindex(n.snapshots)
    try:
        values = np.broadcast_to(np.asarray(given, dtype=float), len(n.snapshots))
    except (TypeError, ValueError):
        raise InputError(f"{where} needs a number, or one for each snapshot.") from None
    if not np.isfinite(values).all():
        first = n.snapshots[np.argmin(np.isfinite(values))]
        raise InputError(f"{where} has no value at {first}. Give one for every snapshot.")
    return values


def _candidates(n: pypsa.Network) -> pd.DataFrame:
    """All that can provide, by name: its `kind`, `asset` and `bus`, and if it does `by_default`."""
    electric, rows = set(electric_buses(n)), []
    for plant in Hydraulics.from_meta(n.meta).stations:
        for link in plant_links(n, plant)[:1]:
            bus = n.links.at[link, "bus1" if link.endswith("turbine") else "bus2"]
            rows.append((plant, "Plant", link, bus, True))
    of_plants = {link for row in rows for link in plant_links(n, row[0])}
    for kind, port in (("StorageUnit", "bus"), ("Generator", "bus"), ("Link", "bus1")):
        static = n.c[kind].static
        for name, bus, carrier in zip(static.index, static[port], static["carrier"], strict=True):
            if bus in electric and name not in of_plants:
                is_fit = kind != "Link" and not _UNFIT.search(carrier or name)
                rows.append((name, kind, name, bus, is_fit))
    columns = ["name", "kind", "asset", "bus", "by_default"]
    return pd.DataFrame(rows, columns=columns).astype({"by_default": bool}).set_index("name")


def _buses_in(n: pypsa.Network, zones: list[str] | None, where: str) -> pd.Index:
    buses = n.buses.loc[electric_buses(n)]
    countries = buses.get("country", pd.Series("", buses.index))
    known = [*buses.index, *filter(None, countries.dropna().unique())]
    if unknown := [zone for zone in zones or () if zone not in known]:
        raise InputError(*(f"{where}: unknown zone `{z}`. {suggestion(z, known)}" for z in unknown))
    return buses.index[buses.index.isin(zones) | countries.isin(zones)] if zones else buses.index


def _holders(n: pypsa.Network, reserve: Reserve, where: str) -> dict[str, Holder]:
    table, faults, holders = _candidates(n), Faults(), {}
    table["is_here"] = table["bus"].isin(_buses_in(n, reserve.zones, where))
    wanted = reserve.providers
    if wanted is None:
        wanted = list(table.index[table["is_here"] & table["by_default"]])
    if not wanted:
        raise InputError(f"{where}: there is no store, plant or generator to provide it. Name one.")
    for name in wanted:
        if name not in table.index:
            hint = suggestion(name, table.index)
            faults.add(f"{where}: `{name}` is no store, plant or generator. {hint}")
        elif isinstance(row := table.loc[name], pd.DataFrame):
            faults.add(f"{where}: `{name}` is a {' and a '.join(row['kind'])}. Rename one of them.")
        elif not row["is_here"]:
            faults.add(f"{where}: `{name}` is in `{row['bus']}`. Add that to `zones`, or drop it.")
        else:
            limits = wanted[name] if isinstance(wanted, dict) else Provider()
            holders[name] = Holder(kind=row["kind"], asset=row["asset"], **limits.model_dump())
    faults.raise_any()
    return holders


def _on_response(n: pypsa.Network, product: Product) -> list[Note]:
    def has_ramp(name: str, holder: Holder) -> bool:
        c = n.c[holder.component]
        own = holder.kind in ("Generator", "Link") and (
            name in c.dynamic["ramp_limit_up"] or pd.notna(c.static.at[name, "ramp_limit_up"])
        )
        return own or holder.ramp_mw_per_min is not None

    fast = [name for name, holder in product.providers.items() if not has_ramp(name, holder)]
    if product.response_min is None or not fast:
        return []
    names = ", ".join(fast[:8]) + " and others" * (len(fast) > 8)
    text = f"Without a `ramp_mw_per_min`, these are taken as fast enough for `{product.name}`: "
    return [Note("assumption", f"{text}{names}.")]
