"""Local and natural flow at each reservoir."""

from collections.abc import Mapping

import numpy as np

from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.river import HM3_PER_M3S_HOUR, arrivals_m3s
from headrace.river.curve import Array
from headrace.river_inputs.topology import Topology
from headrace.study.river import Reservoir
from headrace.timeline import Timeline


def read_inflows(
    reservoirs: Mapping[str, Reservoir],
    topology: Topology,
    inputs: Inputs,
    timeline: Timeline,
    faults: Faults,
) -> tuple[dict[str, Array], dict[str, Array]]:
    """Local inflow and total natural flow, by reservoir.

    Where a total is below the sum of those above, the local inflow is zero and the excess comes
    off the local inflow further down, so the river as a whole gains no water.
    """
    local: dict[str, Array] = {}
    natural: dict[str, Array] = {}
    with faults.caught():
        local |= _from_catchments(reservoirs, topology, inputs, timeline)
    for name in topology.order:
        from_above = np.zeros(len(timeline))
        for upper in topology.above(name):
            from_above += _delayed(natural[upper], timeline, topology.spill[upper].travel_time_h)
        if name not in local:
            local[name] = np.zeros(len(timeline))
            with faults.caught():
                local[name] = _read_local(name, reservoirs[name], from_above, inputs, timeline)
        natural[name] = local[name] + from_above
    return local, natural


def _from_catchments(
    reservoirs: Mapping[str, Reservoir], topology: Topology, inputs: Inputs, timeline: Timeline
) -> dict[str, Array]:
    catchments = {name: given.catchment for name, given in reservoirs.items() if given.catchment}
    if not catchments:
        return {}
    from headrace.wind import local_inflows_m3s  # loads the geographic libraries

    for name in catchments:
        for upper in sorted(topology.all_above(name) - set(catchments)):
            given = reservoirs[upper]
            if given.inflow_m3s or given.natural_flow_m3s or given.gauge:
                raise InputError(
                    f"reservoirs.{name}.catchment: its runoff would count the inflow of `{upper}` "
                    f"a second time. Give `{upper}` a `catchment` in place of its series."
                )
    above = {name: topology.all_above(name) & set(catchments) for name in catchments}
    return dict(local_inflows_m3s(catchments, above, timeline, inputs))


def _read_local(
    name: str, given: Reservoir, from_above: Array, inputs: Inputs, timeline: Timeline
) -> Array:
    where = f"reservoirs.{name}"
    if given.inflow_m3s is not None:
        local = inputs.series(given.inflow_m3s, timeline, where=f"{where}.inflow_m3s", unit="m3/s")
        rule = "It is kept, as a loss of water."
        _note_negative(local, f"{where}.inflow_m3s: the inflow is negative", rule, inputs, timeline)
        return np.array(local, dtype=float)
    total = _read_total(name, given, inputs, timeline)
    if total is None:
        return np.zeros(len(timeline))
    _note_negative(
        total - from_above,
        f"{where}: the natural flow is below that of the reservoirs above",
        "The local inflow is then zero, and the excess comes off the local inflow further down.",
        inputs,
        timeline,
    )
    return np.maximum(total - from_above, 0)


def _read_total(name: str, given: Reservoir, inputs: Inputs, timeline: Timeline) -> Array | None:
    where = f"reservoirs.{name}"
    if given.natural_flow_m3s is not None:
        place = f"{where}.natural_flow_m3s"
        return inputs.series(given.natural_flow_m3s, timeline, where=place, unit="m3/s")
    if (gauge := given.gauge) is not None and given.drainage_area_km2 is not None:
        ratio = given.drainage_area_km2 / gauge.drainage_area_km2
        if not 0.5 <= ratio <= 1.5:
            text = (
                f"{where}.gauge: the dam drains {ratio:.3g} times the gauge's area. "
                "Outside 0.5 to 1.5, flows moved by this ratio are rough."
            )
            inputs.notes.append(Note("warning", text))
        flow = inputs.series(gauge.flow_m3s, timeline, where=f"{where}.gauge.flow_m3s", unit="m3/s")
        return flow * ratio**gauge.exponent
    return None


def _delayed(flow_m3s: Array, timeline: Timeline, travel_time_h: float) -> Array:
    """Shift by whole steps of the record: monthly means say nothing of a delay of hours."""
    changes_h = np.cumsum(timeline.hours)[np.flatnonzero(np.diff(flow_m3s))]
    if len(changes_h) < 2:
        return flow_m3s
    record_step_h = np.diff(changes_h).min()
    delay_h = round(travel_time_h / record_step_h) * record_step_h
    return arrivals_m3s(flow_m3s, timeline.hours, delay_h, flow_m3s[0])


def _note_negative(flow: Array, what: str, rule: str, inputs: Inputs, timeline: Timeline) -> None:
    if (negative := flow < -1e-6).any():
        volume_hm3 = -(flow * timeline.hours)[negative].sum() * HM3_PER_M3S_HOUR
        text = (
            f"{what} in {negative.sum()} of {len(flow)} steps, by {volume_hm3:.4g} hm3 in all and "
            f"by up to {-flow.min():.4g} m3/s ({timeline.starts[flow.argmin()]:%Y-%m-%d}). {rule}"
        )
        inputs.notes.append(Note("warning", text))
