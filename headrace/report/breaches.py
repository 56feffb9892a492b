"""The soft limits that were broken, as a section that several kinds of study share."""

from collections.abc import Sequence

import pandas as pd

from headrace.report.page import Section, Table
from headrace.results import ScenarioResult
from headrace.river.soft_limits import BOUNDS

_TITLE = "Limits broken"


def breach_section(scenarios: Sequence[ScenarioResult]) -> Section:
    """A row for each limit and scenario: when it was broken, for how long and by how much."""
    rows = []
    for scenario in scenarios:
        if "breaches" not in scenario.table_names:
            continue
        for (name, key), own in scenario.table("breaches").groupby(["reservoir", "limit"]):
            row = {
                "Scenario": scenario.name,
                "Reservoir": name,
                "Limit": BOUNDS[str(key)].words.removeprefix("the ").capitalize(),
                "First": f"{own['time'].min():%Y-%m-%d %H:%M}",
                "Last": f"{own['time'].max():%Y-%m-%d %H:%M}",
                "Hours": own["hours"].sum(),
                "Greatest breach": own["breach"].max(),
                "Unit": own["unit"].iloc[0].replace("3", "³"),
            }
            if "cost" in own:
                row[f"Cost ({scenario.study.currency})"] = own["cost"].sum()
            rows.append(row)
    if not rows:
        return Section(_TITLE, [])
    frame = pd.DataFrame(rows).drop(columns=["Scenario"] * (len(scenarios) == 1))
    caption = "Times are the starts of steps. `breaches.csv` has every step."
    return Section(_TITLE, [Table("Soft limits", frame, caption)])
