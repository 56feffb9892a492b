"""Why a window has no solution: which constraint, of which asset, and when."""

from dataclasses import replace

import numpy as np
import pandas as pd

from headrace.arrays import Flags, Floats
from headrace.horizon.windows.window import Window
from headrace.solver import InfeasibleError

_TOLERANCE = 1e-5
_MOST_NAMED = 4


def explain(window: Window, snapshots: pd.Index, blameless: Flags | bool = False) -> str:
    """Finds the smallest set of changes that would do, among the least basic rules first.

    `blameless` marks the rows that are not to be broken.
    """
    program, times = window.program, snapshots[window.edges[:-1]]
    data = window.data
    for step, column in np.argwhere(data.lower > data.upper + _TOLERANCE)[:1]:
        family, name = program.columns.index[column]
        if family == "Budget-left":
            return f"The period-wide limit `{name}` cannot be kept by any schedule. Ease it."
        return (
            f"`{family}` of `{name}` must be at least {data.lower[step, column]:g} and at most "
            f"{data.upper[step, column]:g} at {times[step]}. Correct its limits."
        )
    budgets = np.asarray(program.rows.index.isin(["Budget-energy_balance"], level="family"))
    rules = budgets | ~(program.bus_rows | program.level_rows)
    free = np.zeros_like(data.cost)
    plain = replace(window, data=replace(data, cost=free, quadratic=free), targets=[])
    for price in (
        np.where(rules, 1.0, np.nan),
        np.where(program.bus_rows, 1.0, np.nan),
        np.where(program.bus_rows, 1.0, 1000.0),
    ):
        price[blameless] = np.nan
        for relax in (True, False):
            try:
                solution = replace(plain, violation_price=price).solve(relax, mip_gap=0.2)
            except InfeasibleError:
                break
            if findings := _findings(window, window.violations(solution.x), times):
                return "\n".join(findings)
    return "No single constraint is to blame. Look for limits that contradict each other."


def _findings(window: Window, violations: Floats, times: pd.Index) -> list[str]:
    program = window.program
    broken = np.abs(violations) > _TOLERANCE
    rows = np.flatnonzero(broken.any(axis=0))
    rows = rows[np.argsort(broken[:, rows].argmax(axis=0), kind="stable")]
    findings = []
    for row in rows[:_MOST_NAMED]:
        family, name = program.rows.index[row]
        steps = np.flatnonzero(broken[:, row])
        worst = violations[np.abs(violations[:, row]).argmax(), row]
        when = f"in {len(steps)} snapshots, first at {', '.join(map(str, times[steps[:3]]))}"
        if program.bus_rows[row] and worst < 0:
            findings.append(
                f"The load at bus `{name}` cannot be served {when} (up to {-worst:,.4g} short). "
                "Add capacity, or price the shortage: `unserved_energy_cost` in a study, "
                "`n.optimize.add_load_shedding()` in PyPSA."
            )
        elif program.bus_rows[row]:
            findings.append(
                f"Bus `{name}` cannot get rid of its supply {when} (up to {worst:,.4g} too much). "
                "Lower a must-run limit, or allow spill."
            )
        elif family == "Budget-energy_balance":
            findings.append(f"The period-wide limit `{name}` cannot be kept. Ease it.")
        else:
            findings.append(
                f"`{family}` of `{name}` cannot be met {when} (off by up to {abs(worst):,.4g}). "
                "Ease this limit, or those that work against it."
            )
    if len(rows) > _MOST_NAMED:
        findings.append(f"{len(rows) - _MOST_NAMED} more constraints fail later.")
    return findings
