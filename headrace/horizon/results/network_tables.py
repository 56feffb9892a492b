"""Fills a network's result tables, through the code that `n.optimize()` itself uses."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.descriptors import nominal_attrs

from headrace.arrays import Floats
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.formulation.working_copy import excerpt, has_optimised_capacities, is_output
from headrace.horizon.passes.plan import Plan
from headrace.horizon.program import Program
from headrace.horizon.pypsa_internals import set_model, set_objective
from headrace.horizon.results.duals import limit_duals
from headrace.quiet import quiet


class _SolvedModel(SimpleNamespace):
    """As much of a linopy model as PyPSA reads after a solve."""

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]


class _Priced(SimpleNamespace):
    def __contains__(self, name: str) -> bool:
        return name == "dual"


def write_results(
    n: pypsa.Network,
    problem: Problem,
    plan: Plan,
    solved_steps: int | None = None,
    all_duals: bool = False,
) -> None:
    """Write the last pass's solution to `n`. Steps after `solved_steps` get NaN.

    `all_duals` is PyPSA's `assign_all_duals`.
    """
    work = excerpt(problem.network, slice(None))
    inputs = series_tables(work)
    program, x, duals = plan.of.program, plan.x, plan.duals
    cost = float(program.cost_by_step(x).sum())
    variables = {
        family: SimpleNamespace(solution=array, dims=array.dims)
        for family, array in _by_family(program.columns.index, x + 0.0, work)
    }
    rows = program.bus_rows | all_duals
    priced = _by_family(program.rows.index[rows], duals[:, rows], work)
    if all_duals:  # first, since PyPSA lets the rows of committable units overwrite them
        priced = _by_family(*limit_duals(plan), work) + priced
    solved: Any = _SolvedModel(
        variables=variables,
        constraints={family: _Priced(dual=array) for family, array in priced},
        objective=SimpleNamespace(value=cost),
        parameters=xr.Dataset({"snapshots": work.snapshots}),
    )
    set_model(work, solved)
    if work.lines.empty and work.transformers.empty:
        # All angles are zero, and PyPSA would take a second to find that out.
        work.c.sub_networks.static = pd.DataFrame({"carrier": "AC"}, index=["none"])
        work.c.buses.dynamic["v_ang"] = pd.DataFrame(0.0, work.snapshots, work.buses.index)
    with quiet():
        work.optimize.assign_solution()
        for plugin in problem.plugins:
            plugin.write_results(work, program, x, duals)
        work.optimize.assign_duals(all_duals)
        work.optimize.post_processing()
    copy_outputs(work, n, inputs, solved_steps)


def write_budget_prices(n: pypsa.Network, program: Program, first_duals: Floats) -> None:
    """The shadow price of each global constraint, from the duals of the period's first step."""
    for name in n.global_constraints.index:
        budget = f"GlobalConstraint-{name}"
        if budget in program.budget_lots:
            row = program.row("Budget-energy_balance", [budget])[0]
            n.global_constraints.loc[name, "mu"] = -first_duals[row] / program.budget_lots[budget]


def _by_family(
    index: pd.MultiIndex, values: Floats, n: pypsa.Network
) -> list[tuple[str, xr.DataArray]]:
    """The families that PyPSA made for its components, not those that were added later."""
    families, names = index.get_level_values("family"), index.get_level_values("name")
    arrays = []
    for family in families.unique():
        component = family.partition("-")[0]
        mine = np.asarray(families == family)
        if component not in n.all_components or not names[mine].isin(n.c[component].names).all():
            continue
        coords = {"snapshot": n.snapshots, "name": pd.Index(names[mine], dtype=object)}
        arrays.append((family, xr.DataArray(values[:, mine], coords, ("snapshot", "name"))))
    return arrays


def series_tables(n: pypsa.Network) -> dict[tuple[str, str], pd.DataFrame]:
    """By component and attribute, so that `copy_outputs` can tell which tables were written."""
    return {(c.name, name): table for c in n.components for name, table in c.dynamic.items()}


def copy_outputs(
    work: pypsa.Network,
    n: pypsa.Network,
    inputs: dict[tuple[str, str], pd.DataFrame],
    solved_steps: int | None = None,
) -> None:
    """Hand the results of a working copy to the user's network, and none of its `inputs`."""
    planned = has_optimised_capacities(n)
    set_objective(n, work.objective if solved_steps is None else None)
    for c in work.components:
        if c.name == "SubNetwork":
            continue
        target = n.c[c.name]
        for attribute, table in c.dynamic.items():
            if is_output(c, attribute) or table is not inputs.get((c.name, attribute)):
                if solved_steps is not None:
                    table = table.iloc[:solved_steps].reindex(table.index)
                if len(work.snapshots) < len(n.snapshots):
                    table = _among_earlier(table, target.dynamic.get(attribute), n.snapshots)
                target.dynamic[attribute] = table
        if c.name in nominal_attrs:
            sizes = f"{nominal_attrs[c.name]}_opt"
            # The result of an expansion is an input here, and would be lost.
            kept = target.static[f"{nominal_attrs[c.name]}_extendable"] & planned
            target.static[sizes] = c.static[sizes].mask(kept, target.static[sizes])


def _among_earlier(
    table: pd.DataFrame, earlier: pd.DataFrame | None, snapshots: pd.Index
) -> pd.DataFrame:
    """The results of some snapshots. As in PyPSA, the others keep theirs, or are zero."""
    whole = pd.DataFrame() if earlier is None else earlier
    columns = table.columns.union(whole.columns, sort=False)
    whole = whole.reindex(index=snapshots, columns=columns).astype(float).fillna(0.0)
    whole.loc[table.index, table.columns] = table
    return whole
