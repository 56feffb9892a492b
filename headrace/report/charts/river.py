"""A diagram of the river. Each part has a row of its own, so labels never collide."""

from dataclasses import dataclass, field
from typing import Any

from plotly.graph_objects import Figure

from headrace.report import palette
from headrace.report.charts.places import MARKERS
from headrace.report.charts.style import figure, label
from headrace.report.numbers import number
from headrace.river_inputs.topology import Route, Topology, trace
from headrace.study.curves import LakePoints
from headrace.study.river import Plant, Reservoir, Units
from headrace.study.schema import Study

_ROW_PX, _LANE_PX = 50, 26
_LETTERS_IN_A_LINE = 36  # on a phone
_OUTLET = {"symbol": "arrow-down", "color": palette.SKY, "size": 13}

Key = tuple[str, str]  # the study's section and the name: a plant may share its reservoir's name


@dataclass
class _Part:
    kind: str
    name: str
    details: list[str]
    sends_to: list[Key] = field(default_factory=list)


def river_diagram(study: Study) -> Figure:
    """The study's reservoirs, plants and withdrawals, with the water running down the page."""
    parts = _parts(study)
    lanes, streams = _laid_out(parts)
    lane_count = 1 + max((x for stream in streams for x, _ in stream), default=0)
    height = _ROW_PX * len(parts)
    # A white edge shows which stream passes over which where two cross.
    traces = [
        _stream(stream, *look) for stream in streams for look in (("white", 7), (palette.SKY, 2.5))
    ]
    traces.append(_markers(list(parts.values()), lanes))
    traces.append(_labels(list(parts.values()), _LANE_PX * lane_count - 6))
    # A unit is a pixel on both axes, so the drawing keeps its size on any screen.
    still = {"visible": False, "fixedrange": True}
    return figure(
        traces,
        height=height,
        margin={"l": 0, "r": 0, "t": 0, "b": 0},
        showlegend=False,
        hovermode=False,
        dragmode=False,
        xaxis={**still, "range": [-16, 100], "scaleanchor": "y", "constraintoward": "left"},
        yaxis={**still, "range": [height - _ROW_PX / 2, -_ROW_PX / 2]},
    )


def _parts(study: Study) -> dict[Key, _Part]:
    """In the order of their rows."""
    topology = trace(study.reservoirs, study.plants, study.withdrawals)
    parts: dict[Key, _Part] = {}
    for name in _branch_by_branch(study, topology):
        lake = parts["reservoirs", name] = _Part("Reservoir", name, _lake(study.reservoirs[name]))
        outlet, spill = ("outlet", name), topology.spill[name]
        plants = {key: plant for key, plant in study.plants.items() if plant.reservoir == name}
        on_river = [("plants", key) for key in plants if topology.tailrace[key].to == spill.to]
        lake.sends_to += on_river or [_target(spill, outlet)]
        lake.sends_to += [("plants", key) for key in plants if ("plants", key) not in on_river]
        lake.details += [] if on_river else _travel(spill)
        for key, taken in study.withdrawals.items():
            if taken.reservoir == name:
                lake.sends_to.append(("withdrawals", key))
                returned = [] if taken.to is None else [("reservoirs", taken.to)]
                parts["withdrawals", key] = _Part("Withdrawal", key, ["Withdrawal"], returned)
        for key, plant in plants.items():
            kind, route = "Plant with pumps" if plant.pump else "Plant", topology.tailrace[key]
            details = _machines(plant) + _travel(route)
            parts["plants", key] = _Part(kind, key, details, [_target(route, outlet)])
        if spill.to is None:
            is_pumped_from = any(parts[key].kind == "Plant with pumps" for key in on_river)
            below = "Lake below, taken as unlimited" if is_pumped_from else "River below"
            parts[outlet] = _Part("Outlet", "", [below])
    return parts


def _branch_by_branch(study: Study, topology: Topology) -> list[str]:
    """From the top down, with each tributary in one run of rows."""
    links = [(name, route.to) for name, route in topology.spill.items()]
    links += [(study.plants[name].reservoir, route.to) for name, route in topology.tailrace.items()]
    links += [(taken.reservoir, taken.to) for taken in study.withdrawals.values()]
    order: dict[str, None] = {}

    def add(name: str) -> None:
        if name not in order:
            above = [top for top, bottom in links if bottom == name]
            for top in sorted(above, key=lambda top: -len(topology.all_above(top))):
                add(top)
            order[name] = None

    for name in study.reservoirs:
        if topology.spill[name].to is None:
            add(name)
    return list(order)


