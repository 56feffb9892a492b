"""From ENTSO-E's downloads to a report, and France's model beside its record.

It needs the folders `entsoe/FR_2021` and `entsoe/CH_2019` in `HEADRACE_DATA`. With `--times` it
times the two commands for each country; without, it compares France before and after a fit.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import headrace
from benchmarks.measure import DATA, machine
from headrace.entsoe import study_from_downloads

DOWNLOADS = DATA / "entsoe"
SCENARIOS = "scenarios: {plain: {}, calibrated: {calibration: fit}}\n"
LABELS = {
    "FR nuclear": "Nuclear",
    "FR gas": "Gas",
    "FR hard_coal": "Hard coal",
    "FR": "Storage hydro",
}


def time_commands(folder: Path) -> None:
    for country in ("FR_2021", "CH_2019"):
        began_s, cpu_s = time.perf_counter(), sum(os.times()[:4])
        for command in (
            ["init", country, "--from-entsoe", DOWNLOADS.resolve() / country],
            ["run", country],
        ):
            subprocess.run(
                [sys.executable, "-m", "headrace", *command],
                cwd=folder,
                check=True,
                capture_output=True,
            )
        wall_s, cpu_s = time.perf_counter() - began_s, sum(os.times()[:4]) - cpu_s
        print(f"{country}: init and run take {wall_s:.0f} s, and {cpu_s:.0f} s of CPU")


def scores(pair: pd.DataFrame, is_price: bool) -> dict[str, float]:
    """The price's mean in EUR/MWh, or the output's total in TWh, and how the hours agree."""
    totals = pair.mean() if is_price else pair.sum() / 1e6
    return {
        "record": totals.observed,
        "model": totals.modelled,
        "correlation": pair.observed.corr(pair.modelled),
        "mean error": (pair.modelled - pair.observed).abs().mean(),
    }


def compare_france(folder: Path) -> None:
    path = study_from_downloads(folder, DOWNLOADS / "FR_2021").path
    path.write_text(path.read_text(encoding="utf-8") + SCENARIOS, encoding="utf-8")
    rows = {}
    for name, scenario in headrace.run_study(path, folder / "results").scenarios.items():
        output = scenario.table("observed_output").set_index("name")[["observed", "modelled"]]
        for record, label in LABELS.items():
            rows[label, name] = scores(output.loc[record], is_price=False)
        prices = scenario.table("observed_prices")[["observed", "modelled"]]
        rows["Price", name] = scores(prices, is_price=True)
    print(pd.DataFrame(rows).T.sort_index(level=0, sort_remaining=False).round(2).to_string())


if __name__ == "__main__":
    print(machine())
    with tempfile.TemporaryDirectory() as scratch:
        (time_commands if "--times" in sys.argv else compare_france)(Path(scratch))
