"""The chart of which turbine or pump runs when."""

from collections.abc import Sequence

from plotly.graph_objects import Figure

from headrace.report import charts
from headrace.report.page import Chart
from headrace.results import ScenarioResult

_MOST_VALUES = 1_500_000


def unit_charts(scenarios: Sequence[ScenarioResult]) -> list[Chart]:
    """One chart with a view for each plant whose single units were scheduled; none without any."""
    views: dict[tuple[str, ...], Figure] = {}
    values, caption = 0, "Each colour is one unit, and pumps lie below the axis."
    for scenario in (one for one in scenarios if "units" in one.table_names):
        for plant, rows in scenario.table("units").groupby("plant", sort=False):
            if views and values + len(rows) > _MOST_VALUES:
                caption += " The other plants are in `units.csv`."
                return [Chart("Units", views, caption, ("Scenario", "Plant with units"))]
            rows = rows.assign(name=rows.machine.str.capitalize() + " " + rows.unit.astype(str))
            power_mw = rows.pivot(index="time", columns="name", values="power_mw")[
                rows.name.unique()
            ]
            views[scenario.name, str(plant)] = charts.stacked_areas(
                power_mw, "Power (MW)", steps=True
            )
            values += len(rows)
    return [Chart("Units", views, caption, ("Scenario", "Plant with units"))] if views else []
