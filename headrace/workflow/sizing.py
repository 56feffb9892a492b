"""Memory and run time of a job, estimated from the size of its scenarios.

The rates are rounded up from `benchmarks/scaling.py`. A retry doubles both.
"""

import math
import re
from contextlib import suppress
from typing import TYPE_CHECKING

from headrace.atomic import write_whole
from headrace.study.schema import Study
from headrace.workflow.layout import Scenario

if TYPE_CHECKING:
    import pypsa

_PYTHON_MB = 1000
_MB_PER_INPUT_MB = 20  # text that was compressed, as tables
# A value is one asset in one time step.
_MB_PER_MILLION_VALUES = {"three_step": 600, "myopic": 600, "perfect": 4000}
_SECONDS_PER_MILLION_VALUES = {"three_step": 10, "myopic": 10, "perfect": 200}
_SECONDS_PER_PLANT_STEP = {"dispatch": 1e-3, "bidding": 1e-3, "rule_curves": 3e-3}
_TRAINING_SECONDS = {"lear": 1, "ensemble": 30, "lstm": 60}  # scenarios share a trained model
_COMMITMENT_FACTOR = 30
_WATER_VALUES_FACTOR = 40  # their training, or a job's past years, against one solve
_MOST_REPLAY_JOBS = 12
_ASSETS_PER_ZONE = 12
_ZONES_IF_UNKNOWN = 30
_SLOWEST_NODE = 5  # times slower than the estimate
_LEAST_MINUTES = 15
_SHARED_JOB_SECONDS = 20  # about what it costs to start the jobs of one more batch
_HOURS_PER_STEP = {"rule_curves": 730.0, "simulation": 24.0}


def batches(scenarios: list[Scenario]) -> list[list[Scenario]]:
    """Scenarios that are quicker to solve than a job is to start share one."""
    groups: list[list[Scenario]] = []
    room = 0.0
    for scenario in scenarios:
        study = scenario.study
        is_alone = blocks(study) > 1 or has_water_values(study)
        needed = math.inf if is_alone else _seconds(study, _guessed_values(study))
        if needed > room:
            groups.append([])
            room = _SHARED_JOB_SECONDS
        groups[-1].append(scenario)
        room -= needed
    return groups


def blocks(study: Study) -> int:
    """Into how many jobs a solve can be scattered."""
    is_one_solve = study.kind == "dispatch" and not study.separate_years
    return (study.horizon.parallel_blocks or 1) if is_one_solve else 1


def has_water_values(study: Study) -> bool:
    return study.kind in ("dispatch", "bidding") and study.guidance.water_values is not None


def replay_jobs(study: Study, cores: int | None) -> int:
    """Among how many jobs the past years are shared: one a core, or a dozen on a cluster."""
    if study.kind != "dispatch" or not study.guidance.replays:
        return 0
    return min(
        cores or _MOST_REPLAY_JOBS, len(study.guidance.replay_years or ()) or _MOST_REPLAY_JOBS
    )


def memory_mb(scenarios: list[Scenario], solves: bool, attempt: int = 1) -> int:
    def needed(scenario: Scenario) -> float:
        input_mb = sum(file.stat().st_size for file in scenario.input_files) / 1e6
        rate = _MB_PER_MILLION_VALUES[_method(scenario.study) if solves else "three_step"]
        # Weather files are read a piece at a time, so the share of the inputs has a ceiling.
        return _PYTHON_MB + min(_MB_PER_INPUT_MB * input_mb, 8000) + rate * _values(scenario) / 1e6

    return math.ceil(max(map(needed, scenarios)) / 100) * 100 * 2 ** (attempt - 1)


def minutes(scenarios: list[Scenario], solves: bool, attempt: int = 1) -> int:
    seconds = sum(
        _seconds(scenario.study, _values(scenario)) if solves else _values(scenario) / 1e5
        for scenario in scenarios
    )
    return (_LEAST_MINUTES + math.ceil(_SLOWEST_NODE * seconds / 60)) * 2 ** (attempt - 1)


def record_size(scenario: Scenario, network: "pypsa.Network") -> None:
    """Once a network is built, its true size replaces the guess."""
    components = ("generators", "storage_units", "stores", "links", "lines", "buses")
    assets = sum(len(getattr(network, component)) for component in components)
    write_whole(scenario.work / "size.txt", str(assets * len(network.snapshots)))


def _values(scenario: Scenario) -> float:
    with suppress(OSError, ValueError):
        return int((scenario.work / "size.txt").read_text())
    return _guessed_values(scenario.study)


def _guessed_values(study: Study) -> float:
    """From the study alone: the tables and networks that it names are not opened."""
    listed = (study.zones, study.generators, study.storage, study.interconnectors, study.wind_farms)
    assets = sum(len(section) for section in listed) + 4 * (
        len(study.reservoirs) + len(study.plants)
    )
    if study.system or study.network:
        only = study.system.only if study.system else None
        assets += _ASSETS_PER_ZONE * (len(only) if only else _ZONES_IF_UNKNOWN)
    return assets * _steps(study)


def _steps(study: Study) -> float:
    if study.period is None:
        return 8760
    start, end = (stamp.replace(tzinfo=None) for stamp in (study.period.start, study.period.end))
    step = re.fullmatch(r"\s*(\d*)\s*(min|h|d)\w*", study.period.step, re.IGNORECASE)
    hours = int(step[1] or 1) * {"min": 1 / 60, "h": 1, "d": 24}[step[2].lower()] if step else 1
    step_hours = _HOURS_PER_STEP.get(study.kind, hours or 1)
    return max((end - start).total_seconds() / 3600 / step_hours, 1)


def _method(study: Study) -> str:
    return study.horizon.method if study.kind == "dispatch" else "three_step"


def _seconds(study: Study, values: float) -> float:
    if study.kind == "simulation":
        return 0.1 + values / 1e6
    seconds = 2 + _SECONDS_PER_MILLION_VALUES[_method(study)] * values / 1e6
    seconds += _SECONDS_PER_PLANT_STEP[study.kind] * len(study.plants) * _steps(study)
    if study.kind == "bidding":
        seconds += _TRAINING_SECONDS.get(str(study.bidding.forecast), 0)
    seconds *= _WATER_VALUES_FACTOR if has_water_values(study) else 1
    commits = study.system is not None and study.system.commitment != "none"
    return seconds * _COMMITMENT_FACTOR if commits else seconds
