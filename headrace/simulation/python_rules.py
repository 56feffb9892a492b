"""Rules written in Python. They come only through the library: a study file names no code."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import pandas as pd

from headrace.errors import InputError
from headrace.readers import Inputs
from headrace.river.physics.kernels import level_m
from headrace.simulation.releases import route
from headrace.simulation.rules import PYTHON, mean_inflow_m3s
from headrace.simulation.scheme import Run, Scheme
from headrace.simulation.shifts import faults_of_layout, faults_of_share
from headrace.study.schema import Study


@dataclass(frozen=True)
class Day:
    """What a rule knows of a reservoir on the morning of a day."""

    date: pd.Timestamp
    reservoir: str
    storage_hm3: float
    level_m: float
    min_hm3: float
    max_hm3: float
    inflow_m3s: float
    """Of this day, with what the dams above send."""
    mean_inflow_m3s: float
    """Of the natural flow over the whole period."""
    storages_hm3: Mapping[str, float]
    """Of all reservoirs, by name."""


PythonRule = Callable[[Day], float]


def run_python_rules(
    study: Study, inputs: Inputs, rule: PythonRule | Mapping[str, PythonRule]
) -> tuple[Scheme, Run]:
    """Run the compiled loop a turn at a time, and ask for the target before each."""
    functions = dict(rule) if isinstance(rule, Mapping) else dict.fromkeys(study.reservoirs, rule)
    if not all(map(callable, functions.values())):
        raise InputError("rule: give a function of a `Day`, or such functions by reservoir.")
    scheme = Scheme.read(study, inputs, in_python=functions)
    settings = study.simulation
    if scheme.regulated and settings.regulation is None:
        name = scheme.river.reservoirs[scheme.regulated[0]].name
        raise InputError(
            f"simulation.regulation: missing. There is no sweep beside a Python rule, so give "
            f"one for `{name}`."
        )
    case = scheme.rule, settings.regulation if scheme.regulated else None
    if scheme.in_shifts(scheme.rule) and (
        faults := faults_of_layout(scheme, scheme.rule) or faults_of_share(scheme, *case)
    ):
        raise InputError(*faults)
    run = scheme.prepare(*case)
    _run_turns(scheme, run, functions)
    return scheme, replace(run, rule=PYTHON)


def _run_turns(scheme: Scheme, run: Run, functions: Mapping[str, PythonRule]) -> None:
    reservoirs, dams = scheme.river.reservoirs, run.ledger.dams
    names = [reservoir.name for reservoir in reservoirs]
    means_m3s = [mean_inflow_m3s(reservoir) for reservoir in reservoirs]
    storages = run.system.dams["start_hm3"].tolist()
    for day, date in enumerate(scheme.timeline.starts):
        for number, reservoir in enumerate(reservoirs):
            if scheme.rules[number].own_rule == PYTHON:
                today = Day(
                    date=date,
                    reservoir=reservoir.name,
                    storage_hm3=storages[number],
                    level_m=level_m(reservoir.lake.packed, storages[number]),
                    min_hm3=float(reservoir.min_hm3[day]),
                    max_hm3=float(reservoir.max_hm3[day]),
                    inflow_m3s=float(dams["inflow_m3s"][day, number]),
                    mean_inflow_m3s=means_m3s[number],
                    storages_hm3=dict(zip(names, storages, strict=True)),
                )
                dams["target_m3s"][day, number] = _target_m3s(functions[reservoir.name], today)
            turn = day * len(names) + number
            route(run.system, run.ledger, turn, turn + 1)
        storages = dams["storage_hm3"][day].tolist()


def _target_m3s(function: PythonRule, day: Day) -> float:
    target = function(day)
    if not isinstance(target, Real) or not 0 <= float(target) < math.inf:
        raise InputError(
            f"rule: it returned {target!r} for `{day.reservoir}` on {day.date:%Y-%m-%d}. "
            "Return the day's release in m³/s, a finite number of 0 or more."
        )
    return float(target)
