"""Fills a network's result tables, through the code that `n.optimize()` itself uses."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.descriptors import nominal_attrs
from pypsa.optimization.window import SnapshotWindow

from headrace.arrays import Floats
from headrace.horizon.formulation.problem import Problem
from headrace.horizon.formulation.working_copy import excerpt, has_optimised_capacities, is_output
from headrace.horizon.passes.plan import Plan
from headrace.horizon.program import Program
from headrace.quiet import quiet

_EXTRAS = ("min_release", "guide_level", "expected_inflow")  # inputs that `solve` may have added


class _SolvedModel(SimpleNamespace):
    """As much of a linopy model as PyPSA reads after a solve."""

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]


class _Priced(SimpleNamespace):
    def __contains__(self, name: str) -> bool:
        return name == "dual"


def write_results(
    n: pypsa.Network, problem: Problem, plan: Plan, solved_steps: int | None = None
) -> None:
    """Write the last pass's solution to `n`. Steps after `solved_steps` get NaN."""
    work = excerpt(problem.network, slice(None))
    program, x, duals = plan.of.program, plan.x, plan.duals
    cost = float(program.cost_by_step(x).sum())
    variables = {
        family: SimpleNamespace(solution=array, dims=array.dims)
        for family, array in _by_family(program.columns.index, x + 0.0, work)
    }
    buses = _by_family(program.rows.index[program.bus_rows], duals[:, program.bus_rows], work)
    solved: Any = _SolvedModel(
        variables=variables,
        constraints={family: _Priced(dual=array) for family, array in buses},
        objective=SimpleNamespace(value=cost),
    )
    work._model = solved
    work._optimize_window = SnapshotWindow.build(
        work, work.snapshots, pypsa.options.optimization.model_snapshot_index
    )
    if work.lines.empty and work.transformers.empty:
        # All angles are zero, and PyPSA would take a second to find that out.
        work.c.sub_networks.static = pd.DataFrame(index=["none"])
        work.c.buses.dynamic["v_ang"] = pd.DataFrame(0.0, work.snapshots, work.buses.index)
    with quiet():
        work.optimize.assign_solution()
        for plugin in problem.plugins:
            plugin.write_results(work, program, x, duals)
        work.optimize.assign_duals()
        work.optimize.post_processing()
    copy_outputs(work, n, solved_steps)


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


def copy_outputs(work: pypsa.Network, n: pypsa.Network, solved_steps: int | None = None) -> None:
    """Hand the results of a working copy to the user's network, and nothing else."""
    planned = has_optimised_capacities(n)
    n._objective = work.objective if solved_steps is None else None
    n._objective_constant = 0.0
    for c in work.components:
        if c.name == "SubNetwork":
            continue
        target = n.c[c.name]
        for attribute, table in c.dynamic.items():
            if is_output(c, attribute) or (
                attribute not in target.dynamic and attribute not in _EXTRAS
            ):
                if solved_steps is not None:
                    table = table.iloc[:solved_steps].reindex(table.index)
                target.dynamic[attribute] = table
        if c.name in nominal_attrs:
            sizes = f"{nominal_attrs[c.name]}_opt"
            # The result of an expansion is an input here, and would be lost.
            kept = target.static[f"{nominal_attrs[c.name]}_extendable"] & planned
            target.static[sizes] = c.static[sizes].mask(kept, target.static[sizes])
