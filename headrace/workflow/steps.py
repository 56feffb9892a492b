"""What each rule does. A step skips work that is done, and does what it needs and finds undone."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from headrace.atomic import whole_file, write_whole
from headrace.errors import HeadraceError, InputError
from headrace.notes import Note
from headrace.outcome import Job
from headrace.results import ScenarioResult, StudyResults
from headrace.results.network_file import write_network
from headrace.results.writing import store_scenario, store_summary
from headrace.study.schema import Study
from headrace.study.shape import paths_in
from headrace.study.weather_use import conversion_key, era5_downloads
from headrace.workflow import fingerprints, sizing
from headrace.workflow.layout import Scenario, StudyRun
from headrace.workflow.locks import locked

if TYPE_CHECKING:
    import pypsa

    from headrace.readers import Inputs

KINDS_WITH_A_NETWORK = ("dispatch", "bidding")


def kind_of(study: Study) -> ModuleType:
    return import_module(f"headrace.{study.kind}")


def new_inputs(earlier: "Inputs | None") -> "Inputs":
    """A scenario has notes of its own, but shares the files that the one before it read."""
    from headrace.readers import Inputs  # a job that finds all done need not load pandas

    return Inputs() if earlier is None else earlier.fresh()


def convert_wind(scenario: Scenario, inputs: "Inputs") -> None:
    """Convert the weather once for all scenarios that share it, and hand it to `inputs`."""
    if (key := _weather_key(scenario)) is None:
        return
    from headrace import wind

    file = scenario.run.work / "wind" / f"{key}.json"
    with suppress(InputError):  # the check reports it, together with every other fault
        with locked(file.with_suffix(".lock")):
            if not file.exists():
                with whole_file(file) as partial:
                    wind.store_conversions(scenario.study, partial)
        wind.load_conversions(file, inputs)


def download_cutouts(run: StudyRun) -> None:
    """A failed download fails the scenarios that need it."""
    from headrace.wind import prepare_cutout

    for path in era5_downloads(run.file.scenarios.values()):
        try:
            prepare_cutout(path, run.file.scenarios.values())
        except HeadraceError as error:
            for scenario in run.scenarios.values():
                if path in era5_downloads([scenario.study]):
                    scenario.fail(str(error))


def check(scenario: Scenario, inputs: "Inputs") -> None:
    """A network that the check builds is kept, so that the job of `build` need not load PyPSA."""
    if (network := _checked(scenario, inputs)) is not None:
        _keep_network(scenario, network)


def build(scenario: Scenario, inputs: "Inputs") -> None:
    """Leave the network in a file, for the jobs that follow."""
    check(scenario, inputs)
    if scenario.study.kind in KINDS_WITH_A_NETWORK and not _network_file(scenario).exists():
        network = kind_of(scenario.study).build(scenario.study, inputs)
        _keep_notes(scenario, inputs)
        _keep_network(scenario, network)


def plan_blocks(scenario: Scenario, inputs: "Inputs") -> None:
    """Fix the levels at the edges of the blocks that other jobs will solve."""
    from headrace import solving

    network, options = _problem(scenario, inputs)
    solving.plan(network, _checkpoints(scenario), **options)


def solve_block(scenario: Scenario, inputs: "Inputs", index: int) -> None:
    """Leave one block in the checkpoints, where `solve` gathers it."""
    from headrace import solving

    network, options = _problem(scenario, inputs)
    solving.solve_block(network, _checkpoints(scenario), index, **options)


def fit_water_values(scenario: Scenario, inputs: "Inputs", threads: int = 1) -> None:
    """Leave the policy in the checkpoints, where the jobs after this one find it."""
    from headrace.network.water_values import policy_of

    policy_of(_problem(scenario, inputs)[0], scenario.study, inputs, _job(scenario, threads))


def replay_years(scenario: Scenario, inputs: "Inputs", part: slice) -> None:
    """Leave the runs of some past years in the checkpoints, where `solve` gathers them."""
    from headrace.dispatch import uncertainty
    from headrace.network.water_values import policy_of

    given = _problem(scenario, inputs)[0], scenario.study, inputs, _job(scenario, 1)
    if (policy := policy_of(*given)) is not None:
        uncertainty.replay_years(*given, policy, part)


def solve(scenario: Scenario, inputs: "Inputs", threads: int = 1) -> None:
    """Take a scenario through every step that it has not passed yet, and store its result.

    Parameters
    ----------
    scenario
        Its study, its folder of results and its unfinished work.
    inputs
        Reads its files.
    threads
        For the solve. They do not change the result.
    """
    network = _checked(scenario, inputs)
    if network is not None:
        sizing.record_size(scenario, network)
    elif scenario.study.calibration == "fit":  # too slow to make again when a run resumes
        build(scenario, inputs)
    job = replace(_job(scenario, threads), network=network)
    outcome = kind_of(scenario.study).run(scenario.study, inputs, job)
    outcome.notes = [*scenario.reading_notes, *_kept_notes(scenario), *inputs.notes, *outcome.notes]
    store_scenario(scenario.folder, outcome, scenario.provenance, scenario.attempt, threads)
    scenario.clear_work()


def failures(run: StudyRun) -> dict[str, str]:
    """Why each scenario without a result for today's inputs has none."""
    unexplained = (
        "Its job ended without a result: it was killed, perhaps for lack of memory, or an input "
        f"changed while it ran. Run it again with `--verbose`. Its logs: {run.work / 'logs'}."
    )
    return {
        name: scenario.failure or unexplained
        for name, scenario in run.scenarios.items()
        if not scenario.is_current
    }


