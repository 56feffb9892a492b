"""Time and peak memory of one scenario's job, against its zones and years.

    python -m benchmarks.scaling [ZONESxYEARS ...]

A job reads a network, solves it on all cores, and stores the results. The zones are 5 or 27 of
Europe in 2015, or copies of the 27 joined in a ring. Further years repeat 2015.
"""

import math
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import headrace
from benchmarks.measure import Measured, in_new_process, machine, timed
from benchmarks.real_networks import FIVE, europe, replicated
from headrace.workflow import sizing
from headrace.workflow.layout import StudyRun

CASES = ("5x1", "27x1", "270x1", "5x10", "27x10")


def write_study(zones: int, years: int, folder: Path) -> None:
    n = replicated(europe(FIVE if zones == len(FIVE) else None), max(zones // 27, 1), years)
    if len(n.buses) != zones:
        raise SystemExit("The zones must be 5 or a multiple of 27.")
    n.export_to_netcdf(folder / "network.nc")
    (folder / "case.yaml").write_text("kind: dispatch\nnetwork: network.nc\n")


def job(folder: Path) -> Measured:
    measured = timed(headrace.run_study, folder / "case.yaml", folder, report=False)
    cost = measured.value.scenarios["base"].summary["cost"]
    return Measured(cost, measured.seconds, measured.cpu_seconds, measured.peak_mb)


def asked_of_slurm(folder: Path) -> str:
    scenarios = list(StudyRun(headrace.load_study(folder / "case.yaml"), folder).scenarios.values())
    return f"{sizing.memory_mb(scenarios, True):,} MB, {sizing.minutes(scenarios, True)} min"


def main(cases: list[str]) -> None:
    print(machine())
    print(
        "| Zones | Years | Time (s) | CPU (s) | Peak (MB) | Cost (million EUR) | Asked of Slurm |"
    )
    print("|---|---|---|---|---|---|---|")
    one_year = {}
    for case in cases:
        zones, years = map(int, case.split("x"))
        with TemporaryDirectory() as name:
            in_new_process(write_study, zones, years, Path(name))
            done = in_new_process(job, Path(name))
            print(
                f"| {zones} | {years} | {done.seconds:.0f} | {done.cpu_seconds:.0f} | "
                f"{done.peak_mb:,.0f} | {done.value / 1e6:,.0f} | {asked_of_slurm(Path(name))} |",
                flush=True,
            )
        if years == 1:
            one_year[zones] = done
    print("\nEstimate for 40 weather years on 100 nodes: a job a year, all at once, plus queueing.")
    for zones, done in one_year.items():
        print(
            f"{zones} zones: about {math.ceil(done.seconds / 60)} min and "
            f"{done.peak_mb / 1024:.1f} GB a job; {40 * done.seconds / 3600:.1f} core hours in all."
        )


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
