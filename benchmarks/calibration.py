"""Fitting Europe 2015: time, memory, and the agreement with records that the fit has not seen.

    python -m benchmarks.calibration [fit] [held_out] [swiss]

fit       times the fit, and the solve with it against the solve without, both with their full proof
held_out  fits without half the months of output and prices, and without four zones' prices
swiss     fits the normal level on one year of Swiss levels, and predicts the others
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

import headrace
from benchmarks.measure import DATA, STUDIES, Measured, in_new_process, machine, timed
from headrace import dispatch
from headrace.calibration import normal_level
from headrace.calibration.screening import records_to_compare
from headrace.calibration.studies import fitted_files
from headrace.dispatch.validation import agreement, paired_levels, paired_series
from headrace.network.hydro_equivalents import memory_weights, seasonal_values
from headrace.network.seasons import days_after_new_year
from headrace.network.storage_results import levels_at_edges
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.study.calibration import CalibrationFile
from headrace.study.schema import Study

SCORED = {
    "level_mwh": ["AT", "BG", "CH", "ES", "FR", "IT", "NO", "PT", "RO", "SE"],
    "generation_mw": ["NO", "SE", "ES"],
}
FIGURES = {
    "level_mwh": ["correlation", "detrended", "error_over_range"],
    "generation_mw": ["correlation", "spread_ratio", "ramp_ratio"],
    "price": ["correlation", "spread_ratio", "bias"],
}
UNSEEN_MONTHS, UNSEEN_ZONES = [3, 4, 7, 8, 11, 12], ["CZ", "FI", "NL", "SI"]
FILE = Path(tempfile.gettempdir()) / "headrace-europe-2015-calibration.yaml"


def europe(**changes: object) -> Study:
    study = headrace.load_study(STUDIES / "europe-2015-calibration.yaml").scenarios["calibrated"]
    return study.model_copy(update=changes)


def scores(n: pypsa.Network, months: list[int] | None = None) -> str:
    """A table for each quantity, without the faulty readings."""
    study = europe()
    timeline, found = study.timeline(), {}
    for seen in records_to_compare(n, study, timeline, Inputs()):
        if seen.name not in SCORED.get(seen.quantity, [seen.name]):
            continue
        if seen.quantity == "level_mwh":
            pair = paired_levels(seen, levels_at_edges(n, timeline))
        else:
            series = (
                n.buses_t.marginal_price
                if seen.quantity == "price"
                else n.storage_units_t.p_dispatch
            )
            pair = paired_series(seen, series[seen.members[0]].to_numpy(), timeline)
            pair.loc[~pair.index.month.isin(months or range(13)), "observed"] = np.nan
        score = agreement(pair.observed, pair.modelled)
        score["error_over_range"] = score["mean_absolute_error"] / score["observed_range"]
        found.setdefault(seen.quantity, {})[seen.name] = score
    tables = {key: pd.DataFrame(found[key]).loc[rows] for key, rows in FIGURES.items()}
    return "\n".join(
        f"{key}\n{table.assign(mean=table.mean(axis=1)).round(3).to_string()}"
        for key, table in tables.items()
    )


def fitting() -> Measured:
    study = europe()
    measured = timed(dispatch.build, study, Inputs())
    (text,) = fitted_files(study, measured.value).values()
    FILE.write_text(text, encoding="utf-8")
    return replace(measured, value=f"{len(text.splitlines())} lines in {FILE}")


def solving(is_calibrated: bool) -> Measured:
    calibration = CalibrationFile(file=FILE) if is_calibrated else None
    n = dispatch.build(europe(calibration=calibration), Inputs())
    alone = timed(headrace.solve, n)
    run = alone.value
    proof = timed(lambda: run.gap)  # a study always asks for it
    twh = (n.generators_t.p.sum().groupby(n.generators.carrier).sum() / 1e6).round().to_dict()
    words = (
        f"CPU {alone.cpu_seconds:.1f} s for `solve` alone; cost {run.cost / 1e6:,.0f} million, "
        f"gap {proof.value:.2%}, TWh {twh}\n{scores(n)}"
    )
    cpu_seconds = alone.cpu_seconds + proof.cpu_seconds
    return Measured(words, alone.seconds + proof.seconds, cpu_seconds, proof.peak_mb)


def fit() -> None:
    found = {}
    for name, case in {
        "Fit": [fitting],
        "Plain": [solving, False],
        "Calibrated": [solving, True],
    }.items():
        took = found[name] = in_new_process(*case)
        figures = f"{took.seconds:.0f} s, CPU {took.cpu_seconds:.1f} s, {took.peak_mb:,.0f} MB"
        print(f"{name}: {figures}; {took.value}", flush=True)
    ratio = found["Calibrated"].cpu_seconds / found["Plain"].cpu_seconds
    print(f"The calibrated year takes {ratio:.2f} times the CPU time of the plain one.")


def held_out() -> None:
    observed = europe().observed
    with tempfile.TemporaryDirectory() as folder:
        files = {key: Path(folder, f"{key}.csv") for key in ("generation_mw", "price")}
        for key, file in files.items():
            table = pd.read_csv(getattr(observed, key), index_col=0, parse_dates=True)
            table.loc[table.index.month.isin(UNSEEN_MONTHS)] = np.nan
            table.drop(columns=UNSEEN_ZONES if key == "price" else []).to_csv(file)
        study = europe(observed=observed.model_copy(update=files))
        n = dispatch.run(study, Inputs(), Job()).network
    print(f"In the unseen months; {', '.join(UNSEEN_ZONES)} had no price; all levels were seen")
    print(scores(n, UNSEEN_MONTHS))


def swiss() -> None:
    file = DATA / "europe" / "raw" / "sfoe_reservoir_filling_CH_2000-2022.csv"
    table = pd.read_csv(file, index_col=0, parse_dates=True).filter(regex="(?i)^total.*inhalt_gwh")
    years = [table.iloc[:, 0].loc[str(year)].astype(float) for year in range(2000, 2015)]
    found: dict[str, list[dict[str, float]]] = {"normal level": [], "repeated year": []}
    for seen in years:
        curve = normal_level.fit_normal_level(seen)
        for other in (year for year in years if year is not seen):
            days = days_after_new_year(other.index)
            normal = seasonal_values(curve, days)
            anomalies = (other.to_numpy() - normal)[[0, -1]]
            aim = normal + memory_weights(days, normal_level.MEMORY_DAYS) @ anomalies
            repeated = np.interp(days, days_after_new_year(seen.index), seen)
            for name, guess in zip(found, (aim, repeated), strict=True):
                found[name].append(agreement(other, pd.Series(guess, other.index)))
    for name, rows in found.items():
        each = pd.DataFrame(rows).eval("error_over_range = mean_absolute_error / observed_range")
        print(name, each[FIGURES["level_mwh"]].mean().round(3).to_dict())


if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or ["fit"]:
        {"fit": fit, "held_out": held_out, "swiss": swiss}[part]()