def _target(route: Route, outlet: Key) -> Key:
    return outlet if route.to is None else ("reservoirs", route.to)


def _travel(route: Route) -> list[str]:
    return [f"{number(route.travel_time_h)} h to {route.to}"] if route.travel_time_h else []


def _lake(reservoir: Reservoir) -> list[str]:
    """As much as the study says without its files."""
    curve, full_hm3, full_m = reservoir.curve, reservoir.max_hm3, reservoir.max_level_m
    if full_hm3 is None and full_m is None:
        if isinstance(curve, LakePoints) and isinstance(curve.storage_hm3, list):
            full_hm3 = max(curve.storage_hm3)
        elif isinstance(curve, float):
            return [f"Pond at {curve:g} m"]
    if isinstance(full_hm3, float) and full_hm3:
        return [f"Reservoir of {number(full_hm3)} hm³"]
    if isinstance(full_m, float):
        return [f"Reservoir, full at {full_m:g} m"]
    return ["Confluence" if curve is None and not full_hm3 else "Reservoir"]


def _machines(plant: Plant) -> list[str]:
    def counted(groups: Units | list[Units] | None, word: str) -> list[str]:
        listed = [groups] if isinstance(groups, Units) else groups or []
        count = sum(group.units for group in listed)
        flow_m3s = sum(group.units * group.max_flow_m3s for group in listed)
        return [f"{count} {word}{'s' * (count > 1)}, {number(flow_m3s)} m³/s"] if count else []

    capacity = [f"{number(plant.capacity_mw)} MW"] if plant.capacity_mw else []
    return capacity + counted(plant.turbine, "turbine") + counted(plant.pump, "pump")


def _laid_out(parts: dict[Key, _Part]) -> tuple[list[int], list[list[tuple[int, float]]]]:
    """Each part's lane, and each stream as (lane, row) corners. A stream keeps its lane."""
    running: dict[int, tuple[Key, list[tuple[int, float]]]] = {}
    lanes, streams = [], []

    def free_lane() -> int:
        return min(set(range(len(running) + 1)) - set(running))

    for row, (key, part) in enumerate(parts.items()):
        arriving = sorted(lane for lane, (target, _) in running.items() if target == key)
        own_lane = arriving[0] if arriving else free_lane()
        lanes.append(own_lane)
        for lane in arriving:
            streams.append([*running.pop(lane)[1], (lane, row - 0.5), (own_lane, row)])
        for rank, target in enumerate(part.sends_to):
            lane = free_lane() if rank else own_lane
            running[lane] = (target, [(own_lane, row), (lane, row + 0.5)])
    return lanes, streams


def _stream(corners: list[tuple[int, float]], colour: str, width: float) -> dict[str, Any]:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [_LANE_PX * lane for lane, _ in corners],
        "y": [_ROW_PX * row for _, row in corners],
        "line": {"color": colour, "width": width},
    }


def _markers(parts: list[_Part], lanes: list[int]) -> dict[str, Any]:
    looks = [MARKERS.get(part.kind, _OUTLET) for part in parts]
    marker = {key: [look[key] for look in looks] for key in _OUTLET}
    return {
        "type": "scatter",
        "mode": "markers",
        "x": [_LANE_PX * lane for lane in lanes],
        "y": [_ROW_PX * row for row in range(len(parts))],
        "marker": {**marker, "opacity": 1, "line": {"width": 0}},
    }


def _labels(parts: list[_Part], x: float) -> dict[str, Any]:
    texts = []
    for part in parts:
        is_long = sum(map(len, part.details)) + 3 * len(part.details) > _LETTERS_IN_A_LINE
        half = (len(part.details) + 1) // 2 if is_long else len(part.details)
        rows = [" · ".join(words) for words in (part.details[:half], part.details[half:]) if words]
        details = f'<span style="color:{palette.GREY}">{"<br>".join(map(label, rows))}</span>'
        texts.append(f"<b>{label(part.name)}</b><br>{details}" if part.name else details)
    return {
        "type": "scatter",
        "mode": "text",
        "x": [x] * len(parts),
        "y": [_ROW_PX * row for row in range(len(parts))],
        "text": texts,
        "textposition": "middle right",
    }
