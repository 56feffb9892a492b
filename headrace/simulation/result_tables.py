"""A run as the tables that are stored."""

import numpy as np
import pandas as pd

from headrace.results.long_form import by_step
from headrace.river.curve import Array
from headrace.river.soft_limits import breach_table
from headrace.simulation.appraisal import (
    Appraisal,
    lower_storage_hm3,
    reregulating_storage_hm3,
    shortage_m3s,
)
from headrace.simulation.packing import withdrawal_order
from headrace.simulation.records import DAYTIME, HM3_PER_M3S_DAY, NIGHT, PEAK
from headrace.simulation.scheme import Run, Scheme


def _flows_m3s(scheme: Scheme, run: Run) -> dict[str, Array]:
    """The terms of the water balance, named as in the results of `dispatch`."""
    dams = run.ledger.dams
    local_m3s = np.column_stack([reservoir.inflow_m3s for reservoir in scheme.river.reservoirs])
    others = ("turbine", "spill", "environmental", "withdrawal", "evaporation", "unaccounted")
    return {
        "inflow": local_m3s,
        "upstream": dams["inflow_m3s"] - local_m3s,
        "pumped": dams["pump_m3s"],
        **{flow: dams[f"{flow}_m3s"] for flow in others},
    }


def reservoirs(scheme: Scheme, run: Run) -> pd.DataFrame:
    dams = run.ledger.dams
    by_lake = zip(scheme.river.reservoirs, dams["storage_hm3"].T, strict=True)
    levels_m = np.column_stack([reservoir.lake.level_m(hm3) for reservoir, hm3 in by_lake])
    columns = {"storage_hm3": dams["storage_hm3"], "level_m": levels_m}
    columns |= {f"{flow}_m3s": m3s for flow, m3s in _flows_m3s(scheme, run).items()}
    columns |= {field: dams[field] for field in ("release_m3s", "target_m3s")}
    columns["shortage_m3s"] = shortage_m3s(run)
    if not np.isnan(guide_hm3 := run.system.limits["guide_hm3"]).all():
        columns["rule_curve_hm3"] = guide_hm3
    if scheme.ways_down:
        columns["needed_below_m3s"] = run.system.limits["for_below_m3s"]
    return by_step(
        scheme.timeline.starts, "reservoir", [r.name for r in scheme.river.reservoirs], columns
    )


def plants(scheme: Scheme, run: Run) -> pd.DataFrame:
    done, hours = run.ledger.plants, run.system.shift_hours
    generated_mwh, pumped_mwh = done["mw"] @ hours, done["pump_mw"] * hours[NIGHT]
    columns = {
        "turbine_m3s": done["flow_m3s"] @ hours / 24,
        "pump_m3s": done["pump_m3s"] * hours[NIGHT] / 24,
        "power_mw": (generated_mwh - pumped_mwh) / 24,
        "gross_head_m": done["gross_head_m"],
        "generated_mwh": generated_mwh,
        "pumped_mwh": pumped_mwh,
    }
    if run.in_shifts:
        columns["peak_mw"] = done["mw"][..., PEAK]
        columns["daytime_mw"] = done["mw"][..., DAYTIME]
        columns["night_mw"] = done["mw"][..., NIGHT] - done["pump_mw"]
    return by_step(
        scheme.timeline.starts, "plant", [plant.name for plant in scheme.river.plants], columns
    )


def withdrawals(scheme: Scheme, run: Run) -> pd.DataFrame:
    names = [scheme.river.withdrawals[number].name for number in withdrawal_order(scheme.river)]
    columns = {"demand_m3s": run.system.demand_m3s, "supplied_m3s": run.ledger.supplied_m3s}
    columns["shortage_m3s"] = run.system.demand_m3s - run.ledger.supplied_m3s
    return by_step(scheme.timeline.starts, "withdrawal", names, columns)


def breaches(scheme: Scheme, run: Run) -> list[pd.DataFrame]:
    """A table for each soft limit. A rule pays for none, so there is no cost."""
    starts, tables = scheme.timeline.starts, list[pd.DataFrame]()
    for own, days in zip(scheme.river.reservoirs, run.ledger.dams.T, strict=True):
        run_as = (
            np.full(len(days), 24.0),
            days["storage_hm3"],
            days["release_m3s"],
            own.ramps_from_m3s,
        )
        tables += map(pd.DataFrame, breach_table(own.name, own.soft, starts, *run_as))
    return [table.drop(columns="cost") for table in tables if len(table)]


def years(scheme: Scheme, appraisal: Appraisal) -> pd.DataFrame:
    return pd.DataFrame(
        {"water_year": scheme.years.names, "days": scheme.years.days, **appraisal.yearly}
    )


def water_balance(scheme: Scheme, run: Run) -> pd.DataFrame:
    """A row for each reservoir: its mean year, and the storage that it needs below it."""
    dams, to_hm3 = run.ledger.dams, HM3_PER_M3S_DAY / scheme.years.count
    flows = _flows_m3s(scheme, run)
    gain_hm3 = dams["storage_hm3"][-1] - run.system.dams["start_hm3"]
    return pd.DataFrame(
        {
            "reservoir": [reservoir.name for reservoir in scheme.river.reservoirs],
            "rule": [own.under(scheme.rule) for own in scheme.rules],
            **{f"{flow}_hm3_per_year": m3s.sum(axis=0) * to_hm3 for flow, m3s in flows.items()},
            "stored_hm3_per_year": gain_hm3 / scheme.years.count,
            "min_hm3": run.system.limits["min_hm3"].min(axis=0),
            "max_hm3": run.system.limits["max_hm3"].max(axis=0),
            "lower_storage_hm3": lower_storage_hm3(run),
            "reregulating_storage_hm3": reregulating_storage_hm3(run),
        }
    )
