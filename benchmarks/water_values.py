"""Water values: speed, memory, and their worth in years that they were not fitted on.

    python -m benchmarks.water_values brazil [PATIENCE]   12 stages to 20.4 million, and the peer
    python -m benchmarks.water_values decade [ITERATIONS] Brazil over 120 stages
    python -m benchmarks.water_values europe [ITERATIONS] the 27 countries
    python -m benchmarks.water_values held_out [REPEATS]  five zones, fitted on 1990 to 2004

With a PATIENCE, the peer is given up on after that many times Headrace's time.
"""

import sys
import time
from typing import Any

import pandas as pd
import pypsa

import headrace
from benchmarks.brazil import brazil
from benchmarks.measure import DATA, STUDIES, Measured, machine, timed
from benchmarks.plain_sddp import lower_bounds
from headrace.network import build_network
from headrace.network.water_values import fitting_history
from headrace.readers import Inputs
from headrace.study.dispatch import Guidance
from headrace.study.water_values import Stochastic
from headrace.water_values import training
from headrace.water_values.replay import GUIDANCES, Replay

TARGET = 20.4e6


def show(name: str, measured: Measured) -> None:
    policy = measured.value
    print(
        f"{name}: {measured.seconds:.0f} s, CPU {measured.cpu_seconds:.0f} s, "
        f"{measured.peak_mb:,.0f} MB; {len(policy.progress)} iterations, {policy.stopped_by}, "
        f"bound {policy.lower_bound:,.0f}, cost {policy.interval[0]:,.0f} to "
        f"{policy.interval[1]:,.0f}",
        flush=True,
    )


def twelve_stages(patience: str = "inf") -> None:
    """Both are stopped as soon as they reach the target. Headrace's time includes PyPSA's."""
    training.Training._converged = lambda self: "gap" if self.bounds[-1] >= TARGET else None
    ours = timed(headrace.fit_water_values, *brazil(12), "MS", "independent", 0.005, simulations=2)
    show("Headrace", ours)

    def peer() -> str:
        until = time.process_time() + float(patience) * ours.cpu_seconds
        for iterations, bound in enumerate(lower_bounds(12), 1):
            if bound >= TARGET or time.process_time() > until:
                return f"{iterations} iterations, bound {bound:,.0f}"
        raise AssertionError

    theirs = timed(peer)
    print(f"Plain SDDP: {theirs.seconds:.0f} s, CPU {theirs.cpu_seconds:.0f} s; {theirs.value}")
    print(f"That is {theirs.cpu_seconds / ours.cpu_seconds:.1f} times the CPU time.")


def decade(iterations: str = "100") -> None:
    options = {"max_iterations": int(iterations), "simulations": 10}
    show("120 stages", timed(headrace.fit_water_values, *brazil(120), "MS", **options))


def with_history(file: str, scenario: str) -> tuple[pypsa.Network, dict[int, pd.DataFrame]]:
    guidance = Guidance(inflow_history=DATA / "europe/case/inflow_history_mw.csv.gz")
    study = headrace.load_study(STUDIES / file).scenarios[scenario]
    n = build_network(study, inputs := Inputs())
    return n, fitting_history(n, study.model_copy(update={"guidance": guidance}), inputs)


def as_in_a_study() -> dict[str, Any]:
    return Stochastic().model_dump(exclude={"years"})


def europe(iterations: str = "200") -> None:
    n, history = with_history("europe-2015.yaml", "base")
    options = as_in_a_study() | {"max_iterations": int(iterations), "simulations": 30}
    measured = timed(headrace.fit_water_values, n, history, **options)
    show("27 countries", measured)
    print(measured.value.progress.round())


def held_out(repeat_years: str = "0") -> None:
    n, history = with_history("nordic-2015-uncertain.yaml", "known")
    fitted = {year: history.pop(year) for year in range(1990, 2005)}
    measured = timed(
        headrace.fit_water_values,
        n,
        fitted,
        **as_in_a_study() | {"repeat_years": int(repeat_years)},
    )
    show("Five zones", measured)
    policy = measured.value
    replay = Replay(n, policy, sum(fitted.values()) / len(fitted), {})
    runs = {
        (y, g): replay.run(inflow, g).totals for y, inflow in history.items() for g in GUIDANCES
    }
    table = pd.DataFrame(runs).T.rename_axis(["year", "guidance"])
    table["cost_with_penalty"] = table.cost + policy.stores.floor_price.max() * table.short_mwh
    driest = table.inflow_mwh.idxmin()[0]
    worth = "its future cost" if policy.repeats else "its worth to perfect foresight"
    print(f"Million EUR and TWh. Water left counts at {worth}.")
    for title, part in (
        ("Each year", table),
        ("Mean", table.groupby("guidance").mean()),
        (f"Driest, {driest}", table.loc[driest]),
    ):
        print(title, (part / 1e6).round(2).to_string(), sep="\n")


if __name__ == "__main__":
    print(machine())
    cases = {"brazil": twelve_stages, "decade": decade, "europe": europe, "held_out": held_out}
    cases[sys.argv[1]](*sys.argv[2:])
