"""Single units: Uluabat against dynamic programming, and the Rio Grande with every unit's limits.

Run `python -m benchmarks.units [uluabat] [week] [year]`; all three by default.
"""

import logging
import sys
from typing import Any

import numba
import numpy as np
import pandas as pd
from numpy.polynomial.polynomial import polyval

import headrace
from benchmarks import hydraulics
from benchmarks.measure import DATA, Measured, in_new_process, machine, timed
from headrace.arrays import Floats, Ints
from headrace.network import build_network
from headrace.readers import Inputs
from headrace.study.schema import Study

ULUABAT_RULES = {"start cost": {"start_up_cost": 10_000}, "minimum run": {"min_up_h": 6}}
CORRIDOR = 4000  # hours of 1 m³/s on either side of our storage: 14.4 hm³
ASSUMED = {"start_up_cost_per_mw": 10, "min_up_h": 4, "min_down_h": 2}


def schedule(study: Study) -> Measured:
    """Times all from the study to the replayed tables."""
    logging.disable(logging.WARNING)
    build_network(study, Inputs())  # loads the libraries and the compiled code

    def work() -> dict[str, Any]:
        n = build_network(study, Inputs())
        run = headrace.solve(n)
        price = n.generators_t.marginal_cost["TR market"].to_numpy()
        return {"profit": -run.cost, "price": price, "notes": run.notes} | headrace.river_tables(n)

    return timed(work)


@numba.njit(fastmath=True)
def best_profit(
    price: Floats,
    level_m: Floats,
    low: Ints,
    high: Ints,
    mw: Floats,
    mw_per_m: Floats,
    metres: float,
    start_cost: float,
    min_up: int,
) -> float:
    """Backwards over the water released so far, in whole m³/s for an hour, and the hours run.

    The release by each edge lies from `low` to `high`, and each unit of it takes `metres` off the
    level, which would be `level_m` without any. The first state is free.
    """
    value = np.zeros((min_up + 1, high[-1] - low[-1] + 1))
    for t in range(len(price) - 1, -1, -1):
        size, later = high[t] - low[t] + 1, value
        running, value = np.full((2, min_up + 1, size), -1e18)
        for state in range(1, min_up + 1):  # in which the hour ends
            for flow in range(7, 39):
                first, last = (
                    max(low[t + 1] - flow - low[t], 0),
                    min(high[t + 1] - flow - low[t] + 1, size),
                )
                head = level_m[t] - metres * (low[t] + first + flow / 2)
                base, slope = (
                    price[t] * (mw[flow] + mw_per_m[flow] * head),
                    price[t] * mw_per_m[flow] * metres,
                )
                best, then = (
                    running[state, first:last],
                    later[state, first + low[t] + flow - low[t + 1] :],
                )
                for i in range(last - first):
                    best[i] = max(best[i], base - slope * i + then[i])
        resting = np.full(size, -1e18)
        for i in range(max(low[t + 1] - low[t], 0), min(high[t + 1] - low[t] + 1, size)):
            resting[i] = later[0, i + low[t] - low[t + 1]]
        value[0] = np.maximum(resting, running[1] - start_cost)
        value[1:min_up] = running[2:]
        value[min_up] = np.maximum(resting, running[min_up])
    return value[:, 0].max()


def dynamic_programme(found: dict[str, Any], rules: dict[str, float]) -> float:
    """From the study's figures alone. Our schedule only centres the corridor that is searched."""
    lake, flows = found["reservoirs"], np.arange(39.0)
    unreleased = 279.26 + 0.0036 * np.append(0, lake.inflow_m3s.cumsum())
    ours = np.append(0, lake.release_m3s.cumsum()).round()
    least = np.append(np.full(len(lake), 176.9735), 221.07)
    low = np.maximum(np.ceil((unreleased - 364.48) / 0.0036), ours - CORRIDOR).clip(0).astype(int)
    high = np.minimum(np.floor((unreleased - least) / 0.0036), ours + CORRIDOR).astype(int)
    high[0], per_hm3 = 0, (330 - 304.75) / (364.48 - 176.9735)
    level_m = 304.75 + per_hm3 * ((unreleased[:-1] + unreleased[1:]) / 2 - 176.9735)
    mw_per_m = 9.81e-3 * flows * polyval(flows, [0.49198, 0.039026, -0.001065, 0.000009])
    mw = -mw_per_m * (7.2 + 0.0082 + 0.024 * flows**2)
    cost, hours = float(rules.get("start_up_cost", 0)), int(rules.get("min_up_h", 1))
    return best_profit(
        found["price"], level_m, low, high, mw, mw_per_m, 0.0036 * per_hm3, cost, hours
    )


