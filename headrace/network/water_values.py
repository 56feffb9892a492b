"""The water values that a study asks for: checked, fitted or opened."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pypsa

from headrace.errors import InputError
from headrace.horizon.formulation.problem import prepare
from headrace.network.existing import timeline_of
from headrace.network.other_years import PastInflow
from headrace.notes import Note
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.study.schema import Study
from headrace.study.water_values import StoredWaterValues
from headrace.water_values import Policy, fit_water_values, load_water_values
from headrace.water_values.calendar import snapshot_edges, stage_edges
from headrace.water_values.end_value import plugins_with
from headrace.water_values.fitting import check_repeats
from headrace.water_values.history import read_history

POLICY_FILE = "water_values.npz"
_KEYS = {
    "history": "guidance.inflow_history",
    "stage": "guidance.stochastic.stage",
    "repeat_years": "guidance.stochastic.repeat_years",
    "water_values": "guidance.water_values",
}


def check_water_values(n: pypsa.Network, study: Study, inputs: Inputs) -> None:
    """Raise what would stop the fit or its use, and note the keys that have no effect."""
    guidance = study.guidance
    inputs.notes += [Note("warning", f"guidance.{text}") for text in _idle_keys(study)]
    if guidance.water_values is None:
        return
    for key, is_set, cure in (
        ("separate_years", study.separate_years is not False, "Use `guidance.replay_years`."),
        ("horizon.parallel_blocks", (study.horizon.parallel_blocks or 1) > 1, "Set it to 1."),
        ("bidding.end_value_per_mwh", study.bidding.end_value_per_mwh is not None, "Drop either."),
        ("calibration", study.calibration is not None, "A fit changes the history's inflow."),
    ):
        if is_set:
            raise InputError(f"{key}: cannot be combined with `guidance.water_values`. {cure}")
    with _as_study_keys():
        if (file := _stored_file(study)) is not None:
            plugins_with(load_water_values(file))(prepare(n, "optimised")[0])
        else:
            settings, clock = guidance.stochastic, snapshot_edges(n)
            check_repeats(clock[stage_edges(clock[:-1], settings.stage)], settings.repeat_years)
            read_history(n, fitting_history(n, study, inputs), settings.inflow_model)
    replayed_history(n, study, inputs)


def policy_of(n: pypsa.Network, study: Study, inputs: Inputs, job: Job) -> Policy | None:
    """A scenario fits its policy once, and shares the training with those that would repeat it."""
    if study.guidance.water_values is None:
        return None
    kept = job.checkpoint_dir and job.checkpoint_dir / POLICY_FILE
    if (file := _stored_file(study) or (kept if kept and kept.exists() else None)) is not None:
        return load_water_values(file)
    settings = study.guidance.stochastic.model_dump(exclude={"years"})
    name = hashlib.sha256(repr(settings).encode()).hexdigest()[:12]
    folder = job.cache_dir and job.cache_dir / f"water-values-{name}"
    history = fitting_history(n, study, inputs)
    with _as_study_keys():
        policy = fit_water_values(
            n, history, **settings, threads=job.threads, checkpoint_dir=folder
        )
    if kept:
        policy.save(kept)
    return policy


def with_policy(outcome: Outcome, policy: Policy | None) -> Outcome:
    """The same outcome, with the policy's file, figures and notes added to it."""
    if policy is not None:
        outcome.files[POLICY_FILE] = policy.as_bytes()
        outcome.notes += policy.notes
        outcome.summary["water_values"] = {
            "lower_bound": policy.lower_bound,
            "simulated_cost": policy.simulated_cost,
            "interval": policy.interval,
            "iterations": len(policy.progress),
            "stopped_by": policy.stopped_by,
        }
    return outcome


def fitting_history(n: pypsa.Network, study: Study, inputs: Inputs) -> dict[int, pd.DataFrame]:
    past = PastInflow(n, study, timeline_of(study, n), inputs)
    return past.of(study.guidance.stochastic.years, "guidance.stochastic.years")


def replayed_history(n: pypsa.Network, study: Study, inputs: Inputs) -> dict[int, pd.DataFrame]:
    if not study.guidance.replays or study.kind != "dispatch":
        return {}
    past = PastInflow(n, study, timeline_of(study, n), inputs)
    return past.of(study.guidance.replay_years, "guidance.replay_years")


def _stored_file(study: Study) -> Path | None:
    given = study.guidance.water_values
    if isinstance(given, StoredWaterValues):
        return given.file
    return given if isinstance(given, Path) else None


def _idle_keys(study: Study) -> Iterator[str]:
    guidance, given = study.guidance, study.guidance.model_fields_set
    if guidance.water_values is not None and guidance.expected_inflow:
        yield "expected_inflow: has no effect, since the water values guide the windows."
    if "replay_years" in given and guidance.replay_years and study.kind != "dispatch":
        yield "replay_years: has no effect outside a `dispatch`."
    if guidance.water_values is None and not guidance.expected_inflow:
        for key in sorted({"inflow_history", "stochastic", "replay_years"} & given):
            yield f"{key}: has no effect without `water_values: stochastic`, so inflow is known."


@contextmanager
def _as_study_keys() -> Iterator[None]:
    """The library's messages begin with its arguments' names."""
    try:
        yield
    except InputError as error:
        faults = []
        for fault in error.faults:
            name = next((name for name in _KEYS if fault.startswith((f"{name}:", f"{name},"))), "")
            faults.append(_KEYS.get(name, "") + fault.removeprefix(name))
        raise InputError(*faults) from None
