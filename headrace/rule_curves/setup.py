"""A study, read and checked, as the problem to fit and the years to test on."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from headrace.errors import Faults, InputError, suggestion
from headrace.readers import Inputs
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.description import River
from headrace.river_inputs import load_river
from headrace.rule_curves.monthly.records import HOURS_A_DAY, Array
from headrace.rule_curves.observed import observed_storage
from headrace.rule_curves.prices import average_days, price_ladders
from headrace.rule_curves.problem import Problem
from headrace.study.rule_curves import CapacityCost
from headrace.study.schema import Study
from headrace.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Setup:
    study: Study
    whole: Problem  # over the whole period
    held_out: NDArray[np.bool_]  # by month
    average_days: Array | None  # prices by plant, calendar month and hour
    observed_storage: pd.DataFrame | None

    @property
    def to_fit(self) -> Problem:
        return self.whole.during(~self.held_out) if self.held_out.any() else self.whole


def read_setup(study: Study, inputs: Inputs) -> Setup:
    """Raises one `InputError` with every fault found."""
    faults, settings = Faults(), study.rule_curves
    if not study.plants:
        faults.add("plants: missing. Rule curves need at least one reservoir with a plant.")
    with faults.caught():
        timeline = study.timeline("MS")
        with faults.caught():
            held_out = _held_out(study, timeline)
        river = load_river(study, inputs, timeline).under_a_rule()
        _check_policy(study, river, faults)
        observed = observed_storage(study, river, inputs)
    with faults.caught():
        days = _average_days(study, inputs)
    with faults.caught():
        costs = _yearly_cost_per_mw(settings.capacity_cost, study)
    faults.raise_any()
    names = [plant.name for plant in river.plants]
    by_plant = None if days is None else np.array([days[name] for name in names])
    ladders = np.ones((len(names), 12, 2, HOURS_A_DAY))
    if by_plant is not None and settings.objective != "energy":
        blocks = settings.block_hours if settings.pricing == "blocks" else None
        ladders = price_ladders(by_plant, blocks)
    problem = Problem(
        river=_started_within_reach(study, river),
        starts=timeline.starts,
        settings=settings,
        ladders=ladders,
        yearly_cost_per_mw=np.array([costs.get(name, np.nan) for name in names]),
        cycle_m3s=_cycle_m3s(river),
        firm_mw=settings.firm_power_mw or 0.0,
    )
    return Setup(study, problem, held_out, by_plant, observed)


def _held_out(study: Study, timeline: Timeline) -> NDArray[np.bool_]:
    settings, edges = study.rule_curves, timeline.edges.tz_localize(None)
    held_out = np.zeros(len(timeline), bool)
    if len(timeline) < 12:
        raise InputError(f"period: has {len(timeline)} months. A rule curve needs at least twelve.")
    if settings.cyclic and len(timeline) % 12:
        raise InputError("rule_curves.cyclic: needs a period of whole years. Move `period.end`.")
    if (years := settings.test_years) is None:
        return held_out
    stamps = [pd.Timestamp(day).tz_localize(None) for day in (years.start, years.end or edges[-1])]
    first, last = edges.get_indexer(pd.DatetimeIndex(stamps))
    if len(timeline) % 12 or not 0 <= first < last or first % 12 or last % 12:
        raise InputError(
            f"rule_curves.test_years: {stamps[0]:%Y-%m-%d} to {stamps[1]:%Y-%m-%d} is not a run of "
            f"the period's whole years. Start and end both on 1 {edges[0]:%B}, from "
            f"{edges[0].year} to {edges[-1].year}."
        )
    held_out[first:last] = True
    if held_out.all():
        raise InputError("rule_curves.test_years: leaves no year to fit on. Shorten it.")
    return held_out


def _check_policy(study: Study, river: River, faults: Faults) -> None:
    settings = study.rule_curves
    wants_firm = settings.firm_power_mw or settings.firm_trade_off_points
    if wants_firm and settings.operation == "plant_by_plant":
        faults.add(
            "rule_curves: firm power is that of all plants, so it needs `operation: together`."
        )
    months = study.timeline("MS").starts.month.to_numpy()
    groups = [months > 0] if settings.policy == "fixed" else [months == m for m in set(months)]
    for reservoir in river.reservoirs:
        where, given = f"reservoirs.{reservoir.name}", study.reservoirs[reservoir.name]
        ends = (given.start_hm3, given.start_level_m, given.end_level_m)
        if settings.cyclic and (set(ends) != {None} or given.end_hm3 not in (None, "start")):
            faults.add(
                f"{where}: has a start or an end, but `rule_curves.cyclic` chooses both. Keep one."
            )
        clash = any(reservoir.min_hm3[g].max() > reservoir.max_hm3[g].min() for g in groups)
        if clash and settings.policy in ("fixed", "strict"):
            faults.add(
                f"{where}: its limits move so far that no `{settings.policy}` curve lies within "
                "them at all times. Use `policy: guidance`."
            )


def _started_within_reach(study: Study, river: River) -> River:
    """For `fixed`, full is the most that a lake may hold all year, or it would gain the rest."""
    if study.rule_curves.policy != "fixed":
        return river
    reservoirs = []
    for reservoir in river.reservoirs:
        given = study.reservoirs[reservoir.name]
        if given.start_hm3 is None and given.start_level_m is None:
            end_hm3 = None if given.end_hm3 == "start" else reservoir.end_hm3
            reservoir = replace(reservoir, start_hm3=reservoir.max_hm3.min(), end_hm3=end_hm3)
        reservoirs.append(reservoir)
    return replace(river, reservoirs=tuple(reservoirs))


def _average_days(study: Study, inputs: Inputs) -> dict[str, Array] | None:
    """By plant; None where the study has no prices and needs none."""
    settings = study.rule_curves
    if settings.price is not None:
        days = average_days(settings.price, study, inputs, "rule_curves.price")
        return dict.fromkeys(study.plants, days)
    prices = {name: zone.price for name, zone in study.zones.items() if zone.price is not None}
    if not prices and settings.objective == "energy":
        return None
    if not prices:
        raise InputError(
            f"rule_curves.price: missing, and `objective: {settings.objective}` needs it. "
            "Add `price: {file: prices.csv}`, with hourly prices of any year."
        )
    only = next(iter(prices)) if len(study.zones) == 1 else ""
    zones = {name: plant.zone or only for name, plant in study.plants.items()}
    if unpriced := [
        f"plants.{name}.zone: must name a zone with a `price`, or else give `rule_curves.price`. "
        + suggestion(zone, prices)
        for name, zone in zones.items()
        if zone not in prices
    ]:
        raise InputError(*unpriced)
    by_zone = {
        zone: average_days(prices[zone], study, inputs, f"zones.{zone}.price")
        for zone in dict.fromkeys(zones.values())
    }
    return {name: by_zone[zone] for name, zone in zones.items()}


def _yearly_cost_per_mw(cost: CapacityCost | None, study: Study) -> dict[str, float]:
    if cost is None:
        return {}
    per_kw = cost.per_kw
    if not isinstance(per_kw, dict):
        per_kw = dict.fromkeys(study.plants, per_kw)
    if unknown := [
        f"rule_curves.capacity_cost.per_kw: no plant `{name}`. {suggestion(name, study.plants)}"
        for name in per_kw
        if name not in study.plants
    ]:
        raise InputError(*unknown)
    return {name: 1000 * value * _recovery_factor(cost) for name, value in per_kw.items()}


def _recovery_factor(cost: CapacityCost) -> float:
    if cost.capital_recovery_factor is not None:
        return cost.capital_recovery_factor
    rate, years = cost.discount_rate, cost.life_years or 1
    return rate / (1 - (1 + rate) ** -years) if rate else 1 / years


def _cycle_m3s(river: River) -> Array:
    """A day's pumping must fit in both lakes."""
    room: dict[int | None, float] = {None: np.inf}
    for position, reservoir in enumerate(river.reservoirs):
        room[position] = (reservoir.max_hm3 - reservoir.min_hm3).min()
    daily_hm3 = [min(room[plant.reservoir], room[plant.downstream]) for plant in river.plants]
    return np.array(daily_hm3) / (HOURS_A_DAY * HM3_PER_M3S_HOUR)
