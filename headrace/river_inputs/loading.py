"""A study's reservoirs, plants and withdrawals as a `River`."""

from typing import Any

import numpy as np

from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river.curve import Array
from headrace.river.description import Plant, Reservoir, River, Withdrawal
from headrace.river_inputs.curves import read_end_value, read_lake
from headrace.river_inputs.inflows import read_inflows
from headrace.river_inputs.limits import LimitReader
from headrace.river_inputs.machines import check_head, read_powerhouse
from headrace.river_inputs.plausibility import unlikely_flows
from headrace.river_inputs.present_state import check_fixed, read_fixed, read_flows_before
from headrace.river_inputs.topology import Topology, trace
from headrace.river_inputs.unit_limits import mean_available_pu, steps_out
from headrace.study import river as spec
from headrace.study.schema import Study
from headrace.timeline import Timeline


def load_river(study: Study, inputs: Inputs, timeline: Timeline) -> River:
    """Read and check a study's river. Raises one `InputError` with every fault found."""
    topology = trace(study.reservoirs, study.plants, study.withdrawals)
    faults = Faults()
    local, natural = read_inflows(study.reservoirs, topology, inputs, timeline, faults)
    reservoirs: dict[int | None, Reservoir] = {}
    for position, name in enumerate(topology.order):
        reader = LimitReader(study.reservoirs[name], f"reservoirs.{name}", inputs, timeline)
        with faults.caught():
            reservoirs[position] = _reservoir(name, reader, topology, local[name], natural[name])
    plants, withdrawals = [], []
    for name, given in study.plants.items():
        with faults.caught():
            plants.append(plant := _plant(name, given, topology, inputs, timeline))
            check_fixed(plant, timeline)
            if {plant.reservoir, plant.downstream} <= {None, *reservoirs}:
                lower = reservoirs.get(plant.downstream)
                check_head(plant, reservoirs[plant.reservoir], lower, inputs)
    for name, taken in study.withdrawals.items():
        with faults.caught():
            withdrawals.append(_withdrawal(name, taken, topology, inputs, timeline))
    faults.raise_any()
    river = River(
        timeline.hours,
        tuple(reservoirs.values()),
        tuple(sorted(plants, key=lambda plant: plant.reservoir)),
        tuple(sorted(withdrawals, key=lambda withdrawal: withdrawal.priority)),
    )
    _check_water_in_transit(study, river, inputs)
    inputs.notes.extend(unlikely_flows(river))
    return river


def _reservoir(
    name: str, reader: LimitReader, topology: Topology, local: Array, natural: Array
) -> Reservoir:
    given, route, faults = reader.given, topology.spill[name], Faults()
    found: dict[str, Any] = {}
    with faults.caught():
        found |= reader.releases()
    with faults.caught():
        found["end_value"] = read_end_value(given, reader.inputs, reader.where)
    with faults.caught():
        lake, table_hm3 = read_lake(given, reader.inputs, reader.where)
        with faults.caught():
            found |= reader.storage(lake, table_hm3)
        found["evaporation_mm"] = reader.evaporation_mm(lake)
    faults.raise_any()
    where, before = f"{reader.where}.release_before_m3s", given.release_before_m3s
    before_m3s = read_flows_before(
        before, route.travel_time_h, reader.inputs, reader.timeline, where
    )
    if before_m3s and not isinstance(before, float):
        found["ramps_from_m3s"] = before_m3s[-1]
    if not before_m3s:
        least = max(found["min_release_m3s"][0], found["environmental_flow_m3s"][0])
        before_m3s = (float(np.clip(natural[0], least, found["max_release_m3s"][0])),)
    reservoir = Reservoir(
        name=name,
        lake=lake,
        downstream=topology.position(route.to),
        travel_time_h=route.travel_time_h,
        release_before_m3s=before_m3s,
        inflow_m3s=local,
        natural_flow_m3s=natural,
        location=None if given.location is None else (given.location.lat, given.location.lon),
        **found,
    )
    reader.check_soft(reservoir)
    return reservoir


