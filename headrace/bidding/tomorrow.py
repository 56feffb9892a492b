"""The bid for the next day of delivery, whose prices nobody knows yet."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

from headrace.atomic import write_whole
from headrace.bidding.curves.bidder import CurveBidder
from headrace.bidding.curves.water_values import WaterValues
from headrace.bidding.end_levels import end_targets, set_floors
from headrace.bidding.forecasts.history import DAY, HOUR, wall_clock
from headrace.bidding.forecasts.prices import PriceForecaster
from headrace.bidding.forecasts.reserve_prices import ReservePrices
from headrace.bidding.forecasts.wind import Wind
from headrace.bidding.market import Market, conflicts, market_zone
from headrace.bidding.planning import Outlook, Planner
from headrace.errors import Faults, InputError, suggestion
from headrace.loading import load_study
from headrace.network import build_network
from headrace.network.storage import dead_storage_mwh
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import River
from headrace.river_inputs import load_river
from headrace.study.schema import Period, Study
from headrace.study.series import FileSeries
from headrace.timeline import Timeline

_HORIZONS_DAYS = (365, 28, 7)  # tried in turn, where the study's period does not reach far enough
_CALM = dict.fromkeys(["weather", "location", "region", "shear", "roughness_m"]) | {
    "speed_ms": 0.0,
    "speed_height_m": 100.0,
    "shear_exponent": 0.0,
}


@dataclass(frozen=True, eq=False)
class NextBid:
    """What to send to the exchange for one day. Sales are positive.

    Attributes
    ----------
    curves
        `time`, `point`, `price` and `quantity_mw`, which is traded up to the next point's price.
    blocks
        `time`, `block`, `price` and `quantity_mw` of one exclusive group; empty without one.
    reserves
        `time`, `reserve`, `provider` and `quantity_mw`; empty without priced reserves.
    """

    day: date
    curves: pd.DataFrame
    blocks: pd.DataFrame
    reserves: pd.DataFrame
    notes: list[Note]

    def write(self, path: Path | str | None = None) -> list[Path]:
        """The curves to `path`, by default `bid-<day>.csv`, and any other table beside it."""
        path, written = Path(path or f"bid-{self.day}.csv"), []
        for suffix, table in (
            ("", self.curves),
            ("-blocks", self.blocks),
            ("-reserves", self.reserves),
        ):
            file = path.with_stem(path.stem + suffix)
            if len(table) or file.exists():  # an earlier run's offers must not be left standing
                stamps = [time.isoformat() for time in table["time"]]
                write_whole(
                    file, table.assign(time=stamps).to_csv(index=False, lineterminator="\n")
                )
                written.append(file)
        return written


def next_bid(
    study: Study | Path | str,
    *,
    day: date | str | None = None,
    levels: Mapping[str, float] | None = None,
    running: Collection[str] = (),
    scenario: str | None = None,
) -> NextBid:
    """Make the curves for one day of delivery, from the prices known at its deadline.

    Parameters
    ----------
    study
        A study of `kind: bidding`, or its file. Its inflow and other series must reach from `day`
        into the future, since they give the water its value.
    day
        By default the day after the last one in the price file.
    levels
        By name, the level expected when `day` begins: MWh for `storage`, and hm³ for `reservoirs`.
        The others are at the study's start levels.
    running
        The `generators` with commitment that are on when `day` begins. The others must start.
    scenario
        Needed if the file has several.
    """
    study, inputs = study if isinstance(study, Study) else _chosen(study, scenario), Inputs()
    if study.kind != "bidding" or study.bidding.forecast == "perfect":
        raise InputError(
            "A bid needs a study of `kind: bidding` whose `bidding.forecast` is not `perfect`."
        )
    if study.guidance.water_values:
        raise InputError(
            "guidance.water_values: they belong to the study's period, and a single bid cannot use "
            "them. Remove the key, or give their value as `bidding.end_value_per_mwh`."
        )
    settings = study.bidding.model_copy(update={"bids": "curves"})
    study, zone = study.model_copy(update={"bidding": settings}), market_zone(study)
    start = _delivery_day(study, zone, day, inputs)
    n, river, market = _plant_and_market(study, zone, start, inputs)
    if faults := list(conflicts(n, study)):
        raise InputError(*faults)

    timeline, edges = market.timeline, market.day_edges
    delivery = Timeline(timeline.edges[: edges[1] + 1])
    plan = Timeline(timeline.edges[: edges[min(settings.days_ahead + 1, len(edges) - 1)] + 1])
    prices = PriceForecaster.load(study, zone, delivery, inputs, settled=False)
    wind = Wind.expected(study, delivery, len(timeline), inputs)
    reserves = ReservePrices.load(n, study, timeline, inputs)
    market = replace(market, prices=prices, wind=wind, reserves=reserves)
    expected, errors = prices.of_one_plan(plan)
    outlook = Outlook(
        np.tile(expected, (settings.days_ahead + 1, 1)), wind.forecast_mw if wind.names else None
    )

    usual = _set_levels(n, levels or {})
    inputs.notes += _stop_units(n, study, running)
    set_floors(n, study, river)
    planner, values = Planner(n, study, market, river), None
    if settings.finds_water_values:
        stores = planner.stores
        starts = np.array(
            [usual.get(*each) for each in zip(stores.names, stores.initial, strict=True)]
        )
        targets = end_targets(
            study, replace(stores, initial=starts), planner.stepper.problem.stocks
        )
        values = WaterValues(planner, outlook, targets)
    bid = CurveBidder(planner, settings, outlook, errors, values).bid(0).bid
    offers = [(p.name, provider) for p in reserves.products for provider in p.providers]
    offered = pd.DataFrame(offers * len(delivery), columns=["reserve", "provider"])
    offered.insert(0, "time", delivery.starts.repeat(len(offers)))
    if unset := [name for name in planner.stores.names if name not in (levels or {})]:
        text = f"These begin the day at the study's start levels: {', '.join(unset)}."
        inputs.notes.append(Note("assumption", text))
    return NextBid(
        start.date(),
        bid.curve_table(delivery.starts, settings.market),
        bid.block_table(delivery.starts),
        offered.assign(quantity_mw=bid.reserves_mw.ravel()),
        list(dict.fromkeys(inputs.notes)),
    )


def _chosen(path: Path | str, scenario: str | None) -> Study:
    scenarios = load_study(path).scenarios
    if scenario is None and len(scenarios) == 1:
        return next(iter(scenarios.values()))
    if scenario not in scenarios:
        fault = "name a scenario with `--scenario`" if scenario is None else "no such scenario"
        raise InputError(f"{Path(path).name}: {fault}. {suggestion(scenario or '', scenarios)}")
    return scenarios[scenario]


def _delivery_day(study: Study, zone: str, day: date | str | None, inputs: Inputs) -> pd.Timestamp:
    """Its midnight on the wall clock. Refuses prices that stop before its deadline."""
    spec, where = study.zones[zone].price, f"zones.{zone}.price"
    if not isinstance(spec, FileSeries):
        raise InputError(f"{where}: a bid needs a file of the prices so far.")
    unfilled = spec.model_copy(update={"fill": None})
    record = inputs.record(unfilled, where=where, timezone=study.timezone)
    stamps = wall_clock(pd.DatetimeIndex(record.dropna().index))
    try:
        start = (
            stamps[-1].normalize() + DAY
            if day is None
            else pd.Timestamp(date.fromisoformat(str(day)))
        )
    except ValueError:
        raise InputError(f"day: `{day}` is not a date. Write it as 2030-01-31.") from None
    deadline = start - DAY + study.bidding.deadline_hour * HOUR
    if stamps[-1] + max(HOUR, stamps.to_series().diff().median()) < deadline:
        raise InputError(
            f"{where}: the prices end at {stamps[-1]:%Y-%m-%d %H:%M}, and the bid for "
            f"{start:%Y-%m-%d} needs them up to {deadline:%Y-%m-%d %H:%M}. Add the newer rows."
        )
    return start


def _without_the_unknown(study: Study, zone: str) -> Study:
    """With numbers in place of the real prices and wind, which each plan overwrites."""
    price, imbalance = float(np.clip(0, *study.bidding.market.price_range)), study.bidding.imbalance
    settings = {"forecast": "perfect", "wind_forecast": "perfect"}
    update = {
        "zones": study.zones | {zone: study.zones[zone].model_copy(update={"price": price})},
        "wind_farms": {name: f.model_copy(update=_CALM) for name, f in study.wind_farms.items()},
        "reserves": {
            name: r.model_copy(update={"price": 0.0}) if isinstance(r.price, FileSeries) else r
            for name, r in study.reserves.items()
        },
        "bidding": study.bidding.model_copy(
            update=settings
            | {"imbalance": imbalance if imbalance and imbalance.penalty_pu else None}
        ),
    }
    return study.model_copy(update=update)


def _plant_and_market(
    study: Study, zone: str, start: pd.Timestamp, inputs: Inputs
) -> tuple[pypsa.Network, River, Market]:
    """Up to the period's end or, if that is too near, as far as the study's series reach."""
    plan_days, blank = study.bidding.days_ahead + 1, _without_the_unknown(study, zone)
    ends = [start + days * DAY for days in sorted({*_HORIZONS_DAYS, plan_days, 1}, reverse=True)]
    own_end = study.period and pd.Timestamp(study.period.end).tz_localize(None).normalize()
    if own_end and own_end > start + plan_days * DAY:
        ends = [own_end, *(end for end in ends if end < own_end)]
    for end in ends:
        period = Period(start=start, end=end, step=study.period.step if study.period else "h")
        trial, reading = blank.model_copy(update={"period": period}), inputs.fresh()
        try:
            n, timeline = build_network(trial, reading), trial.timeline()
            found = (
                n,
                load_river(trial, reading, timeline),
                Market.load(n, trial, timeline, reading),
            )
            break
        except InputError:
            if end == ends[-1]:
                raise
    inputs.notes += [note for note in reading.notes if "in the first step" not in note.text]
    if study.bidding.finds_water_values:
        text = f"The water is valued up to {end:%Y-%m-%d}, when the stores reach their end levels."
        if end != ends[0]:
            text += " A series of the study ends soon after; extend it with expected values."
        inputs.notes.append(Note("assumption" if end == ends[0] else "warning", text))
    return found


def _set_levels(n: pypsa.Network, levels: Mapping[str, float]) -> dict[str, float]:
    """Returns the start levels that were replaced, as the network counts them."""
    faults, replaced, units, lakes = Faults(), {}, n.storage_units, n.stores
    for name, level in levels.items():
        if name in units.index:
            static, attribute, unit = units, "state_of_charge_initial", "MWh"
            lowest = offset = dead_storage_mwh(n)[name]
            highest = lowest + units.at[name, "p_nom"] * units.at[name, "max_hours"]
        elif name in lakes.index:
            static, attribute, unit, offset = lakes, "e_initial", "hm³", 0.0
            shares = (
                n.get_switchable_as_dense("Store", key)[name] for key in ("e_min_pu", "e_max_pu")
            )
            lowest, highest = (share.iloc[0] * lakes.at[name, "e_nom"] for share in shares)
        else:
            hint = suggestion(name, [*units.index, *lakes.index])
            faults.add(f"level: `{name}` is no store or reservoir. {hint}")
            continue
        if not lowest - 1e-6 <= level <= highest + 1e-6:
            faults.add(
                f"level: `{name}` holds {lowest:,.10g} to {highest:,.10g} {unit}, "
                f"not {level:,.10g}. Check the unit."
            )
        replaced[name] = float(static.at[name, attribute])
        static.loc[name, attribute] = np.clip(level, lowest, highest) - offset
    faults.raise_any()
    return replaced


def _stop_units(n: pypsa.Network, study: Study, running: Collection[str]) -> list[Note]:
    """A study lets units begin in any state for nothing, but tomorrow's starts are real."""
    units = n.generators.query("committable").index.intersection(list(study.generators))
    if unknown := [name for name in running if name not in units]:
        hint = suggestion(unknown[0], units)
        raise InputError(f"running: `{unknown[0]}` is no generator with commitment. {hint}")
    if (stopped := units.difference(list(running))).empty:
        return []
    n.generators.loc[stopped, "up_time_before"] = 0
    n.generators.loc[stopped, "down_time_before"] = n.generators.min_down_time[stopped] + 1
    costs = n.generators_t.start_up_cost
    for name in stopped.intersection(costs.columns):
        costs.loc[n.snapshots[0], name] = costs[name].iloc[-1]
    text = f"These stand still when the day begins (see `--running`): {', '.join(stopped)}."
    return [Note("assumption", text)]
