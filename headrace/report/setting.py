"""The section that shows what was studied: the river, and where things are."""

import pandas as pd

from headrace.report.charts import place_map, river_diagram
from headrace.report.page import Chart, Section
from headrace.results import StudyResults
from headrace.river_inputs.topology import trace
from headrace.study.schema import Study

_MOST_DIAGRAMS = 12


def setting(results: StudyResults) -> Section:
    """A diagram for each different river among the scenarios, and a map of all their places."""
    studies = {name: scenario.study for name, scenario in results.scenarios.items()}
    charts = []
    if rivers := _different_rivers(studies):
        diagrams = {name: river_diagram(study) for name, study in rivers.items()}
        charts.append(Chart("From the top down", diagrams, choose=("As in",)))
    places = pd.DataFrame(
        dict.fromkeys(place for study in studies.values() for place in _places(study)).keys(),
        columns=["name", "kind", "lat", "lon"],
    )
    if not places.empty:
        links = {link: None for study in rivers.values() for link in _links(study)}
        charts.append(Chart("Map", place_map(places, links), "Outlines from Natural Earth."))
    return Section("The river" if rivers else "The site", charts, side_by_side=True)


def _different_rivers(studies: dict[str, Study]) -> dict[str, Study]:
    first_with: dict[str, str] = {}
    for name, study in studies.items():
        if study.reservoirs:
            river = study.model_dump_json(include={"reservoirs", "plants", "withdrawals"})
            first_with.setdefault(river, name)
    return {name: studies[name] for name in list(first_with.values())[:_MOST_DIAGRAMS]}


def _places(study: Study) -> list[tuple[str, str, float, float]]:
    located = [
        *((name, "Reservoir", part.location) for name, part in study.reservoirs.items()),
        *((name, "Plant", part.location) for name, part in study.plants.items()),
        *((name, "Wind farm", part.location) for name, part in study.wind_farms.items()),
    ]
    return [(name, kind, place.lat, place.lon) for name, kind, place in located if place]


def _links(study: Study) -> list[tuple[str, str]]:
    spill = trace(study.reservoirs, study.plants, study.withdrawals).spill
    links = [(name, route.to) for name, route in spill.items() if route.to is not None]
    return links + [(plant.reservoir, name) for name, plant in study.plants.items()]
