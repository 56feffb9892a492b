"""What Headrace adds to PyPSA's problem, read from extra attributes of the network."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.horizon.program import Program, Term, keys

STORES = ("StorageUnit", "Store")
_SWITCH_TIE_BREAK = 1e-4  # keeps a start-up that costs nothing at zero unless a unit really starts
_LARGEST_LEVEL = 1e6  # a solver's tolerances are absolute, so a huge budget is counted in lots


def with_conditions(program: Program, n: pypsa.Network) -> Program:
    for add in (_one_mode, _unit_down_times, _min_releases):
        program = add(program, n)
    return _budgets_as_levels(_switches_follow_status(program))


def static_extra(n: pypsa.Network, component: str, attribute: str) -> pd.Series:
    """An extra attribute as numbers, for the active assets that have it."""
    static = n.c[component].static
    if attribute not in static:
        return pd.Series(dtype=float)
    values = static.loc[static["active"], attribute].replace("", np.nan)
    return values.dropna().astype(float)


def dynamic_extra(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """An extra attribute that may be a series or a number, for the active assets that have it."""
    c = n.c[component]
    constant = static_extra(n, component, attribute)
    table = pd.DataFrame(dict(constant.items()), index=n.snapshots, dtype=float)
    for name, series in c.dynamic.get(attribute, pd.DataFrame()).items():
        if name in c.active_assets and series.notna().any():
            table[name] = series
    for name in table.columns[table.isna().any()]:
        raise InputError(
            f"{component} `{name}`: `{attribute}` has no value at {table[name].isna().idxmax()}. "
            "Give one for every snapshot."
        )
    return table


def _one_mode(program: Program, n: pypsa.Network) -> Program:
    flagged = static_extra(n, "StorageUnit", "one_mode")
    names = flagged.index[flagged > 0]
    if names.empty:
        return program
    turbine, pump = (program.column(f"StorageUnit-{p}", names) for p in ("p_dispatch", "p_store"))
    turbine_mw, pump_mw = program.upper.largest()[turbine], program.upper.largest()[pump]
    both = (turbine_mw > 0) & (pump_mw > 0)
    if not np.isfinite(turbine_mw + pump_mw).all():
        raise InputError("A StorageUnit with `one_mode` needs a finite `p_nom`.")
    # Turbine and pump share the step, which is all that the relaxed passes can know of the rule.
    shares = [Term(turbine[both]), Term(pump[both], turbine_mw[both] / pump_mw[both])]
    program = program.with_rows("StorageUnit-one_mode", names[both], shares, upper=turbine_mw[both])
    return program.with_exclusive(turbine[both], pump[both])


def _unit_down_times(program: Program, n: pypsa.Network) -> Program:
    """PyPSA's own row lets only one unit of a modular generator run."""
    steps = static_extra(n, "Generator", "unit_min_down_time").astype(int)
    steps = steps[(steps > 1) & n.generators["committable"].reindex(steps.index)]
    if steps.empty:
        return program
    status = program.column("Generator-status", steps.index)
    stops = program.column("Generator-shut_down", steps.index)
    terms = [Term(status)]
    for lag in range(min(steps.max(), program.steps)):
        rows = np.flatnonzero(steps > lag)
        terms.append(Term(stops[rows], lag=lag, rows=rows))
    units = program.upper.largest()[status]
    return program.with_rows("Generator-unit-down-time", steps.index, terms, upper=units)


def _switches_follow_status(program: Program) -> Program:
    """Start-ups and shut-downs are whole once the status is, so they need no search."""
    families = program.columns.index.get_level_values("family")
    columns = program.columns.copy()
    columns.loc[families.str.endswith(("-start_up", "-shut_down")), ["integer", "tie_break"]] = (
        False,
        _SWITCH_TIE_BREAK,
    )
    return replace(program, columns=columns)


def release_terms(
    program: Program, n: pypsa.Network, component: str, name: str
) -> list[tuple[int, Floats]]:
    """The columns that take water out of a store, each with what a unit of it takes in a step."""
    if component == "StorageUnit":
        row = program.row("StorageUnit-energy_balance", [name])
        outlets = [program.column(f"StorageUnit-{p}", [name])[0] for p in ("p_dispatch", "spill")]
        entries = program.entry(row, outlets)
        return [
            (column, -program.coefficient.items([entry])[:, 0])
            for column, entry in zip(outlets, entries, strict=True)
            if entry >= 0
        ]
    links = n.links.index[n.links["active"] & (n.links["bus0"] == n.stores.at[name, "bus"])]
    columns = program.column("Link-p", links) if len(links) else program.column("Store-p", [name])
    return [(column, program.hours) for column in columns]


