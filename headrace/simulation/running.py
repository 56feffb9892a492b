"""A simulation from its study to its outcome."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from headrace.errors import Faults, InputError, suggestion
from headrace.loading import load_study
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.simulation import result_tables
from headrace.simulation.appraisal import appraise, reregulating_storage_hm3
from headrace.simulation.assumptions import assumptions
from headrace.simulation.demands import demand_table
from headrace.simulation.findings import findings
from headrace.simulation.first_estimate import first_estimate, read_own_regression
from headrace.simulation.python_rules import PythonRule, run_python_rules
from headrace.simulation.regression import Regression
from headrace.simulation.scheme import Run, Scheme
from headrace.simulation.sweep import Case, cases, chosen_case, sweep, sweep_row, sweep_table
from headrace.study.schema import Study


def check(study: Study, inputs: Inputs) -> None:
    """Read everything, and raise one `InputError` with all faults."""
    _read(study, inputs)


def run(study: Study, inputs: Inputs, job: Job) -> Outcome:
    """Sweep the regulations, and give the study's own rule in full."""
    scheme, to_run, own_regression = _read(study, inputs)
    swept = sweep(scheme, to_run)
    outcome = _outcome(scheme, scheme.run(*chosen_case(scheme, swept)), swept)
    estimates, notes = first_estimate(scheme, swept, own_regression)
    outcome.tables |= estimates
    outcome.notes += notes
    return outcome


def simulate(
    study: Study | Path | str,
    rule: PythonRule | Mapping[str, PythonRule] | None = None,
    *,
    scenario: str | None = None,
) -> Outcome:
    """Simulate a study in memory, by its own rule or by one written in Python.

    Parameters
    ----------
    study
        A study of `kind: simulation`, or its file.
    rule
        A function that is given a `headrace.simulation.Day` and returns the day's target release
        in m³/s. It runs every reservoir that has storage. With a mapping from reservoirs to
        functions, the others keep the study's rule. All limits and demands still hold.
    scenario
        Which of the file's scenarios, if it has several.

    Returns
    -------
    Outcome
        `.summary`, `.tables` and `.notes`, as `headrace run` stores them.
    """
    study, inputs = _study(study, scenario), Inputs()
    if rule is None:
        outcome = run(study, inputs, Job())
    else:
        scheme, done = run_python_rules(study, inputs, rule)
        inputs.notes += assumptions(scheme, [(scheme.rule, done.regulation)])
        outcome = _outcome(scheme, done, sweep_table([sweep_row(scheme, done)]))
    outcome.notes = list(dict.fromkeys([*inputs.notes, *outcome.notes]))
    return outcome


def _study(given: Study | Path | str, scenario: str | None) -> Study:
    if not isinstance(given, Study):
        studies = load_study(given).scenarios
        if scenario is None and len(studies) == 1:
            (scenario,) = studies
        if scenario not in studies:
            raise InputError(f"{given}: name a `scenario`. {suggestion(scenario or '', studies)}")
        given = studies[scenario]
    elif scenario is not None:
        raise InputError("`scenario` picks from a study file. Leave it out, or pass the file.")
    if given.kind != "simulation":
        raise InputError(f"kind: is `{given.kind}`. To simulate, set `kind: simulation`.")
    return given


def _read(study: Study, inputs: Inputs) -> tuple[Scheme, list[Case], Regression | None]:
    faults = Faults()
    with faults.caught():
        scheme = Scheme.read(study, inputs)
        to_run = cases(scheme, inputs.notes)
    with faults.caught():
        own_regression = read_own_regression(study.simulation.own_dams, inputs)
    faults.raise_any()
    inputs.notes += assumptions(scheme, to_run)
    return scheme, to_run, own_regression


def _outcome(scheme: Scheme, done: Run, swept: pd.DataFrame) -> Outcome:
    demands = demand_table(scheme, done)
    summary: dict[str, Any] = {
        key: None if pd.isna(value) else value for key, value in sweep_row(scheme, done).items()
    }
    summary |= {
        "reregulating_storage_hm3": float(reregulating_storage_hm3(done).sum()),
        "years": scheme.years.count,
        "best": {
            row["rule"]: {
                "regulation": None if pd.isna(row["regulation"]) else row["regulation"],
                "energy_gwh_per_year": row["energy_gwh_per_year"],
                "present_worth": row["present_worth"],
            }
            for row in swept[swept["best"]].to_dict("records")
        },
    }
    found = {
        "reservoirs": result_tables.reservoirs(scheme, done),
        "plants": result_tables.plants(scheme, done),
        "years": result_tables.years(scheme, appraise(scheme, done)),
        "water_balance": result_tables.water_balance(scheme, done),
        "sweep": swept,
    }
    if scheme.river.withdrawals:
        found["withdrawals"] = result_tables.withdrawals(scheme, done)
    if breaches := result_tables.breaches(scheme, done):
        found["breaches"] = pd.concat(breaches, ignore_index=True)
    if not demands.empty:
        found["demands"] = demands
    return Outcome(summary, found, findings(scheme, done))