def summarise(run: StudyRun) -> None:
    """Write summary.json. If no scenario has a result, an earlier summary stays as it is."""
    failed = failures(run)
    names = [name for name in run.scenarios if name not in failed]
    if not names:
        return
    solved = {name: ScenarioResult.open(run.folder / name) for name in names}
    results = StudyResults(run.folder, run.file.name, run.file.kind, solved, failed)
    store_summary(results, _across_scenarios(results), scratch=run.work)


def report(run: StudyRun) -> None:
    from headrace.report.document import write_report

    results = StudyResults.open(run.folder)
    page = import_module(f"headrace.{results.kind}.page").page(results)
    write_report(results, page, results.report_file)


def _across_scenarios(results: StudyResults) -> dict[str, dict[str, Any]]:
    """Figures that need several scenarios, from kinds that have any."""
    # Asking Python for the module would import the kind, which is slow.
    if not (Path(__file__).parents[1] / results.kind / "scenario_pairs.py").exists():
        return {}
    return import_module(f"headrace.{results.kind}.scenario_pairs").paired_figures(results)


def _weather_key(scenario: Scenario) -> str | None:
    """Equal for scenarios whose wind farms convert the same weather in the same way."""
    if (settings := conversion_key(scenario.study)) is None:
        return None
    paths = paths_in(scenario.study.wind_farms)
    hashes = [
        fingerprints.file_hash(file) for path in paths for file in fingerprints.files_under(path)
    ]
    return fingerprints.digest(settings, hashes, scenario.run.code)


def _checked(scenario: Scenario, inputs: "Inputs") -> "pypsa.Network | None":
    """The network, if the check was still to be made, and built one on its way."""
    scenario.clear_other_attempts()
    convert_wind(scenario, inputs)
    if _notes_file(scenario).exists():
        return None
    network = kind_of(scenario.study).check(scenario.study, inputs)
    _keep_notes(scenario, inputs)
    return network


def _keep_network(scenario: Scenario, network: "pypsa.Network") -> None:
    with whole_file(_network_file(scenario)) as partial:
        write_network(network, partial)
    sizing.record_size(scenario, network)


def _problem(scenario: Scenario, inputs: "Inputs") -> tuple[Any, dict[str, Any]]:
    from headrace.network.existing import open_network

    build(scenario, inputs)
    return open_network(_network_file(scenario)), scenario.study.horizon.options()


def _job(scenario: Scenario, threads: int) -> Job:
    network_file = _network_file(scenario)
    job = Job(
        threads=threads,
        checkpoint_dir=_checkpoints(scenario),
        cache_dir=scenario.run.work / "cache",
        network_file=network_file if network_file.exists() else None,
    )
    for folder in filter(None, (job.checkpoint_dir, job.cache_dir)):
        folder.mkdir(parents=True, exist_ok=True)
    return job


def _checkpoints(scenario: Scenario) -> Path:
    return scenario.attempt / "checkpoints"


def _network_file(scenario: Scenario) -> Path:
    return scenario.attempt / "network.nc"


def _notes_file(scenario: Scenario) -> Path:
    return scenario.attempt / "notes.json"


def _kept_notes(scenario: Scenario) -> list[Note]:
    file = _notes_file(scenario)
    return [Note(**note) for note in json.loads(file.read_bytes())] if file.exists() else []


def _keep_notes(scenario: Scenario, inputs: "Inputs") -> None:
    """The next step may run in another process."""
    notes = dict.fromkeys([*_kept_notes(scenario), *inputs.notes])
    write_whole(_notes_file(scenario), json.dumps([asdict(note) for note in notes]))
