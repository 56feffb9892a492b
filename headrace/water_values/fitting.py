"""The library's entry: a network and its past inflow to a policy."""

import logging
from collections.abc import Mapping
from itertools import pairwise
from numbers import Integral
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pypsa
from threadpoolctl import threadpool_limits

from headrace.arrays import Floats, Ints
from headrace.errors import Faults, InputError
from headrace.horizon.formulation.problem import prepare
from headrace.horizon.formulation.working_copy import Capacities
from headrace.horizon.settings import check_choice
from headrace.notes import Note
from headrace.water_values.calendar import hour_weights, is_a_year, snapshot_edges, stage_edges
from headrace.water_values.cuts import Risk
from headrace.water_values.history import History, read_history
from headrace.water_values.inflow_models import (
    InflowModelName,
    fit_inflow_model,
    wetness_of,
)
from headrace.water_values.policy import Policy
from headrace.water_values.sddp import Sddp, SimulatedPath
from headrace.water_values.stage_solver import Units
from headrace.water_values.stages import StageModel
from headrace.water_values.training import Estimate, Reason, Stop, Training, simulation_size
from headrace.water_values.tree import Tree

logger = logging.getLogger(__name__)

_LARGEST_LEVEL_IN_LOTS = 1e5


def fit_water_values(
    n: pypsa.Network,
    history: History,
    stage: str = "7D",
    inflow_model: InflowModelName = "autoregressive",
    gap: float = 0.01,
    *,
    risk_aversion: float = 0.0,
    worst_share: float = 0.05,
    end_levels: Mapping[str, float] | None = None,
    repeat_years: int = 0,
    min_flows: Mapping[str, "float | pd.Series"] | None = None,
    capacities: Capacities = "optimised",
    load_blocks: int | None = None,
    time_limit_s: float | None = None,
    max_iterations: int | None = None,
    simulations: int | None = None,
    seed: int = 0,
    threads: int = 1,
    checkpoint_dir: Path | str | None = None,
) -> Policy:
    """Find what stored water is worth when the inflow to come is not known. `n` is not changed.

    The first stage has the network's own inflow, and each stage's inflow is known when it begins.
    Discounting is in the network's objective weights.

    Parameters
    ----------
    history
        For each past year, a table of inflow with the network's snapshots as rows and a column a
        store. It is in MW, or in m³/s for a reservoir of `add_river`.
    stage
        A pandas frequency.
    inflow_model
        "autoregressive" keeps dry and wet spells. "independent" draws one year for all stores at
        each stage.
    gap
        Training stops when the policy's expected cost is within this share of the bound, or when
        the bound has moved by less in the later half of the iterations.
    risk_aversion, worst_share
        At each stage the future counts as (1 - `risk_aversion`) times its mean, plus
        `risk_aversion` times the mean of the `worst_share` of its outcomes.
    end_levels, min_flows, capacities
        As in `solve`. Water above an end level, or without one, is worth nothing at the end.
    repeat_years
        How often a period of one year repeats after itself, which gives the water left its worth.
        The last repeat ends at the end levels, or else at the initial ones. The bound and the
        simulated cost are those of all the years together.
    load_blocks
        Into how many blocks of like hours a stage is merged. By default 6 to 12, and a small
        problem keeps its snapshots.
    time_limit_s, max_iterations
        Other reasons to stop. Only a time limit makes the result depend on the machine.
    simulations
        How many paths give the simulated cost; by default 100 to 2,000.
    seed, threads
        The result depends on the seed, never on the threads.
    checkpoint_dir
        Where the training is stored as it goes, and looked for.

    Examples
    --------
    >>> n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=2, freq="D"))
    >>> _ = n.add("Bus", "grid")
    >>> _ = n.add("Load", "town", bus="grid", p_set=10)
    >>> _ = n.add("Generator", ["coal", "oil"], bus="grid", p_nom=5, marginal_cost=[20, 100])
    >>> _ = n.add("StorageUnit", "dam", bus="grid", p_nom=10, max_hours=9, inflow=[10, 5])
    >>> history = {year: pd.DataFrame({"dam": mw}, n.snapshots) for year, mw in enumerate([0, 10])}
    >>> policy = fit_water_values(n, history, stage="D", inflow_model="independent")
    >>> round(policy.lower_bound)  # coal saves 5 MWh of water, and runs again if day 2 is dry
    150
    """
    risk, stop = Risk(risk_aversion, worst_share), Stop(gap, time_limit_s, max_iterations)
    check_choice("inflow_model", inflow_model, get_args(InflowModelName))
    check_choice("capacities", capacities, get_args(Capacities))
    _check_numbers(
        stop,
        load_blocks=(load_blocks, 1),
        repeat_years=(repeat_years, 0),
        max_iterations=(max_iterations, 1),
        simulations=(simulations, 2),
        seed=(seed, 0),
        threads=(threads, 1),
    )
    work, notes = prepare(n, capacities, end_level=end_levels, min_release=min_flows)
    clock = snapshot_edges(work)
    edges = stage_edges(clock[:-1], stage)
    times = clock[edges]
    check_repeats(times, repeat_years)
    inflows, past = read_history(work, history, inflow_model)
    own = np.column_stack([inflow.of(work) for inflow in inflows])
    with threadpool_limits(1):  # sums in parallel depend on the number of threads
        model = StageModel(work, inflows, edges, _usual(own, past, edges), load_blocks)
        follows = _follows(list(history)) & is_a_year(times)
        tree = _tree(model, own, past, follows, times, inflow_model, repeat_years)
        sddp = Sddp(tree, risk, seed, threads, tolerance=gap / (4 * len(tree.stages)))
        training = Training(sddp, stop, None if checkpoint_dir is None else Path(checkpoint_dir))
        reason = training.run()
        paths = sddp.simulate(simulations or simulation_size(len(training.bounds)), 0)
    cost = Estimate.of(np.array([path.cost for path in paths]))
    cost = cost if training.exact_cost is None else Estimate(training.exact_cost, 0.0)
    notes += _notes(training, reason, paths, cost)
    for note in notes:
        logger.log(logging.WARNING if note.level == "warning" else logging.INFO, note.text)
    stages, stores = len(edges) - 1, len(tree.initial_levels)
    levels = np.array([[tree.initial_levels, *p.states[:stages, :stores]] for p in paths])
    columns = ["component", "name", "least", "capacity", "end_level", "floor_price"]
    return Policy(
        lower_bound=training.bounds[-1],
        simulated_cost=cost.mean,
        interval=(cost.mean - cost.margin, cost.mean + cost.margin),
        stopped_by=reason,
        notes=notes,
        progress=pd.DataFrame({"lower_bound": training.bounds, "seconds": training.seconds}),
        times=times,
        stores=model.states[columns],
        cycle_levels=model.cycle_levels,
        rivers=[inflow.name for inflow in inflows],
        inflow_model=tree.inflow_model,
        cuts=sddp.cuts[:stages],
        mean_levels=levels.mean(axis=0),
        swings=np.sqrt((np.diff(levels, axis=1) ** 2).mean(axis=(0, 1))),
        weights=hour_weights(work)[edges[:-1]],
    )


