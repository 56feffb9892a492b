"""What the page says of the agreement with the records: the typical zone, the worst, and all."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from headrace.dispatch.chart_data import MOST_VIEWS, table_of, thinned
from headrace.dispatch.summary_keys import SUMMARY_KEY_OF
from headrace.report import Chart, KeyFigure, Section, Table, charts, number
from headrace.results import ScenarioResult

_PLURAL = {"level": "levels", "output": "output", "price": "prices"}
_COLUMNS = {
    "correlation": "Correlation",
    "detrended": "Correlation of changes",
    "error_per_cent": "Mean error (% of observed range)",
    "spread_ratio": "Spread (model / record)",
    "ramp_ratio": "Ramps (model / record)",
}
_DECIMALS = {label: 0 if "%" in label else 2 for label in _COLUMNS.values()}
_MOST_CHARTS = 60


def scores_of(scenario: ScenarioResult, kind: str) -> pd.DataFrame:
    """A row a record, the largest first. A result of an earlier release lacks some columns."""
    keys = [*_COLUMNS, "mean_absolute_error", "bias", "observed_range", "observations"]
    given = pd.DataFrame.from_dict(scenario.summary.get(SUMMARY_KEY_OF[kind], {}), orient="index")
    table = given.reindex(columns=keys).astype(float)
    table["error_per_cent"] = (
        100 * table.mean_absolute_error / table.observed_range.replace(0, np.nan)
    )
    marks = given.reindex(
        columns=["fitted", "partial", "built_in", "faulty_readings"], fill_value=0
    )
    return table.join(marks.astype(int)).sort_values("observed_range", ascending=False)


def typical_and_worst(scenario: ScenarioResult, kind: str) -> tuple[float, float, str, int] | None:
    """The median correlation, the lowest with its record's name, and the number of records.

    Partial records do not count, nor levels that the inflow was derived from. A flat model of a
    record that moves counts as 0.
    """
    table = _counted(scores_of(scenario, kind))
    if table.empty:
        return None
    values = table.correlation
    return float(values.median()), float(values.min()), str(values.idxmin()), len(values)


def sentence(scenario: ScenarioResult, named: bool) -> list[str]:
    """The correlations of one scenario, for the page's answer."""
    parts = []
    for kind, what in _PLURAL.items():
        if found := typical_and_worst(scenario, kind):
            typical, worst, name, count = found
            place = f"worst {number(worst, 2)}, {name}" if count > 1 else name
            parts.append(f"{number(typical, 2)} for {what} ({place})")
    if not parts:
        return []
    fitted = any(scores_of(scenario, kind).fitted.any() for kind in _PLURAL)
    subject = f"In `{scenario.name}`, the" if named else "The"
    ending = ", on data that it was fitted to" if fitted else ""
    return [f"{subject} typical correlation with the record is {', '.join(parts)}{ending}."]


def agreement_figures(scenario: ScenarioResult, named: bool) -> list[KeyFigure]:
    """A key figure for each of levels, output and prices that has a record."""
    figures = []
    for kind in _PLURAL:
        if found := typical_and_worst(scenario, kind):
            typical, worst, name, count = found
            parts = [scenario.name] * named
            parts.append(
                f"typical of {count}, worst {number(worst, 2)} ({name})"
                if count > 1
                else f"with the record of {name}"
            )
            parts += ["fitted on the same data"] * bool(scores_of(scenario, kind).fitted.any())
            label = f"{kind.capitalize()} correlation"
            figures.append(KeyFigure(label, number(typical, 2), detail=", ".join(parts)))
    return figures


def validation_section(scenarios: Sequence[ScenarioResult]) -> Section:
    """An overview, a table for each quantity, and the series of output and prices."""
    items: list[Chart | Table] = []
    overview = [row for kind in _PLURAL for s in scenarios for row in _overview(s, kind)]
    if overview:
        caption = (
            "Typical is the median of the records. Worst is taken for each column by itself, and "
            "for a ratio is the one furthest from 1. Records of part of a fleet are left out."
        )
        items.append(Table("Typical and worst", pd.DataFrame(overview), caption, _DECIMALS))
    for kind, what in _PLURAL.items():
        if any(len(scores_of(scenario, kind)) for scenario in scenarios):
            items.append(_every_record(scenarios, kind, what))
    for table, title in (("observed_output", "Output"), ("observed_prices", "Price")):
        views: dict[tuple[str, ...], Figure] = {}
        for scenario in scenarios:
            if len(views) < _MOST_CHARTS:
                views |= {(scenario.name, k): v for k, v in _lines(scenario, table, title).items()}
        if views:
            items.append(Chart(f"{title} against the record", views, "", ("Scenario", "Record")))
    text = (
        "Agreement on the data of a fit shows only that the model can follow them. The test is "
        "another period. Where an inflow was derived from the levels, agreement is partly built in."
    )
    return Section("Against the records", items, text)


