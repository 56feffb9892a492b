"""A scenario's entry in summary.json."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import pypsa

from headrace.calibration.observations import Observation
from headrace.dispatch.operation import MODELLED, OBSERVED
from headrace.dispatch.validation import scores
from headrace.horizon.results.run import Run, proven_gap
from headrace.network.reserve_results import reserve_summary
from headrace.network.zones import MARKET, UNSERVED


def summarise(
    n: pypsa.Network,
    runs: Sequence[Run],
    tables: Mapping[str, pd.DataFrame],
    observations: Sequence[Observation],
) -> dict[str, Any]:
    """`cost` leaves out trade, `revenue` is trade alone, and `net_cost` is their difference.

    Offers and pulls are in `steering_cost` alone. With them, `lower_bound` holds for every schedule
    whose steering cost is no higher than this one's.
    """
    columns = ["carrier", "energy_mwh", "running_cost", "co2_t", "starts"]
    generators = tables.get("generators", pd.DataFrame(columns=columns))
    yearly = tables.get("yearly", pd.DataFrame(columns=["source", "generated_mwh", "pumped_mwh"]))
    modelled, carriers = yearly[yearly.source == MODELLED], generators.carrier.astype(str)
    # Separate years are separate problems, so their costs and their bounds add up.
    net_cost = sum(run.cost for run in runs)
    # What steers down the breach of a limit without a cost is so dear that it swamps a bound.
    is_swamped = "breaches" in tables and (tables["breaches"].cost == 0).any()
    proven = [run for run in runs if not (is_swamped or run.bound_is_slow)]
    bounds = [run.lower_bound for run in proven if run.lower_bound is not None]
    steering_cost = sum(run.steering_cost for run in runs)
    bound = sum(bounds) - steering_cost if len(bounds) == len(runs) else None
    revenue = 0.0 - float(generators.running_cost[carriers == MARKET].sum())
    reserves = reserve_summary(tables, n.snapshot_weightings.objective.to_numpy())
    revenue += reserves.get("reserve_revenue", 0.0)
    cost = net_cost + revenue
    summary: dict[str, Any] = {
        "cost": 0.0 if abs(cost) < 1e-9 * abs(revenue) else cost,
        "revenue": revenue,
        "net_cost": net_cost,
        "lower_bound": bound,
        "gap": proven_gap(net_cost, bound),
        "hours": float(n.snapshot_weightings.generators.sum()),
        "load_mwh": float(tables["zone_totals"].load_mwh.sum()) if "zone_totals" in tables else 0.0,
        "generated_mwh": float(modelled.generated_mwh.sum()),
        "pumped_mwh": float(modelled.pumped_mwh.sum()),
        "wind_mwh": float(generators.energy_mwh[carriers.str.contains("wind", case=False)].sum()),
        "unserved_mwh": float(generators.energy_mwh[carriers == UNSERVED].sum()),
        "co2_t": float(generators.co2_t.sum()),
        "starts": int(generators.starts.sum()),
        "end_levels_met": all((run.misses.kind == "window").all() for run in runs),
        **reserves,
        **scores(tables.get("validation", pd.DataFrame()), observations),
    }
    if steering_cost:
        summary["steering_cost"] = steering_cost
    if observed := _observed_operation(yearly[yearly.source == OBSERVED]):
        summary["observed"] = observed
    return summary


def _observed_operation(yearly: pd.DataFrame) -> dict[str, dict[str, float]]:
    return {
        str(name): {
            "generated_mwh": float(rows.generated_mwh.sum()),
            "pumped_mwh": float(rows.pumped_mwh.sum()),
            "revenue": float(rows.revenue.sum()),
            "hours": float(rows[["turbine_h", "pump_h", "idle_h"]].sum(axis=None)),
        }
        for name, rows in (yearly.groupby("name", sort=False) if len(yearly) else ())
    }
