import hashlib
import json
import multiprocessing
import random
import signal
import sys
import time
from importlib.metadata import version

import pandas as pd
import pypsa
import pytest

import headrace
from benchmarks.resilience import count_files
from headrace import solving
from headrace.calibration import studies
from headrace.errors import InputError, SolveError
from headrace.loading import load_study
from headrace.readers import Inputs
from headrace.workflow import sizing, steps
from headrace.workflow.layout import StudyRun

TOO_MUCH_LOAD = "{zones: {town: {load_mw: {scale: 10}}}}"


def run(study, **options):
    return headrace.run_study(study, study.parent / "results", report=False, **options)


def written_at(results):
    return {name: one.folder.stat().st_mtime_ns for name, one in results.scenarios.items()}


@pytest.mark.slow
def test_a_result_records_what_it_came_from_and_is_redone_only_when_that_changes(town):
    """One story, since each solve takes seconds."""
    keys = "title: Çınarcık\nscenarios: {flat: {zones: {town: {load_mw: 10}}}, file: %s}"
    study = town(keys % "{}")
    study.write_bytes(study.read_text(encoding="utf-8").encode("cp1254"))
    first = run(study)
    result, first_written = first.scenarios["file"], written_at(first)
    summary = json.loads((result.folder.parent / "summary.json").read_text())
    assert (summary["format"], summary["study"], summary["kind"]) == (1, "town", "dispatch")
    assert summary["scenarios"]["file"]["cost"] == pytest.approx(360 * 50)
    assert result.study == load_study(study).scenarios["file"]
    load = study.parent / "load.csv"
    assert result.input_hashes == {"load.csv": hashlib.sha256(load.read_bytes()).hexdigest()}
    assert result.versions["highspy"] == version("highspy")
    assert result.versions["headrace"] == headrace.__version__
    meta = pypsa.Network(result.folder / "network.nc").meta["headrace"]
    assert meta["input_hashes"] == result.input_hashes
    (warning,) = [note for note in headrace.check_study(study) if "cp1254" in note.text]
    assert warning in first.scenarios["flat"].notes

    # Only the scenario that reads an edited file is solved again.
    load.write_text(load.read_text().replace("10.0", "11.0"))
    second = run(study)
    assert written_at(second)["flat"] == first_written["flat"]
    assert second.scenarios["file"].summary["cost"] == pytest.approx((360 + 48) * 50)

    # A scenario that fails costs neither the others nor its own earlier result.
    record = (result.folder / "result.json").read_bytes()
    third = run(town(keys % TOO_MUCH_LOAD))
    assert list(third.scenarios) == ["flat"]
    assert "town" in third.failed["file"]
    assert (result.folder / "result.json").read_bytes() == record
    assert warning not in third.scenarios["flat"].notes  # the study is in UTF-8 now


@pytest.mark.slow
def test_if_every_scenario_fails_the_error_is_raised_and_nothing_is_written(town):
    study = town(f"scenarios: {{a: {TOO_MUCH_LOAD}}}")
    with pytest.raises(SolveError):
        run(study)
    assert not (study.parent / "results" / "town").exists()


def test_check_gives_the_faults_of_all_scenarios_in_one_go(town):
    study = town(
        "scenarios:\n  fine: {}\n"
        "  a: {zones: {town: {load_mw: {file: absent.csv}}}}\n"
        "  b: {generators: {gas: {zone: twon}}}\n"
    )
    with pytest.raises(InputError) as caught:
        headrace.check_study(study)
    first, second = caught.value.faults
    assert first.startswith("town.yaml, scenario a: ") and "absent.csv" in first
    assert second.startswith("town.yaml, scenario b: ") and "twon" in second


def test_check_also_reads_the_files_of_a_study_with_wrong_keys(town):
    study = town("curency: NOK\n")
    text = study.read_text().replace("load.csv", "load.csv, column: demand")
    text = text.replace("start_mwh: 120", "start_mwh: 999, inflow_mw: {file: absent.csv}")
    study.write_text(text.replace("gas: {zone: town", "gas: {zone: twon"))
    with pytest.raises(InputError) as caught:
        headrace.check_study(study)
    faults = caught.value.faults
    assert len(faults) == 5, faults
    for word in ("curency", "999", "absent.csv", "demand", "twon"):
        assert sum(word in fault for fault in faults) == 1, word


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_threads(seasons):
    seasons.write_text(seasons.read_text() + "horizon: {parallel_blocks: 3}\n")
    one, two = (
        headrace.run_study(seasons, seasons.parent / str(threads), threads=threads, report=False)
        for threads in (1, 2)
    )
    assert one.scenarios["base"].summary == two.scenarios["base"].summary
    for name in one.scenarios["base"].table_names:
        files = (results.scenarios["base"].table_file(name) for results in (one, two))
        assert len({file.read_bytes() for file in files}) == 1, name