def _counted(table: pd.DataFrame) -> pd.DataFrame:
    is_evidence = (table.partial == 0) & (table.built_in == 0)
    kept = table[is_evidence & (table.observed_range > 0) & (table.observations > 2)]
    return kept.fillna({"correlation": 0.0})


def _overview(scenario: ScenarioResult, kind: str) -> list[dict[str, object]]:
    table = _counted(scores_of(scenario, kind))
    if len(table) < 2:
        return []
    worst = table[["correlation", "detrended"]].min().to_dict()
    worst["error_per_cent"] = table.error_per_cent.max()
    for key in ("spread_ratio", "ramp_ratio"):
        worst[key] = max(table[key].dropna(), key=lambda r: max(r, 1 / (r or 1e-9)), default=np.nan)
    return [
        {"Quantity": _PLURAL[kind].capitalize(), "Scenario": scenario.name, "Record": which}
        | {label: values[key] for key, label in _COLUMNS.items()}
        | {"Fitted on it": f"{table.fitted.sum()} of {len(table)}"}
        for which, values in (("Typical", table.median()), ("Worst", worst))
    ]


def _every_record(scenarios: Sequence[ScenarioResult], kind: str, what: str) -> Table:
    parts = []
    for scenario in scenarios:
        table = scores_of(scenario, kind)
        columns = {"Record": table.index, "Scenario": scenario.name}
        columns |= {label: table[key] for key, label in _COLUMNS.items()}
        if kind != "level":
            unit = "MW" if kind == "output" else f"{scenario.study.currency}/MWh"
            columns[f"Mean error ({unit})"] = table.mean_absolute_error
            columns[f"Bias ({unit})"] = table.bias
        columns["Observations"] = table.observations.astype(int)
        columns["Fitted on it"] = np.where(table.fitted, "yes", "no")
        columns["Remarks"] = [_remarks(scenario, row) for _, row in table.iterrows()]
        parts.append(pd.DataFrame(columns).assign(size=-table.observed_range.round()))
    frame = pd.concat(parts, ignore_index=True)
    frame["size"] = frame.groupby("Record")["size"].transform("min")
    frame = frame.sort_values(["size", "Record"], kind="stable").drop(columns="size")
    unused = ["Scenario"] * (len(scenarios) == 1) + ["Remarks"] * (not frame.Remarks.any())
    caption = (
        "At the times of observation, the largest record first. Changes and ramps are from one "
        "reading to the next, and spread is the standard deviation."
    )
    return Table(f"Agreement with observed {what}", frame.drop(columns=unused), caption, _DECIMALS)


def _remarks(scenario: ScenarioResult, row: pd.Series) -> str:
    remarks = ["covers part of the fleet"] * bool(row.partial)
    remarks += ["no evidence: the inflow is derived from these levels"] * bool(row.built_in)
    if row.faulty_readings:
        fate = "left out" if scenario.study.drops_faulty_readings else "kept"
        remarks.append(f"{row.faulty_readings:,.0f} faulty reading(s) {fate}")
    return "; ".join(remarks)


def _lines(scenario: ScenarioResult, table: str, title: str) -> dict[str, Figure]:
    rows = table_of(scenario, table)
    if rows.empty:
        return {}
    pairs = {
        str(name): own.set_index("time")[["observed", "modelled"]].rename(columns=str.capitalize)
        for name, own in list(rows.groupby("name", sort=False))[:MOST_VIEWS]
    }
    shown, mean = thinned(pairs)
    label = f"{title} ({rows.unit.iloc[0]}{mean})"
    return {name: charts.lines(_with_gaps(pair), label) for name, pair in shown.items()}


def _with_gaps(pair: pd.DataFrame) -> pd.DataFrame:
    """An empty row in each gap, so that no line is drawn across it."""
    steps = pair.index.to_series().diff()
    after_gap = pair.index[steps > 1.5 * steps.median()]
    return pair.reindex(pair.index.union(after_gap - steps.median())) if len(after_gap) else pair
