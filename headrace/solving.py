"""The library's entry: solve a network, here or in blocks elsewhere."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pypsa
from threadpoolctl import threadpool_limits

from headrace.cores import usable_cores
from headrace.errors import InputError, SolveError
from headrace.horizon.formulation.from_linopy import NotRepeatingError
from headrace.horizon.formulation.from_pypsa import ExtraFunctionality
from headrace.horizon.formulation.levels import overfull_starts
from headrace.horizon.formulation.problem import Problem, extras_in_use, formulate, prepare
from headrace.horizon.formulation.working_copy import Capacities
from headrace.horizon.keywords import Keywords
from headrace.horizon.passes.checkpoints import Checkpoints, fingerprint
from headrace.horizon.passes.rounds import solve_to_gap
from headrace.horizon.passes.schedule import Schedule
from headrace.horizon.results.network_tables import (
    copy_outputs,
    series_tables,
    write_budget_prices,
    write_results,
)
from headrace.horizon.results.run import Run, report
from headrace.horizon.settings import (
    Guidance,
    Method,
    Preset,
    Request,
    Settings,
    Size,
    Step,
    check_choice,
)
from headrace.plugins import plugins_of
from headrace.water_values.end_value import guided_by
from headrace.water_values.policy import Policy

logger = logging.getLogger(__name__)

_NOT_OF_SCHEDULE = ("n", "threads", "assign_all_duals", "keywords")
_OF_PYPSA = ("solver_name", "solver_options", "extra_functionality")
ByStore = Mapping[str, "float | pd.Series"]


def solve(
    n: pypsa.Network,
    method: Method = "three_step",
    *,
    preset: Preset = "default",
    steps: Sequence[Step | Mapping[str, Any]] | None = None,
    look_ahead_days: float | None = None,
    guidance: Guidance | None = None,
    end_levels: Mapping[str, float] | None = None,
    min_flows: ByStore | None = None,
    guide_levels: ByStore | None = None,
    expected_inflows: ByStore | None = None,
    water_values: Policy | Path | str | None = None,
    renew_days: float | None = None,
    capacities: Capacities = "optimised",
    gap: float | None = None,
    mip_gap: float | None = None,
    time_limit_s: float | None = None,
    parallel_blocks: int | None = None,
    threads: int | None = None,
    checkpoint_dir: Path | str | None = None,
    solver_name: str | None = None,
    solver_options: Mapping[str, Any] | None = None,
    extra_functionality: ExtraFunctionality | None = None,
    fast_path: bool = True,
    snapshots: Sequence | None = None,
    assign_all_duals: bool = False,
    **keywords: Any,
) -> Run:
    """Solve the problem of `n.optimize()`, and fill the same result tables. No input changes.

    Parameters
    ----------
    method
        "three_step" guides short windows from coarser passes, "perfect" solves the period whole,
        and "myopic" rolls 5-day windows without guidance.
    preset
        "slides" is the method of Yilmaz, Dehler-Holland and Kreutzer as published: a daily first
        step, floors on the levels, and no look-ahead.
    steps
        Any number of passes, coarsest first, in place of the preset's.
    look_ahead_days
        How much further the last step's windows see than they keep.
    guidance
        "values" lets a window leave its target levels at the price of the water; "levels" makes
        them floors.
    end_levels
        The least level of a store at the period's end. A miss is reported.
    min_flows
        The least release of a store, turbined or spilled, in MW: a number or a series.
    guide_levels
        Levels for a store to follow, such as a rule curve, in place of those of the steps above.
    expected_inflows
        The inflow that the guiding steps see, in MW. The last step meets the real one.
    water_values
        A policy of `fit_water_values`, or its file. It values the water that each window leaves, in
        place of the guiding steps, so no window sees any inflow beyond its look-ahead.
    renew_days
        How often the guidance is made anew from the real levels; 20 with expected inflows.
    capacities
        Extendable assets run at their "optimised" or their "existing" capacities.
    gap
        The solve goes on until it proves the cost to be within this share of the optimum, or warns
        with the gap that it reached. The default method aims at 0.5 %, and any method warns at 1 %.
    mip_gap, time_limit_s
        When the search for a window's on/off decisions may stop. The default gap is 0.5 %. With
        at most 2,000 decisions it is 0.01 %, as far as a short search gets.
    parallel_blocks
        Into how many blocks the last step is cut, to be solved side by side. By default one, or up
        to six for a long period with many single committable units.
    threads
        How many cores may be used; with HiGHS, all by default. They never change the result.
    checkpoint_dir
        Where finished windows are stored, and looked for.
    solver_name, solver_options, extra_functionality, snapshots, assign_all_duals
        As in PyPSA. `extra_functionality` is called once, for the whole period.
    fast_path
        False has PyPSA state every snapshot, which is slower and gives the same problem.
    **keywords
        Those of `n.optimize()`, such as `linearized_unit_commitment` and `transmission_losses`.
        As there, an unknown one is an option of the solver.

    Returns
    -------
    Run
        The cost, its proven gap, the windows, the water values and any warnings.

    Examples
    --------
    >>> n = pypsa.Network(snapshots=pd.date_range("2015-01-01", periods=48, freq="h"))
    >>> _ = n.add("Bus", "grid")
    >>> _ = n.add("Load", "town", bus="grid", p_set=10)
    >>> _ = n.add("Generator", "gas", bus="grid", p_nom=10, marginal_cost=50)
    >>> _ = n.add("StorageUnit", "dam", bus="grid", p_nom=10, max_hours=9, inflow=4)
    >>> round(solve(n).cost)  # gas covers the 6 MW that the river does not
    14400
    """
    options = {name: value for name, value in locals().items() if name not in _NOT_OF_SCHEDULE}
    if threads is not None and threads < 1:
        raise InputError(f"threads: {threads} is too few. Give 1 or more.")
    given = Keywords.sorted_from(n, keywords, known=options)
    if given.solver:
        own = pypsa.options.params.optimize.solver_options
        options["solver_options"] = {**(solver_options or own), **given.solver}
    try:
        schedule = _schedule(n, model_options=given.model, **options)
    except NotRepeatingError:
        if method != "perfect" or end_levels or min_flows or water_values is not None:
            raise
        passed_on = {name: options[name] for name in _OF_PYPSA} | given.model
        return _solve_in_pypsa(
            n, capacities, snapshots, assign_all_duals=assign_all_duals, **passed_on
        )
    problem, last = schedule.problem, schedule.passes[-1]
    threads = threads or (usable_cores() if schedule.settings.solver.name == "highs" else 1)
    try:
        with threadpool_limits(1):  # sums on several threads would depend on their number
            proof = solve_to_gap(schedule, threads)
    except SolveError as error:
        if last.finished:
            write_results(n, problem, last.plan, last.finished[-1].stop)
        elif overfull := overfull_starts(problem.network):
            raise InputError(*overfull) from error
        raise
    last = proof.passes[-1]
    write_results(n, problem, last.plan, all_duals=assign_all_duals)
    first = last if last.finished[0].closed else proof.passes[0]
    write_budget_prices(n, problem.program, first.plan.duals[0])
    run = report(proof, gap, seeks_optimum=water_values is None or gap is not None)
    for note in run.notes:
        logger.log(logging.WARNING if note.level == "warning" else logging.INFO, note.text)
    return run


def plan(n: pypsa.Network, folder: Path | str, **options: Any) -> None:
    """Solve the guiding steps into `folder`, for `solve_block`. `options` are those of `solve`."""
    schedule = _schedule(n, checkpoint_dir=folder, **options)
    if len(schedule.blocks) > 1:
        schedule.guide()


def solve_block(n: pypsa.Network, folder: Path | str, index: int, **options: Any) -> None:
    """Solve one of the `parallel_blocks` into `folder`, where `solve` will gather it."""
    schedule = _schedule(n, checkpoint_dir=folder, **options)
    if index < len(schedule.blocks) > 1:
        schedule.guide()
        schedule.solve_block(index)


def _schedule(
    n: pypsa.Network,
    *,
    end_levels: Mapping[str, float] | None = None,
    min_flows: ByStore | None = None,
    guide_levels: ByStore | None = None,
    expected_inflows: ByStore | None = None,
    water_values: Policy | Path | str | None = None,
    capacities: Capacities = "optimised",
    checkpoint_dir: Path | str | None = None,
    extra_functionality: ExtraFunctionality | None = None,
    fast_path: bool = True,
    snapshots: Sequence | None = None,
    model_options: Mapping[str, Any] | None = None,
    **wishes: Any,
) -> Schedule:
    request, plugins = guided_by(water_values, n, Request(**wishes), end_levels or ())
    check_choice("capacities", capacities, ("optimised", "existing"))
    work, notes = prepare(
        n,
        capacities,
        snapshots,
        end_level=end_levels,
        min_release=min_flows,
        guide_level=guide_levels,
        expected_inflow=expected_inflows,
    )
    problem = formulate(work, notes, plugins, extra_functionality, fast_path, model_options)
    size = _size_of(problem)
    settings = _settings(request, problem, size)
    if checkpoint_dir is None:
        return Schedule(problem, settings)
    # Checkpoints from defaults that took no account of commitment are resumed with those defaults.
    plain = _settings(request, problem, Size(size.columns, size.hours, size.steered))
    for chosen in [settings] if plain == settings else [plain, settings]:
        folder = Path(checkpoint_dir) / fingerprint(work, problem.program, chosen)
        if folder.exists():
            break
    return Schedule(problem, chosen, Checkpoints(folder))


def _settings(request: Request, problem: Problem, size: Size) -> Settings:
    settings = request.settings(size, uncertain=problem.expected is not problem.program)
    for plugin in problem.plugins:
        settings = settings.seeing_at_least(plugin.look_ahead_hours / 24)
    return settings


def _size_of(problem: Problem) -> Size:
    program = problem.program
    integer = program.columns["integer"].to_numpy(bool) & problem.is_linear
    steps_per_day = 24 / program.hours.mean()
    return Size(
        columns=len(program.columns),
        hours=problem.clock_h[-1],
        steered=bool(program.columns["steering"].any()),
        decisions_per_day=steps_per_day * integer.sum(),
        single_units_per_day=steps_per_day * (integer & (program.upper.largest() <= 1)).sum(),
    )


def _solve_in_pypsa(
    n: pypsa.Network,
    capacities: Capacities,
    snapshots: Sequence | None,
    **keywords: Any,
) -> Run:
    """For a model with variables that belong to no snapshot."""
    work, notes = prepare(n, capacities, snapshots)
    if used := extras_in_use(work) + [plugin.name for plugin in plugins_of(work)]:
        raise InputError(
            f"`{used[0]}` cannot be combined with variables that have no snapshots. Drop either."
        )
    inputs = series_tables(work)
    status, condition = work.optimize(include_objective_constant=False, **keywords)
    if status != "ok" or work.objective is None:
        raise SolveError(f"The whole period has no solution: the solver reports `{condition}`.")
    copy_outputs(work, n, inputs)
    n.global_constraints["mu"] = work.global_constraints["mu"]
    return Run(float(work.objective), (Step(),), notes=notes)