def check_repeats(times: pd.DatetimeIndex, repeat_years: int) -> None:
    if repeat_years and not is_a_year(times):
        raise InputError(
            f"repeat_years: the period from {times[0]} to {times[-1]} is not one year, so it "
            "cannot follow itself. Use a period of a year, or end levels."
        )


def _check_numbers(stop: Stop, **counts: tuple[int | None, int]) -> None:
    faults = Faults()
    if not 0 < stop.gap < 1:
        faults.add(f"gap: {stop.gap} is not a share above 0. For 1 %, give 0.01.")
    if stop.time_limit_s is not None and not stop.time_limit_s > 0:
        faults.add(f"time_limit_s: {stop.time_limit_s} is not positive. Raise it, or leave it out.")
    for name, (count, least) in counts.items():
        if count is not None and not (isinstance(count, Integral) and count >= least):
            faults.add(f"{name}: {count} will not do. Give a whole number from {least} up.")
    faults.raise_any()


def _follows(years: list) -> np.ndarray:
    """Whether each year's label is that of the one before it, plus one."""
    numbers = pd.to_numeric(pd.Series(map(str, years)), errors="coerce")
    return (numbers.diff() == 1).to_numpy()


def _usual(own: Floats, past: Floats, edges: Ints) -> Floats:
    return np.vstack([own[: edges[1]], past.mean(axis=0)[edges[1] :]])


