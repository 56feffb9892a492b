"""A replay as the tables that are stored."""

import numpy as np
import pandas as pd

from headrace.results.long_form import by_step
from headrace.river_inputs.rule_curve_file import RuleCurve, rule_curve_table
from headrace.rule_curves.measures import plant_measures, revenue
from headrace.rule_curves.monthly.records import HOURS_A_DAY
from headrace.rule_curves.replay import Replay, all_spill_hm3, net_mw
from headrace.rule_curves.rule import rule_of
from headrace.rule_curves.setup import Setup
from headrace.rule_curves.shortfalls import shortfalls

_PLANT_ENDS = ("reservoir", "downstream")


def monthly_tables(setup: Setup, found: Replay) -> dict[str, pd.DataFrame]:
    tables = {"reservoirs": _reservoirs(found), "plants": _plants(setup, found)}
    if withdrawals := found.problem.river.withdrawals:
        demand, supplied = found.problem.demand, found.flows.supplied
        volumes = {"demand": demand, "supplied": supplied, "shortage": (demand - supplied).clip(0)}
        columns = {f"{key}_m3s": hm3 / found.problem.volume for key, hm3 in volumes.items()}
        tables["withdrawals"] = by_step(
            found.problem.starts, "withdrawal", [w.name for w in withdrawals], columns
        )
    return tables | {"shortfalls": shortfalls(found)}


def rule_curve(found: Replay) -> pd.DataFrame:
    """Of each reservoir with storage. For `dynamic`, the median storage of each month."""
    rule, curves, levels_m = rule_of(found), {}, {}
    for position, reservoir in enumerate(found.problem.river.reservoirs):
        if reservoir.has_storage:
            storage_hm3 = rule.target_hm3[:, position]
            spills, firm_m3s = rule.spill_to_target[position], rule.firm_release_m3s[position]
            curves[reservoir.name] = RuleCurve(storage_hm3, bool(spills), float(firm_m3s))
            levels_m[reservoir.name] = reservoir.lake.level_m(storage_hm3)
    return rule_curve_table(curves, levels_m)


def plant_totals(setup: Setup, found: Replay) -> pd.DataFrame:
    plants = found.problem.river.plants
    given_m3s = np.array([plant.powerhouse.max_turbine_m3s for plant in plants])
    columns = {"design_flow_m3s": given_m3s * found.sizes, "size_pu": found.sizes}
    names = [plant.name for plant in plants]
    return pd.DataFrame({"plant": names, **columns, **plant_measures(setup, found)})


def _reservoirs(found: Replay) -> pd.DataFrame:
    problem, done, running = found.problem, found.flows.balance, found.running
    reservoirs, limits, volume = problem.river.reservoirs, problem.cascade.limits, problem.volume
    places = np.arange(len(reservoirs))
    above, below = (problem.cascade.stations[end][:, None] == places for end in _PLANT_ENDS)
    turbine_m3s, spill_m3s = running["turbine_m3s"] @ above, all_spill_hm3(found) / volume
    taken = found.flows.supplied @ (problem.cascade.intakes["reservoir"][:, None] == places)
    drawn_m3s = running["pump_m3s"] @ below
    levels = [r.lake.level_m(done["end"][:, i]) for i, r in enumerate(reservoirs)]
    columns = {
        "storage_hm3": done["end"],
        "level_m": np.column_stack(levels),
        "target_hm3": found.orders.target,
        "min_hm3": limits["lowest"],
        "max_hm3": limits["highest"],
        "inflow_m3s": (limits["inflow"] + done["unmet_loss"]) / volume,
        "upstream_m3s": (done["inflow"] - limits["inflow"]) / volume + drawn_m3s,
        "pumped_m3s": running["pump_m3s"] @ above - drawn_m3s,
        "turbine_m3s": turbine_m3s,
        "spill_m3s": spill_m3s,
        "environmental_m3s": done["environment"] / volume,
        "release_m3s": turbine_m3s + spill_m3s + done["environment"] / volume,
        "withdrawal_m3s": taken / volume,
        "evaporation_m3s": done["evaporation"] / volume,
    }
    return by_step(
        found.problem.starts, "reservoir", [reservoir.name for reservoir in reservoirs], columns
    )


def _plants(setup: Setup, found: Replay) -> pd.DataFrame:
    running, river = found.running, found.problem.river
    turbine_share, pump_share = (
        running[f"{m}_share"] * running[f"{m}_pu"] for m in ("turbine", "pump")
    )
    running_m3s = np.divide(
        running["turbine_m3s"], turbine_share, out=0 * turbine_share, where=turbine_share > 0
    )
    columns = {
        "turbine_m3s": running["turbine_m3s"],
        "pump_m3s": running["pump_m3s"],
        "power_mw": net_mw(running),
        "generated_mwh": running["turbine_mw"] * river.hours[:, None],
        "pumped_mwh": running["pump_mw"] * river.hours[:, None],
        "turbine_hours_per_day": turbine_share * HOURS_A_DAY,
        "pump_hours_per_day": pump_share * HOURS_A_DAY,
        "running_flow_m3s": running_m3s,
        "revenue": revenue(setup, found),
    }
    return by_step(found.problem.starts, "plant", [plant.name for plant in river.plants], columns)
