"""Energy, revenue and net profit of a replay, whichever of them it was fitted for."""

from typing import Any

import numpy as np

from headrace.rule_curves.monthly.records import HOURS_A_DAY, Array
from headrace.rule_curves.prices import price_ladders
from headrace.rule_curves.replay import Replay, all_spill_hm3, net_mw
from headrace.rule_curves.setup import Setup
from headrace.rule_curves.shortfalls import shortfalls


def revenue(setup: Setup, found: Replay, pricing: str | None = None) -> Array:
    """By month and plant, net of the cost of pumping. NaN without prices."""
    settings, running, problem = setup.study.rule_curves, found.running, found.problem
    if setup.average_days is None:
        return np.full(running.shape, np.nan)
    blocks = settings.block_hours if (pricing or settings.pricing) == "blocks" else None
    ladders = price_ladders(setup.average_days, blocks).swapaxes(0, 1)[problem.cascade.month]
    sold = running["turbine_mw"] * _mean_price(ladders[:, :, 0], running["turbine_share"])
    bought = running["pump_mw"] * _mean_price(ladders[:, :, 1], running["pump_share"])
    return (sold - bought) * problem.river.hours[:, None]


def _mean_price(ladder: Array, share: Array) -> Array:
    """Over the first `share` of the day."""
    hours = (share[..., None] * HOURS_A_DAY - np.arange(HOURS_A_DAY)).clip(0, 1)
    return (hours * ladder).sum(axis=-1) / np.maximum(hours.sum(axis=-1), 1e-300)


def plant_measures(setup: Setup, found: Replay) -> dict[str, Array]:
    """By plant. Energy is net of pumping."""
    problem = found.problem
    per_year = problem.river.hours / problem.years
    capacity_mw = problem.ratings.capacity_mw(found.sizes)
    earned = revenue(setup, found).sum(axis=0) / problem.years
    cost = np.nan_to_num(problem.yearly_cost_per_mw) * capacity_mw
    if problem.settings.capacity_cost is None:
        cost = np.full_like(cost, np.nan)
    return {
        "energy_gwh_per_year": per_year @ net_mw(found.running) / 1000,
        "generated_gwh_per_year": per_year @ found.running["turbine_mw"] / 1000,
        "pumped_gwh_per_year": per_year @ found.running["pump_mw"] / 1000,
        "revenue_per_year": earned,
        "capacity_cost_per_year": cost,
        "net_profit_per_year": earned - cost,
        "capacity_mw": capacity_mw,
    }


def measures(setup: Setup, found: Replay) -> dict[str, Any]:
    """Of the whole river. A figure that needs a missing price or cost is None."""
    problem, balance = found.problem, found.flows.balance
    years, missed = problem.years, shortfalls(found)
    firm_mw = max(found.net_mw.min(), 0.0)
    totals = {key: values.sum() for key, values in plant_measures(setup, found).items()}
    totals |= {
        "revenue_at_variable_prices_per_year": revenue(setup, found, "variable").sum() / years,
        "revenue_at_block_prices_per_year": revenue(setup, found, "blocks").sum() / years,
        "firm_power_mw": firm_mw,
        "firm_energy_gwh_per_year": firm_mw * problem.river.hours.sum() / years / 1000,
        "spill_hm3_per_year": spill_hm3(found).sum() / years,
        "evaporation_hm3_per_year": balance["evaporation"].sum() / years,
        "unsupplied_hm3_per_year": (problem.demand - found.flows.supplied).clip(0).sum() / years,
        "shortfall_hm3_per_year": missed["shortfall_hm3"].sum() / years,
        "storage_change_hm3": (found.storage_hm3[-1] - found.orders.start).sum(),
    }
    numbers = {key: None if np.isnan(value) else float(value) for key, value in totals.items()}
    return numbers | {"shortfall_months": missed["time"].nunique(), "years": years}


def spill_hm3(found: Replay) -> Array:
    """By month and reservoir. Water that only passes a node without turbines is not counted."""
    dams = [plant.reservoir for plant in found.problem.river.plants if plant.powerhouse.turbines]
    return all_spill_hm3(found) * np.isin(np.arange(found.storage_hm3.shape[1]), dams)
