"""Levels, releases and water values of one scenario, as Plotly figures by store."""

import pandas as pd
from plotly.graph_objects import Figure

from headrace.dispatch.chart_data import (
    MOST_VALUES,
    MOST_VIEWS,
    in_short_unit,
    pretty_unit,
    table_of,
    thinned,
    wide,
)
from headrace.report import charts, palette
from headrace.results import ScenarioResult

_STEP_COLOURS = (palette.ORANGE, palette.GREEN, palette.PURPLE, palette.SKY)


def levels(scenario: ScenarioResult) -> dict[str, Figure]:
    """Each store's and reservoir's level: as run, as each guiding step planned it, and observed."""
    steps, observed = table_of(scenario, "step_levels"), table_of(scenario, "observed_levels")
    seen = {} if observed.empty else dict(list(observed.groupby("name", sort=False)))
    figures = {}
    as_run = _levels_as_run(scenario)
    daily = sum(len(level) for level, _, _ in as_run.values()) > MOST_VALUES / 4
    for name, (level, unit, stores) in as_run.items():
        lines = {}
        if not steps.empty:
            planned = steps[steps.store.isin(stores)].groupby(["step", "time"], sort=False)
            by_step = planned["level"].sum().groupby("step", sort=False)
            lines = {f"Plan of {step}": own.droplevel("step") for step, own in by_step}
        colours = dict(zip(lines, _STEP_COLOURS, strict=False)) | {"Schedule": palette.BLUE}
        dashed = list(lines)
        lines["Schedule"] = level
        if daily and _is_seasonal(level):
            lines = {label: _once_a_day(values) for label, values in lines.items()}
        for record, rows in seen.items():
            members = scenario.summary["validation"][record].get("stores", [record])
            if members == stores and len(own := rows[rows.unit == unit]):
                lines["Observed"] = own.set_index("time").observed
        factor, shown = in_short_unit(level.max(), unit)
        figures[name] = charts.lines(
            {label: values / factor for label, values in lines.items()},
            f"Storage ({shown})",
            colours=colours,
            dashed=dashed,
            dots=["Observed"],
        )
    for name, rows in seen.items():
        own = rows[rows.unit == "m"].set_index("time")
        if not own.empty:
            lines = {"Schedule": own.modelled, "Observed": own.observed}
            figures[f"{name}, level"] = charts.lines(lines, "Level (m)", dots=["Observed"])
    return figures


def flows(scenario: ScenarioResult) -> dict[str, Figure]:
    """Where each reservoir's water goes, under the line of what reaches it."""
    table = table_of(scenario, "reservoirs")
    frames = {}
    for name, rows in [] if table.empty else table.groupby("reservoir", sort=False):
        rows = rows.set_index("time")
        uses = {
            "Environmental flow": rows.environmental_m3s,
            "Withdrawals": rows.withdrawal_m3s,
            "Evaporation": rows.evaporation_m3s,
            "Turbines": rows.turbine_m3s,
            "Spill": rows.spill_m3s,
            "Pumped": -rows.pumped_m3s,
        }
        used = {use: m3s for use, m3s in uses.items() if m3s.any()}
        frames[name] = pd.DataFrame(used | {"Inflow": rows.inflow_m3s + rows.upstream_m3s})
    storage = wide(scenario, "reservoirs", "reservoir", "storage_hm3")
    largest = (storage.min() - storage.max()).sort_values().index[:MOST_VIEWS]
    shown, mean = thinned({name: frames[name] for name in largest})
    return {
        name: charts.stacked_areas(
            m3s.drop(columns="Inflow"),
            f"Flow (m³/s{mean})",
            overlay=m3s[["Inflow"]],
            colours={"Inflow": palette.INK},
            steps=True,
        )
        for name, m3s in shown.items()
    }


def water_values(scenario: ScenarioResult) -> dict[str, Figure]:
    """What one more unit in each store would be worth, day by day."""
    table = table_of(scenario, "water_values")
    figures = {}
    for name, rows in [] if table.empty else table.groupby("store", sort=False):
        title = f"Water value ({scenario.study.currency}/{pretty_unit(rows.unit.iloc[0])})"
        figures[name] = charts.lines({"Water value": rows.set_index("time").value}, title)
        figures[name].update_yaxes(rangemode="tozero")
    order = [name for name in _levels_as_run(scenario) if name in figures]
    return {name: figures[name] for name in order}


def _levels_as_run(scenario: ScenarioResult) -> dict[str, tuple[pd.Series, str, list[str]]]:
    """Level, unit and member stores by name: the largest first, and the sums that are observed."""
    stores = wide(scenario, "storage", "store", "level_mwh")
    lakes = wide(scenario, "reservoirs", "reservoir", "storage_hm3")
    members = {name: [name] for name in stores}
    for name, score in scenario.summary["validation"].items():
        if len(score.get("stores", ())) > 1:
            members[name] = score["stores"]
    found = {name: (stores[own].sum(axis=1), "MWh", own) for name, own in members.items()}
    found = dict(sorted(found.items(), key=lambda item: -item[1][0].max())[:MOST_VIEWS])
    moving = (lakes.max() - lakes.min()).sort_values(ascending=False)
    names = moving.index[(lakes.max() > 0)[moving.index]][:MOST_VIEWS]
    found = {name: (lakes[name], "hm3", [name]) for name in names} | found
    return {name: (_at_step_ends(level), unit, own) for name, (level, unit, own) in found.items()}


def _is_seasonal(level: pd.Series) -> bool:
    """Whether one value a day shows all that the eye could see."""
    return bool(_once_a_day(level).diff().abs().max() < 0.05 * (level.max() - level.min()))


def _once_a_day(values: pd.Series) -> pd.Series:
    return values[~values.index.normalize().duplicated()]


def _at_step_ends(level: pd.Series) -> pd.Series:
    times = level.index
    if len(times) < 2:
        return level
    return level.set_axis(times[1:].append(times[-1:] + (times[-1] - times[-2])))