def _min_releases(program: Program, n: pypsa.Network) -> Program:
    """The release of the last L steps covers their minimum."""
    for component in STORES:
        spans_h = static_extra(n, component, "min_release_hours")
        for name, least in dynamic_extra(n, component, "min_release").items():
            span = round(spans_h.get(name, 0) / float(np.median(program.hours)))
            span = min(max(span, 1), program.steps)
            terms = [
                Term([column], np.roll(amount, lag)[:, None], lag)
                for column, amount in release_terms(program, n, component, str(name))
                for lag in range(span)
            ]
            lower = (least * program.hours).rolling(span, min_periods=1).sum().to_numpy()
            program = program.with_rows(f"{component}-min_release", [name], terms, lower[:, None])
    return program


def with_daily_releases(coarse: Program, n: pypsa.Network, day: Ints) -> Program:
    """The first step's minimum flow, which binds each day's mean. `day` numbers each step's day."""
    steps = np.arange(coarse.steps)
    closes_day = np.append(day[1:] != day[:-1], True)
    earlier_today = steps - np.searchsorted(day, day)
    hours_today = np.bincount(day, coarse.hours)[day]
    for component in STORES:
        for name, least in static_extra(n, component, "min_daily_release").items():
            terms = [
                Term([column], (np.roll(amount, lag) * (lag <= earlier_today))[:, None], lag)
                for column, amount in release_terms(coarse, n, component, str(name))
                for lag in range(earlier_today.max() + 1)
            ]
            lower = np.where(closes_day, least * hours_today, -np.inf)[:, None]
            coarse = coarse.with_rows(f"{component}-min_daily_release", [name], terms, lower)
    return coarse


def _budgets_as_levels(program: Program) -> Program:
    """A sum over the period becomes a stock of what is left, and is then guided like any store."""
    totals = np.flatnonzero(program.rows["total"]).tolist()
    labels = program.rows.index.to_list()
    for row in totals:
        name = " ".join(labels[row]).strip()
        program = _budget_as_level(program, row, name)
        labels[row] = ("Budget-energy_balance", name)
    if not totals:
        return program
    index = pd.MultiIndex.from_tuples(labels, names=program.rows.index.names)
    return replace(program, rows=program.rows.assign(total=False).set_axis(index))


def _budget_as_level(program: Program, row: int, name: str) -> Program:
    least, most = program.row_lower.items([row]).max(), program.row_upper.items([row]).min()
    sign = 1.0 if np.isfinite(most) else -1.0
    least, most = (least, most) if sign > 0 else (-most, -least)
    entries = np.flatnonzero(program.entries["row"] == row)
    columns = program.entries["column"].to_numpy()[entries]
    lot = max(abs(most) / _LARGEST_LEVEL, 1.0) if np.isfinite(most) else 1.0
    use = sign * program.coefficient.items(entries) / lot
    with np.errstate(invalid="ignore"):
        ends = [
            np.where(use == 0, 0.0, use * t.items(columns)) for t in (program.lower, program.upper)
        ]

    def still_to_come(by_step: Floats) -> Floats:
        return np.append(by_step.sum(axis=1)[:0:-1].cumsum()[::-1], 0.0)[:, None]

    # What is left must cover the least that later steps can use, and likewise for a lower limit.
    floor = still_to_come(np.minimum(*ends))
    ceiling = (most - least) / lot + still_to_come(np.maximum(*ends))
    program = program.with_columns("Budget-left", [name], floor, ceiling)
    left = program.columns.index.get_indexer(keys("Budget-left", [name]))
    program = program.with_values("coefficient", entries, -use)
    program = program.with_terms([row], [Term(left, -1.0), Term(left, 1.0, lag=1)])
    rhs = np.zeros((program.steps, 1))
    rhs[0] = -most / lot if np.isfinite(most) else 0.0
    program = program.with_values("row_lower", [row], rhs).with_values("row_upper", [row], rhs)
    return replace(program, budget_lots={**program.budget_lots, name: sign * lot})
