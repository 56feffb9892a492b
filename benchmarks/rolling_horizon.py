"""All three steps on Europe 2015, against one unguided pass of PyPSA's own rolling horizon.

    python -m benchmarks.rolling_horizon [--no-peer] [--decade]

Both are timed from the network in memory to its filled result tables. `headrace run` is timed
from the files to the report, for one scenario.
"""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import headrace
from benchmarks.measure import DATA, STUDIES, Measured, in_new_process, machine, timed
from benchmarks.real_networks import europe, replicated


def three_steps(years: int) -> Measured:
    n = europe() if years == 1 else replicated(europe(), 1, years)
    measured = timed(headrace.solve, n)
    run = measured.value
    words = f"cost {run.cost / 1e6:,.1f} million, {len(run.misses)} missed targets"
    if years == 1:
        proof = timed(lambda: run.gap)
        words += f", proven gap {proof.value:.3%} in {proof.seconds:.1f} s more"
    return replace(measured, value=words)


def command() -> float:
    study = (STUDIES / "europe-2015.yaml").read_text().partition("\nscenarios:")[0]
    with TemporaryDirectory() as folder:
        Path(folder, "europe.yaml").write_text(study.replace("../data", DATA.as_posix()))
        words = [sys.executable, "-m", "headrace", "run", "europe.yaml"]
        seconds = timed(subprocess.run, words, cwd=folder, check=True, capture_output=True).seconds
    print(f"headrace run: {seconds:.1f} s", flush=True)
    return seconds


def pypsa_loop() -> Measured:
    n = europe()
    quietly = {"log_to_console": False, "progress": False, "include_objective_constant": False}
    measured = timed(n.optimize.optimize_with_rolling_horizon, horizon=120, **quietly)
    short_mwh = n.storage_units["end_level"] - n.storage_units_t.state_of_charge.iloc[-1]
    return replace(measured, value=f"ends {short_mwh.sum() / 1e6:.0f} TWh short")


def show(name: str, measured: Measured) -> Measured:
    figures = (
        f"{measured.seconds:.1f} s, CPU {measured.cpu_seconds:.1f} s, {measured.peak_mb:,.0f} MB"
    )
    print(f"{name}: {figures}; {measured.value}", flush=True)
    return measured


def main(with_peer: bool, with_decade: bool) -> None:
    print(machine())
    ours, command_s = show("Headrace", in_new_process(three_steps, 1)), command()
    if with_peer:
        theirs_s = show("PyPSA", in_new_process(pypsa_loop)).seconds
        print(f"Headrace is {theirs_s / ours.seconds:.1f} times as fast,", end=" ")
        print(f"and its command {theirs_s / command_s:.1f} times.", flush=True)
    if with_decade:
        decade = show("Headrace, 10 years", in_new_process(three_steps, 10))
        print(f"Ten times the period takes {decade.seconds / ours.seconds:.1f} times as long.")


if __name__ == "__main__":
    main("--no-peer" not in sys.argv, "--decade" in sys.argv)
