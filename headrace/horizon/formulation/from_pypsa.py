"""Has PyPSA state the problem, without ever building the whole period's model at once.

The fast path builds one short sample. Its probe steps show which bound, cost or coefficient follows
which input series, and by what factor; real steps in the same sample check that finding. Where the
check fails, PyPSA builds the period stretch by stretch, which gives the same program.
"""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats, Ints
from headrace.errors import InputError
from headrace.horizon.formulation.from_linopy import read_model
from headrace.horizon.formulation.working_copy import excerpt, input_series, step_hours
from headrace.horizon.program import ABSENT, Program, in_sequence
from headrace.horizon.program.step_table import StepTable
from headrace.quiet import quiet

logger = logging.getLogger(__name__)

ExtraFunctionality = Callable[[pypsa.Network, pd.Index], None]

_CHECKED_STEPS = 24
_ASSET_STEPS_PER_BUILD = 600_000  # about 400 MB in linopy
_PROPORTIONAL = {
    *("p_min_pu", "p_max_pu", "e_min_pu", "e_max_pu", "s_max_pu", "inflow", "p_set"),
    *("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage", "spill_cost"),
    *("start_up_cost", "shut_down_cost"),
    *("stand_by_cost", "efficiency", "efficiency_store", "ramp_limit_up", "ramp_limit_down"),
    *(f"efficiency{port}" for port in range(2, 10)),
}


class _NoFastPathError(Exception):
    """Its message is the reason."""


@dataclass(frozen=True)
class _Probe:
    """Input series of one table, no two of which act on the same number of the program."""

    component: str
    attribute: str
    series: pd.DataFrame


def read_program(
    n: pypsa.Network,
    extra_functionality: ExtraFunctionality | None = None,
    fast_path: bool = True,
    model_options: Mapping[str, Any] | None = None,
) -> tuple[Program, bool]:
    """The program of `n.optimize()`, and whether the fast path gave it.

    Parameters
    ----------
    extra_functionality
        As in PyPSA. It is called once, on a model of the whole period.
    fast_path
        Whether one short sample may stand for the period.
    model_options
        Keywords of PyPSA's `create_model`, such as `transmission_losses`.
    """
    build = partial(_built, options=model_options or {})
    # PyPSA places the breakpoints of a line's losses by its highest rating in the period.
    rated_losses = (model_options or {}).get("transmission_losses") and any(
        attribute == "s_max_pu" for _, attribute, _ in input_series(n)
    )
    if extra_functionality or rated_losses or _any_set(n, "maintainable"):
        logger.info("Rebuilding: the whole period is stated at once, for rules that may span it.")
        return build(excerpt(n, np.arange(len(n.snapshots))), extra=extra_functionality), False
    try:
        if not fast_path:
            raise _NoFastPathError("the fast path is turned off")
        return _probed(n, build), True
    except _NoFastPathError as reason:
        logger.info("Rebuilding the model window by window in PyPSA, since %s.", reason)
        return _rebuilt(n, build), False


def _any_set(n: pypsa.Network, flag: str) -> bool:
    return any(flag in c.static and c.static[flag].any() for c in n.components)


def _built(
    n: pypsa.Network,
    kept: slice = slice(None),
    extra: ExtraFunctionality | None = None,
    *,
    options: Mapping[str, Any],
) -> Program:
    with quiet():
        try:
            n.optimize.create_model(
                consistency_check=False, include_objective_constant=False, **options
            )
        except (ValueError, TypeError, RuntimeError) as error:
            # The objective comes last, and a stretch in which nothing costs anything is no fault.
            if "Objective function could not be created" not in str(error):
                raise InputError(f"PyPSA cannot state this network: {error}") from error
    own = set(n.model.constraints)
    if extra:
        try:
            extra(n, n.snapshots)
        except KeyError as error:
            if not re.search(r"-[pse]_nom", str(error)):
                raise
            raise InputError(
                f"extra_functionality: there is no variable {error}, since Headrace runs assets "
                "at fixed capacities. Leave out the constraints on expansion."
            ) from error
    if any("sos_type" in variable.attrs for _, variable in n.model.variables.items()):
        n.model.apply_sos_reformulation()
    return _with_loops_one_way(read_model(n.model, n.snapshots, step_hours(n), kept, own))


def _with_loops_one_way(program: Program) -> Program:
    """Which way round PyPSA goes through a loop of lines changes from one process to the next."""
    row, factor = program.entries["row"].to_numpy(), program.coefficient.constant
    is_loop = program.rows.index.isin(["Kirchhoff-Voltage-Law"], level="family")
    rows, first = np.unique(row, return_index=True)
    loops, is_turned = rows[is_loop[rows]], factor[first][is_loop[rows]] < 0
    if not len(loops):
        return program
    entries = np.flatnonzero(np.isin(row, loops[is_turned]))
    program = program.with_values("coefficient", entries, -program.coefficient.items(entries))
    shift = np.where(is_turned, -1, 1) * program.row_lower.items(loops) + 0.0  # never -0
    return program.with_values("row_lower", loops, shift).with_values("row_upper", loops, shift)


def _reach(n: pypsa.Network) -> int:
    """No row of PyPSA's looks further back than this many steps."""
    shortest_h = max(n.snapshot_weightings["generators"].min(), 1e-3)
    reach = 1.0
    for c in n.components:
        delays_h = c.static.filter(regex=r"^delay\d*$").to_numpy(float)
        times = c.static.filter(regex=r"^min_(up|down)_time$").to_numpy(float)
        reach = np.nanmax([reach, *delays_h.ravel() / shortest_h, *times.ravel()])
    return int(np.ceil(reach)) + 1