def test_a_network_is_built_once_and_gives_the_same_files_if_another_job_built_it(
    town, monkeypatch
):
    study, built, build = town(), [], studies.build_network
    monkeypatch.setattr(studies, "build_network", lambda *given: built.append(1) or build(*given))
    resumable, solve = [], solving.solve

    def solve_and_look(n, checkpoint_dir, **options):
        solved = solve(n, checkpoint_dir=checkpoint_dir, **options)
        resumable.append([path.name for path in checkpoint_dir.iterdir()])
        return solved

    monkeypatch.setattr(solving, "solve", solve_and_look)
    at_once = run(study).scenarios["base"]
    assert len(built) == 1
    (scenario,) = scenarios_of(study)
    for step in (steps.check, steps.build, steps.solve):
        step(scenario, Inputs())
    assert len(built) == 2
    assert resumable[0] == resumable[1] != []
    for name in ["result.json", *(f"{table}.csv" for table in at_once.table_names)]:
        assert (scenario.folder / name).read_bytes() == (at_once.folder / name).read_bytes()


@pytest.mark.slow
def test_ten_kills_at_random_moments_change_nothing(seasons):
    undisturbed = run(seasons).scenarios["base"]
    # Forked from a server with all imports done, so that the kills hit our own work.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(
        [
            name
            for name in sys.modules
            if name.startswith(("headrace.workflow", "headrace.dispatch", "netCDF4", "xarray"))
        ]
    )
    chance, kills, windows_at_kills, folders = random.Random(0), 0, set(), []

    def windows():
        return count_files(folders[-1], "*.npz")

    while kills < 10:
        if not folders or (folders[-1] / "seasons" / "summary.json").exists():
            folders.append(seasons.parent / f"killed-{len(folders)}")
        process = processes.Process(
            target=headrace.run_study, args=(seasons, folders[-1]), kwargs={"report": False}
        )
        awaited = windows() + chance.choice([0, 1, 2, 4, 6])
        is_early = awaited == windows()
        process.start()
        while windows() < awaited and process.is_alive():
            time.sleep(0.03)
        process.join(chance.uniform(0, 1 if is_early else 0.01))
        process.kill()
        process.join()
        assert process.exitcode in (0, -signal.SIGKILL)
        kills += process.exitcode != 0
        windows_at_kills.add(windows())

    assert len(windows_at_kills) > 5
    for folder in folders:
        resumed = headrace.run_study(seasons, folder, report=False).scenarios["base"]
        assert resumed.summary == undisturbed.summary
        for name in undisturbed.table_names:
            pd.testing.assert_frame_equal(
                resumed.table(name), undisturbed.table(name), check_exact=True
            )


def scenarios_of(path):
    return list(StudyRun(load_study(path), path.parent).scenarios.values())


def test_cheap_scenarios_share_a_job_and_large_ones_do_not(town):
    sweep = "sweep: {generators.gas.marginal_cost: [1, 2, 3]}\n"
    assert len(sizing.batches(scenarios_of(town(sweep)))) == 1
    assert len(sizing.batches(scenarios_of(town(sweep + "network: europe.nc")))) == 1
    large = sweep + "network: europe.nc\nscenarios: {year: {period: {end: 2024-01-01}}}"
    assert len(sizing.batches(scenarios_of(town(large)))) == 3


def test_memory_and_time_grow_with_the_study_and_double_on_a_retry(town):
    ends = "network: europe.nc\nsweep: {period.end: [2024-01-01, 2033-01-01]}"
    year, decade = ([scenario] for scenario in scenarios_of(town(ends)))
    for estimate in (sizing.memory_mb, sizing.minutes):
        assert estimate(decade, solves=True) > estimate(year, solves=True)
        assert estimate(year, solves=True, attempt=2) == 2 * estimate(year, solves=True)