def compare_uluabat() -> None:
    for label, rules in ULUABAT_RULES.items():
        sections = hydraulics.uluabat("conventional").model_dump(exclude_unset=True)
        sections["plants"]["uluabat"]["turbine"] |= rules
        ours = schedule(Study.model_validate(sections))
        profit, reference = ours.value["profit"], dynamic_programme(ours.value, rules)
        print(
            f"Uluabat, {label}: {profit:,.0f} TRY with {ours.value['units'].start.sum()} starts, "
            f"{profit / reference:.3%} of {reference:,.0f}, in {ours.seconds:.1f} s "
            f"({ours.cpu_seconds:.1f} s of CPU)",
            flush=True,
        )
    print(f"The same programme without rules: {dynamic_programme(ours.value, {}):,.0f} TRY")


def rio_grande(days: int | None) -> tuple[Study, pd.DataFrame]:
    """The study, and each unit's limits by plant and number."""
    sections = hydraulics.rio_grande().model_dump(exclude_unset=True)
    if days:
        sections["period"]["end"] = sections["period"]["start"] + pd.Timedelta(days=days)
    codes = pd.read_csv(DATA / "dams" / "rio_grande" / "plants.csv", index_col="plant").deck_code
    table, each = pd.read_csv(DATA / "dams" / "units" / "brazil_unit_limits.csv"), []
    for name, plant in sections["plants"].items():
        rows = table[table.plant_id == codes[name]].drop(columns=["plant_id", "plant", "turbine"])
        rules = {"efficiency": plant["turbine"]["efficiency"], **ASSUMED}
        per_mw = rules.pop("start_up_cost_per_mw")
        plant["turbine"] = [
            row | rules | {"start_up_cost": per_mw * row["max_mw"]}
            for row in rows.to_dict("records")
        ]
        units = rows.loc[rows.index.repeat(rows.units)]
        each.append(units.assign(plant=name, unit=np.arange(len(units)) + 1))
    return Study.model_validate(sections), pd.concat(each)


def broken_rules(units: pd.DataFrame, limits: pd.DataFrame) -> tuple[int, int]:
    """Unit-hours outside the limits, and runs or rests that are too short."""
    rows = units.merge(limits, on=["plant", "unit"])
    inside = rows.power_mw.between(rows.min_mw - 1e-3, rows.max_mw + 1e-3)
    inside &= rows.flow_m3s.between(rows.min_flow_m3s - 1e-3, rows.max_flow_m3s + 1e-3)
    too_short = 0
    for _, own in rows.groupby(["plant", "unit"]):
        on = own.flow_m3s.to_numpy() > 0
        changes = np.flatnonzero(on[1:] != on[:-1]) + 1
        least = np.where(on[changes[:-1]], ASSUMED["min_up_h"], ASSUMED["min_down_h"])
        too_short += (np.diff(changes) < least).sum()
    return int(((rows.flow_m3s > 0) & ~inside).sum()), int(too_short)


def time_rio_grande(days: int | None) -> None:
    study, limits = rio_grande(days)
    ours = in_new_process(schedule, study)
    outside, too_short = broken_rules(ours.value["units"], limits)
    print(
        f"Rio Grande, {len(limits)} units, {days or 366} days: {ours.value['profit']:,.0f} TRY in "
        f"{ours.seconds:.1f} s ({ours.cpu_seconds:.1f} s of CPU), {ours.peak_mb:.0f} MB; "
        f"{outside} unit-hours outside their limits, {too_short} minimum times broken",
        *(note.text for note in ours.value["notes"]),
        sep="\n  ",
        flush=True,
    )
    if days is None:
        plain = in_new_process(hydraulics.schedule, hydraulics.rio_grande())
        hydraulics.show("Without units", plain)
        print(f"Units take {ours.cpu_seconds / plain.cpu_seconds:.2f} times the CPU time.")


CASES = {
    "uluabat": compare_uluabat,
    "week": lambda: time_rio_grande(7),
    "year": lambda: time_rio_grande(None),
}

if __name__ == "__main__":
    print(machine())
    for case in sys.argv[1:] or CASES:
        CASES[case]()