def _rebuilt(n: pypsa.Network, build: Callable[..., Program]) -> Program:
    steps, reach = len(n.snapshots), _reach(n)
    length = max(_ASSET_STEPS_PER_BUILD // sum(len(c.static) for c in n.components), 4 * reach)
    parts = []
    for start in range(0, steps, length):
        stop = min(start + length, steps)
        # The margins take what PyPSA does at a period's first and last steps; cycles need the end.
        positions = np.arange(max(start - reach, 0), min(stop + 1, steps))
        if start == 0:
            positions = np.union1d(positions, np.arange(max(steps - reach, 0), steps))
        first = start - positions[0]
        parts.append(build(excerpt(n, positions), slice(first, first + stop - start)))
    return in_sequence(parts)


def _probes(n: pypsa.Network) -> list[_Probe]:
    if (n.snapshot_weightings.nunique() > 1).any():
        raise _NoFastPathError("the snapshot weights are uneven")
    probes = []
    for component, attribute, series in input_series(n):
        if attribute not in _PROPORTIONAL or not np.isfinite(series.to_numpy(float)).all():
            raise _NoFastPathError(f"{component} `{attribute}` varies in time")
        turn = np.zeros(series.shape[1], int)
        if component == "Load":  # the loads at a bus add up, so they are probed in turn
            buses = n.loads["bus"].reindex(series.columns)
            turn = buses.groupby(buses).cumcount().to_numpy()
        probes += [_Probe(component, attribute, series.loc[:, turn == k]) for k in np.unique(turn)]
    return probes


def _probed(n: pypsa.Network, build: Callable[..., Program]) -> Program:
    probes, steps, reach = _probes(n), len(n.snapshots), _reach(n)
    base = reach  # the sample: first steps, base, two steps a probe, checked steps, last step
    first_checked = base + 1 + 2 * len(probes)
    size = first_checked + _CHECKED_STEPS + 1
    if size >= steps:
        return build(excerpt(n, np.arange(steps)))
    real = np.arange(size)
    real[first_checked:] = np.linspace(reach, steps - 1, _CHECKED_STEPS + 1).astype(int)

    sample = excerpt(n, np.arange(size))
    for number, probe in enumerate(probes):
        values = probe.series.to_numpy(float)[real]
        values[base:first_checked] = 1.0
        values[base + 1 + 2 * number] = 2.0
        values[base + 2 + 2 * number] = 2.0 + np.arange(values.shape[1])  # tells the series apart
        sample.c[probe.component].dynamic[probe.attribute][probe.series.columns] = values
    stated = build(sample)

    exact = np.r_[:base, size - 1]
    step_tables = {
        name: _extrapolated(getattr(stated, name), probes, base, exact, real[exact], steps)
        for name in ABSENT
    }
    program = _without_negative_spill(stated.over(step_hours(n), step_tables))
    for at in range(first_checked, size):
        _check_step(program, real[at], stated, at)
    return program


def _extrapolated(
    sample: StepTable, probes: list[_Probe], base: int, exact: Ints, exact_at: Ints, steps: int
) -> StepTable:
    """A table over the whole period. Steps `exact` of the sample are copied to `exact_at`."""
    seen = sample.values
    at_base = seen[base]
    with np.errstate(invalid="ignore"):
        change = np.where(seen == at_base, 0.0, seen - at_base)
    slopes = change[base + 1 : base + 1 + 2 * len(probes) : 2]
    if not np.isfinite(slopes).all():
        raise _NoFastPathError("a limit is infinite at some times only")
    values = np.tile(at_base - slopes.sum(axis=0), (steps, 1))
    for number, (probe, slope) in enumerate(zip(probes, slopes, strict=True)):
        moved = np.flatnonzero(slope)
        source = np.rint(change[base + 2 + 2 * number, moved] / slope[moved]).astype(int) - 1
        if ((source < 0) | (source >= probe.series.shape[1])).any():
            raise _NoFastPathError(f"{probe.component} `{probe.attribute}` acts non-linearly")
        values[:, moved] += probe.series.to_numpy(float)[:, source] * slope[moved]
    values[exact_at] = seen[exact]
    return StepTable(sample.constant, sample.varying, values)


def _without_negative_spill(program: Program) -> Program:
    """PyPSA has no spill while the inflow is negative."""
    spill = np.flatnonzero(program.columns.index.isin(["StorageUnit-spill"], level="family"))
    return program.with_values("upper", spill, program.upper.items(spill).clip(min=0.0))


def _check_step(program: Program, step: int, stated: Program, at: int) -> None:
    ours, theirs = program.data_between(step, step + 1), stated.data_between(at, at + 1)
    # PyPSA leaves out the terms of a variable that can only be zero.
    matters = (theirs.lower != 0) | (theirs.upper != 0)
    masks: dict[str, Floats] = {
        "cost": matters,
        "coefficient": matters[:, stated.entries["column"]],
    }
    for name in ABSENT:
        same = np.isclose(getattr(ours, name), getattr(theirs, name), rtol=1e-10, atol=1e-9)
        if (~same & masks.get(name, True)).any():
            raise _NoFastPathError("an input series acts non-linearly")
