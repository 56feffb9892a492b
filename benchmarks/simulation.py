"""The daily simulation: a whole sweep, and one run against pywr.

    python -m benchmarks.simulation

pywr asks for an older pandas, but runs on ours: `pip install --no-deps pywr`, and then
`pip install tables`. Without it, only the sweep is timed. Exits with 1 if a target is missed.
"""

import shutil
import sys
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import headrace
from benchmarks.measure import Measured, in_new_process, machine, timed
from headrace import synthetic
from headrace.readers import Inputs
from headrace.simulation.records import HM3_PER_M3S_DAY
from headrace.simulation.releases import route
from headrace.simulation.scheme import Scheme
from headrace.simulation.sweep import cases, sweep, sweep_row
from headrace.study.schema import Study

EXAMPLE = Path(__file__).parents[1] / "config" / "studies" / "yamula.yaml"
REPEATS = 7
REGULATION = 0.9
MOST_SWEEP_SECONDS = 0.2
LEAST_RATIO = 20


def yamula(file: Path, evaporation: bool = True, **settings: Any) -> Scheme:
    study = headrace.load_study(file).scenarios["steady_rate"].model_dump(exclude_unset=True)
    study["simulation"] |= settings
    if not evaporation:
        del study["reservoirs"]["yamula"]["evaporation_mm_per_day"]
    return Scheme.read(Study.model_validate(study), Inputs())


def repeated(work: Callable[..., Any], *args: Any) -> tuple[float, float]:
    """Median wall and CPU seconds, after one run to warm up."""
    work(*args)
    runs = [timed(work, *args) for _ in range(REPEATS)]
    return median(run.seconds for run in runs), median(run.cpu_seconds for run in runs)


def first_sweep(file: Path) -> Measured:
    """The first sweep of a new process. Its value says whether the code came from the cache."""
    scheme = yamula(file)

    def work() -> bool:
        sweep(scheme, cases(scheme, []))
        return bool(route.stats.cache_hits)

    return timed(work)


def time_sweeps(file: Path) -> bool:
    met = True
    for loading in ("one_by_one", "best"):
        scheme = yamula(file, unit_loading=loading)
        to_run = cases(scheme, [])
        seconds, cpu_seconds = repeated(sweep, scheme, to_run)
        met &= seconds < MOST_SWEEP_SECONDS
        print(
            f"{len(to_run)} runs of {len(scheme.timeline):,} days with their accounts, {loading}: "
            f"{seconds:.3f} s ({cpu_seconds:.3f} s CPU; target {MOST_SWEEP_SECONDS} s)"
        )
    first = in_new_process(first_sweep, file)
    print(
        f"first sweep of a new process: {first.seconds:.2f} s, {first.peak_mb:.0f} MB at the peak, "
        f"compiled code from the cache: {first.value}"
    )
    return met and first.value


def pywr_model(scheme: Scheme) -> tuple[Any, list[Any]]:
    """The steady rate as costs: the target, then storage, then surplus turbining, then spill."""
    from pywr.core import Catchment, Model, Output, Storage
    from pywr.parameters import ArrayIndexedParameter
    from pywr.recorders import NumpyArrayNodeRecorder

    (reservoir,), days = scheme.river.reservoirs, scheme.timeline.starts
    target_hm3 = scheme.target_m3s(0, REGULATION) * HM3_PER_M3S_DAY
    turbine_hm3 = scheme.system.dams["turbine_m3s"][0] * HM3_PER_M3S_DAY
    model = Model(start=days[0], end=days[-1], timestep=1)
    inflow = ArrayIndexedParameter(model, reservoir.inflow_m3s * HM3_PER_M3S_DAY)
    lake = Storage(
        model, "lake", max_volume=reservoir.max_hm3[0], initial_volume=reservoir.start_hm3, cost=-10
    )
    Catchment(model, "river", flow=inflow).connect(lake)
    outlets = [
        Output(model, "target", max_flow=target_hm3, cost=-100),
        Output(model, "surplus", max_flow=turbine_hm3 - target_hm3, cost=-1),
        Output(model, "spill", cost=0),
    ]
    for outlet in outlets:
        lake.connect(outlet)
    return model, [NumpyArrayNodeRecorder(model, outlet) for outlet in outlets]


def time_against_pywr(file: Path) -> bool:
    """pywr only routes the water, in its compiled parts. We also find heads, power and money."""
    scheme = yamula(file, evaporation=False, min_power_pu=0, unit_loading="one_by_one")
    ours = repeated(lambda: sweep_row(scheme, scheme.run("steady_rate", REGULATION)))
    days = scheme.run("steady_rate", REGULATION).ledger.dams[:, 0]
    print(f"one run with its accounts: {1e3 * ours[0]:.1f} ms ({1e3 * ours[1]:.1f} ms CPU)")
    model, recorders = pywr_model(scheme)
    runs = [timed(model.run) for _ in range(3)]
    stepping_seconds = median(run.value.time_taken for run in runs)  # without its set-up
    ratio, cpu_ratio = stepping_seconds / ours[0], median(r.cpu_seconds for r in runs) / ours[1]
    target, surplus, spill = (each.data[:, 0] / HM3_PER_M3S_DAY for each in recorders)
    apart_m3s = np.abs([target + surplus - days["turbine_m3s"], spill - days["spill_m3s"]]).max()
    print(
        f"pywr: {1e3 * stepping_seconds:.0f} ms, {ratio:.0f} times as long ({cpu_ratio:.0f} by "
        f"CPU; target {LEAST_RATIO}); turbine flow and spill differ by at most {apart_m3s:.1e} m³/s"
    )
    return ratio >= LEAST_RATIO and apart_m3s < 1e-5


def main() -> int:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        file = Path(shutil.copy(EXAMPLE, folder))
        synthetic.write_missing(file)
        met = time_sweeps(file)
        if find_spec("pywr"):
            met &= time_against_pywr(file)
        else:
            print("pywr is not installed, so there is no comparison")
    print("targets met" if met else "TARGET MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
