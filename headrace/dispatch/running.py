"""Check, build and solve a dispatch."""

import operator
from dataclasses import replace

import pandas as pd
import pypsa

from headrace import solving
from headrace.calibration.observations import Observation, read_observations
from headrace.calibration.screening import records_to_compare
from headrace.calibration.studies import calibrated_network, fitted_files
from headrace.dispatch import years
from headrace.dispatch.plausibility import unlikely_values
from headrace.dispatch.result_tables import Solved, result_tables
from headrace.dispatch.summary import summarise
from headrace.dispatch.uncertainty import add_uncertainty
from headrace.errors import Faults, InputError
from headrace.horizon.formulation.problem import prepare
from headrace.horizon.settings import Request, Size
from headrace.network import build_network, timeline_of
from headrace.network.existing import open_network
from headrace.network.reserve_results import reserve_notes, reserve_tables
from headrace.network.results import result
from headrace.network.water_values import check_water_values, policy_of
from headrace.outcome import Job, Outcome
from headrace.readers import Inputs
from headrace.river.stored import WATER
from headrace.solver.threads import on_threads
from headrace.study.schema import Study
from headrace.water_values import Policy


def check(study: Study, inputs: Inputs) -> pypsa.Network | None:
    """Read every input, without solving or fitting.

    Parameters
    ----------
    inputs
        Reads the study's files, and gathers the warnings and assumptions.

    Returns
    -------
    The network that `build` would give, unless that is still to be fitted.

    Raises
    ------
    InputError
        Once, with all faults.
    """
    faults = Faults()
    with faults.caught():
        _check_horizon(study)
    with faults.caught():
        n = calibrated_network(years.as_one_period(study), inputs, fits=False)
        if n.generators.empty and n.storage_units.empty and n.links.empty and n.stores.empty:
            raise InputError(
                "There is nothing to dispatch. Add `zones` with `generators`, `storage` or "
                "`plants`, or a `system` or a `network`."
            )
        records = []
        with faults.caught():
            # Screening takes time, and matters here only if it leaves readings out.
            read = records_to_compare if study.drops_faulty_readings else read_observations
            records = read(n, study, timeline_of(study, n), inputs)
        inputs.notes += unlikely_values(n, study, records)
        prepare(n, "optimised")
        check_water_values(n, study, inputs)
        for year in years.separate_years(study) if study.separate_years is not False else ():
            build_network(year, inputs)
    faults.raise_any()
    return None if study.calibration == "fit" else n


def build(study: Study, inputs: Inputs) -> pypsa.Network:
    """The whole period as a PyPSA network. With `calibration: fit`, this is where it is fitted."""
    return calibrated_network(years.as_one_period(study), inputs)


def run(study: Study, inputs: Inputs, job: Job) -> Outcome:
    """Solve one scenario.

    Parameters
    ----------
    inputs
        Reads the study's files.
    job
        The threads, the folder for checkpoints, and the network if it is built already.

    Returns
    -------
    The summary, the tables, the solved network and, after a fit, the calibration's file.
    """
    if (n := job.network) is None:
        n = build(study, inputs) if job.network_file is None else open_network(job.network_file)
    policy = policy_of(n, study, inputs, job)
    if study.separate_years is False:
        parts = [_solve(n, study, job, policy)]
    else:
        parts = [
            _solve(calibrated_network(year, inputs, like=n), year, _job_of_year(job, number))
            for number, year in enumerate(years.separate_years(study), 1)
        ]
        years.join_results(n, [part.network for part in parts])
    timeline = timeline_of(study, n)

    def tabulate() -> tuple[list[Observation], dict[str, pd.DataFrame]]:
        observations = records_to_compare(n, study, timeline, inputs)
        tables = result_tables(n, parts, observations, study, timeline)
        return observations, tables | reserve_tables(n, timeline.starts)

    def prove() -> list[float | None]:
        return [part.run.lower_bound for part in parts if not part.run.bound_is_slow]

    (observations, tables), _ = on_threads(job.threads, operator.call, (tabulate, prove))
    summary = summarise(n, [part.run for part in parts], tables, observations)
    notes = [note for part in parts for note in part.run.notes]
    outcome = Outcome(summary, tables, notes + reserve_notes(tables), n, {**fitted_files(study, n)})
    if policy is not None:
        add_uncertainty(outcome, n, study, inputs, job, policy)
    _pin_end_levels(n)
    return outcome


def _solve(n: pypsa.Network, study: Study, job: Job, policy: Policy | None = None) -> Solved:
    options = study.horizon.options()
    options["water_values"] = policy
    run = solving.solve(n, **options, threads=job.threads, checkpoint_dir=job.checkpoint_dir)
    return Solved(n, timeline_of(study, n), run)


def _job_of_year(job: Job, number: int) -> Job:
    return replace(job, checkpoint_dir=job.checkpoint_dir and job.checkpoint_dir / f"year{number}")


def _check_horizon(study: Study) -> None:
    try:
        Request(**study.horizon.options()).settings(Size(1, 1), uncertain=False)
    except InputError as error:
        raise InputError(*(f"horizon.{fault}" for fault in error.faults)) from None


def _pin_end_levels(n: pypsa.Network) -> None:
    """PyPSA does not know `end_level`. With the last level set, it too keeps the stores filled."""
    for component, level in (("StorageUnit", "state_of_charge"), ("Store", "e")):
        held = n.components[component]
        if "end_level" not in held.static:
            continue
        reached = result(n, component, level).iloc[-1]
        floored = held.static.end_level.notna() & (held.static.carrier != WATER)
        names = reached.index[floored[reached.index]]  # a lake has its floor in `e_min_pu`
        given = held.dynamic[f"{level}_set"]
        constant = n.get_switchable_as_dense(component, f"{level}_set")
        pinned = given.join(constant[names.difference(given.columns, sort=False)])
        pinned.loc[n.snapshots[-1], names] = reached[names]
        held.dynamic[f"{level}_set"] = pinned
