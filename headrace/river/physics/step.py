"""One exact step of a river, of any length, for the compiled loops that follow an operating rule.

A rule decides only what leaves by each outlet, and writes that into a table `sent` of steps by
outlets. These functions say what follows: what arrives below, what evaporates, and the heads.
`headrace.river.schedule` does the same for all steps at once, where the flows are already known.
"""

from headrace.river.curve import Array
from headrace.river.description import PackedRiver
from headrace.river.physics import equations, kernels
from headrace.river.physics.compiled import inlined


@inlined
def arriving(river: PackedRiver, sent: Array, step: int, reservoir: int) -> float:
    """What reaches a reservoir from those above it, after the travel times.

    Parameters
    ----------
    sent
        Volumes by step and outlet or, where the steps are of one length, flows. The result has
        the same unit. A negative one is pumped up out of the reservoir, without delay.
    """
    total, edges = 0.0, river.edges_h
    for inlet in range(river.first_inlet[reservoir], river.first_inlet[reservoir + 1]):
        way = river.inlets[inlet]
        if way.travel_time_h == 0:
            total += way.share * sent[step, way.outlet]
            continue
        total += min(sent[step, way.outlet], 0.0)
        earlier = step
        while earlier >= 0 and edges[earlier + 1] + way.travel_time_h > edges[step]:
            share = equations.arriving_share(
                edges[earlier], edges[earlier + 1], edges[step], edges[step + 1], way.travel_time_h
            )
            total += way.share * share * max(sent[earlier, way.outlet], 0.0)
            earlier -= 1
    return total


@inlined
def mean_level_m(lake: Array, start_hm3: float, end_hm3: float) -> float:
    """The level that stands for a step: that of its mean storage."""
    return kernels.level_m(lake, equations.mean_storage_hm3(start_hm3, end_hm3))


@inlined
def water_held(
    lake: Array, start_hm3: float, end_hm3: float, inflow_hm3: float, depth_mm: float, low: float
) -> tuple[float, float, float]:
    """The water in a lake after inflow and evaporation, before any is released.

    Neither evaporation nor a negative inflow can take what is not there.

    Parameters
    ----------
    end_hm3
        A guess at the storage after the release, which sets the area. Repeat until it stands.
    low
        The least storage in hm³, which counts only where it is below zero.

    Returns
    -------
    tuple
        In hm³: the water held, the evaporation, and the part of a negative inflow that was lacking.
    """
    mean_hm3 = equations.mean_storage_hm3(start_hm3, end_hm3)
    lost_hm3 = kernels.evaporation_hm3(lake, mean_hm3, depth_mm) if depth_mm != 0 else 0.0
    held_hm3 = equations.end_storage_hm3(start_hm3, inflow_hm3, lost_hm3)
    dry_hm3 = min(0.0, low, start_hm3)
    if held_hm3 >= dry_hm3:
        return held_hm3, lost_hm3, 0.0
    spared_hm3 = min(dry_hm3 - held_hm3, max(lost_hm3, 0.0))
    return dry_hm3, lost_hm3 - spared_hm3, dry_hm3 - held_hm3 - spared_hm3


@inlined
def plant_outlet(river: PackedRiver, plant: int) -> int:
    """The column of `sent` that holds a plant's flow. A riverbed's is that of its reservoir."""
    return len(river.lakes) + plant


@inlined
def withdrawal_outlet(river: PackedRiver, withdrawal: int) -> int:
    """The column of `sent` that holds a withdrawal."""
    return len(river.lakes) + len(river.tailraces) + withdrawal


@inlined
def tailrace_flow(river: PackedRiver, sent: Array, step: int, plant: int) -> float:
    """All that raises a plant's tailwater, its own flow too, in the unit of `sent`."""
    total = 0.0
    for outlet in river.tailraces[plant]:
        if outlet < 0:
            break
        total += max(sent[step, outlet], 0.0)
    return total


@inlined
def level_over_tailwater_m(river: PackedRiver, step: int, plant: int, level_m: float) -> float:
    """The lake's level for the plant's head: a tailwater that has risen counts as a lower lake."""
    return equations.gross_head_m(level_m, river.tailwater_rise_m[step, plant])