def _plant(
    name: str, given: spec.Plant, topology: Topology, inputs: Inputs, timeline: Timeline
) -> Plant:
    where, route, threshold = f"plants.{name}", topology.tailrace[name], None
    if given.pump_below_price is not None:
        place = f"{where}.pump_below_price"
        if given.pump:
            threshold = inputs.series(given.pump_below_price, timeline, where=place)
        else:
            inputs.notes.append(Note("warning", f"{place}: has no effect without a `pump`."))
    share = _available_pu(given, inputs, timeline, f"{where}.available_pu")
    place = f"{where}.turbine_before_m3s"
    before = read_flows_before(
        given.turbine_before_m3s, route.travel_time_h, inputs, timeline, place
    )
    return Plant(
        name=name,
        reservoir=topology.order.index(given.reservoir),
        downstream=topology.position(route.to),
        travel_time_h=route.travel_time_h,
        on_river=route.to == topology.spill[given.reservoir].to,
        zone=given.zone,
        pump_below_price=threshold,
        available_pu=share * ~steps_out(given.outages, timeline),
        mean_available_pu=share[:, None] * mean_available_pu(given, timeline),
        fixed=read_fixed(given, inputs, timeline, where),
        turbine_before_m3s=before,
        mode_change_pause_h=given.mode_change_pause_h or None,
        **read_powerhouse(given, inputs, timeline, where),
    )


def _available_pu(given: spec.Plant, inputs: Inputs, timeline: Timeline, where: str) -> Array:
    share = np.ones(len(timeline))
    if given.available_pu is not None:
        share = inputs.series(given.available_pu, timeline, where=where, unit="pu")
    for step in np.flatnonzero((share < 0) | (share > 1 + 1e-9))[:1]:
        raise InputError(
            f"{where}: is {share[step]:g} at {timeline.starts[step]:%Y-%m-%d %H:%M}. It must be "
            "from 0 to 1."
        )
    return np.minimum(share, 1.0)


def _withdrawal(
    name: str, given: spec.Withdrawal, topology: Topology, inputs: Inputs, timeline: Timeline
) -> Withdrawal:
    where = f"withdrawals.{name}.demand_m3s"
    demand = np.array(inputs.series(given.demand_m3s, timeline, where=where, unit="m3/s"), float)
    if demand.min() < 0:
        raise InputError(f"{where}: is {demand.min():g}. It cannot be negative.")
    where = f"withdrawals.{name}.supplied_before_m3s"
    before = read_flows_before(
        given.supplied_before_m3s, given.travel_time_h, inputs, timeline, where
    )
    return Withdrawal(
        name=name,
        reservoir=topology.order.index(given.reservoir),
        demand_m3s=demand,
        to=topology.position(given.to),
        supplied_before_m3s=before,
        **given.model_dump(exclude={"reservoir", "demand_m3s", "to", "supplied_before_m3s"}),
    )


def _check_water_in_transit(study: Study, river: River, inputs: Inputs) -> None:
    for plant in river.plants:
        dam, where = river.reservoirs[plant.reservoir], f"plants.{plant.name}.turbine_before_m3s"
        is_given = study.reservoirs[dam.name].release_before_m3s is not None
        latest = zip(plant.turbine_before_m3s[::-1], dam.release_before_m3s[::-1], strict=False)
        for turbine_m3s, release_m3s in latest if is_given else ():
            if turbine_m3s > release_m3s * 1.001 + 1e-6:
                raise InputError(
                    f"{where}: is {turbine_m3s:g}, where the `release_before_m3s` of `{dam.name}` "
                    f"is {release_m3s:g}. That is the whole release, with the turbines' flow."
                )
        is_apart = (plant.downstream, plant.travel_time_h) != (dam.downstream, dam.travel_time_h)
        is_measured = not np.isnan(dam.ramps_from_m3s) and (
            plant.travel_time_h or dam.travel_time_h
        )
        if is_apart and is_measured and plant.powerhouse.turbines and not plant.turbine_before_m3s:
            text = f"{where}: missing, so all that `{dam.name}` released took the way of its spill."
            inputs.notes.append(Note("warning", text))
    assumed = [
        f"{reservoir.name} {reservoir.release_before_m3s[0]:.4g}"
        for reservoir in river.reservoirs
        if reservoir.travel_time_h and study.reservoirs[reservoir.name].release_before_m3s is None
    ]
    if assumed:
        text = (
            "Water on its way at the start is taken from each dam's first natural flow, within its "
            f"limits on release (m3/s: {', '.join(assumed)}). Set `release_before_m3s` if known."
        )
        inputs.notes.append(Note("assumption", text))
