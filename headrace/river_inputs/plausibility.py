"""Flows that are legal, but more likely in the wrong unit."""

from collections.abc import Iterator

from headrace.notes import Note
from headrace.river.description import River

# Plants are built for about one to three times their river's mean flow.
_MOST_FLOW_PER_TURBINE_FLOW = 10
_LEAST_FLOW_PER_TURBINE_FLOW = 1 / 500


def unlikely_flows(river: River) -> Iterator[Note]:
    for position, reservoir in enumerate(river.reservoirs):
        houses = [plant.powerhouse for plant in river.plants_at(position)]
        if not (turbine_m3s := sum(house.max_turbine_m3s for house in houses)):
            continue
        mean_m3s = reservoir.natural_flow_m3s @ river.hours / river.hours.sum()
        ratio = mean_m3s / turbine_m3s
        is_pumped = any(house.pumps for house in houses)
        if ratio > _MOST_FLOW_PER_TURBINE_FLOW:
            size = f"{ratio:,.0f} times"
        elif 0 < ratio < _LEAST_FLOW_PER_TURBINE_FLOW and not is_pumped:
            size = f"1/{1 / ratio:,.0f} of"
        else:
            continue
        yield Note(
            "warning",
            f"reservoirs.{reservoir.name}: its mean flow, {mean_m3s:,.6g} m3/s, is {size} what its "
            f"turbines can take ({turbine_m3s:,.6g} m3/s). Check the flow's `unit` and `scale`.",
        )