def _tree(
    model: StageModel,
    own: Floats,
    past: Floats,
    follows: np.ndarray,
    times: pd.DatetimeIndex,
    name: InflowModelName,
    repeat_years: int,
) -> Tree:
    """`own` and each year of `past` are tables of snapshots by rivers."""
    hours, states = model.program.hours, model.states
    spans = [slice(*span) for span in pairwise(model.stage_edges)]
    blocks = np.array([model.by_block(year) for year in (own, *past)])
    means = np.array([np.average(blocks[:, span], axis=1, weights=hours[span]) for span in spans])
    days = np.diff(times) / np.timedelta64(1, "D")
    inflow_model = fit_inflow_model(name, means[:, 1:], days, follows)
    wetness = wetness_of(means, inflow_model.mean[:, None])
    shapes = [
        np.divide(blocks[1:, span], wet, out=np.zeros_like(blocks[1:, span]) + mean, where=wet > 0)
        for span, wet, mean in zip(spans, wetness[:, 1:, None], inflow_model.mean, strict=True)
    ]

    is_budget, end_levels = (states["component"] == "Budget").to_numpy(), states["end_level"]
    if repeat_years:
        end_levels = end_levels.fillna(states["initial"].mask(is_budget))
    year = model.stages()
    stages = year * repeat_years + year[:-1] + [model.last_stage(end_levels.to_numpy(float))]
    weights = hour_weights(model.problem.network)
    discount = (weights[-1] / weights[0]) ** (len(weights) / (len(weights) - 1))
    stages = [stage.discounted(discount ** (at // len(year))) for at, stage in enumerate(stages)]

    sizes = np.abs(states[["least", "capacity", "initial"]].to_numpy())
    lots = max(sizes[np.isfinite(sizes)].max() / _LARGEST_LEVEL_IN_LOTS, 1.0)
    return Tree(
        stages=stages,
        inflow_model=inflow_model,
        shapes=shapes,
        first_inflow=blocks[0, spans[0]],
        first_wetness=wetness[0, 0].clip(min=0),
        initial_levels=states["initial"].to_numpy(float),
        usual_levels=model.usual_levels,
        renewed=is_budget,
        units=Units(2 ** np.ceil(np.log2(lots)), float(states["floor_price"].max()) / 10),
    )


def _notes(
    training: Training, reason: Reason, paths: list[SimulatedPath], cost: Estimate
) -> list[Note]:
    texts = []
    if reason in ("time limit", "iteration limit"):
        texts.append(
            f"The water values stopped at the {reason} after {len(training.bounds)} iterations, "
            f"before they met the gap of {training.stop.gap:g}."
        )
    if reason != "gap" and training.is_clearly_above_bound(cost):
        texts.append(
            f"The water values' simulated cost is {cost.mean:,.6g} ± {cost.margin:,.3g}, clearly "
            f"above their bound of {training.bounds[-1]:,.6g}, so better ones may exist. A smaller "
            "`gap` or more iterations train them further."
        )
    if short := sum(path.emergency_cost > 1e-6 * abs(path.cost) + 1e-6 for path in paths):
        texts.append(
            f"In {short} of {len(paths)} simulated paths a store could not keep its limits or "
            "carry its load. The bound and the simulated cost hold a penalty for the missing "
            "water. Give the load a cost of unserved energy, or ease the minimum flows."
        )
    return [Note("warning", text) for text in texts]
