"""The equations of a river. Each stands here once, for every kind of study.

They take numbers or NumPy arrays, and compiled code calls them as they are. A flow is the mean
over a step, of any length.
"""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

GRAVITY_M_S2 = 9.81
MW_PER_M3S_M = 9.81e-3  # the unit weight of water, 9.81 kN/m³
HM3_PER_M3S_HOUR = 3600 / 1e6

Number = TypeVar("Number", float, NDArray[np.float64])


def end_storage_hm3(start_hm3: Number, inflow_hm3: Number, outflow_hm3: Number) -> Number:
    """The water balance of a step: S' = S + I - O.

    Parameters
    ----------
    inflow_hm3
        What comes from the land, from the dams above and from the pumps.
    outflow_hm3
        What is turbined, spilled, withdrawn, pumped away or evaporated.
    """
    return start_hm3 + inflow_hm3 - outflow_hm3


def mean_storage_hm3(start_hm3: Number, end_hm3: Number) -> Number:
    """The storage whose level and area stand for a whole step: (S + S') / 2."""
    return (start_hm3 + end_hm3) / 2


def evaporation_hm3(area_km2: Number, depth_mm: Number) -> Number:
    """The volume that a surface loses: E = A e / 1000. An area below zero counts as none."""
    return np.maximum(area_km2, 0.0) * depth_mm * 1e-3


def arriving_share(
    sent_h: Number, sent_until_h: Number, from_h: Number, until_h: Number, travel_time_h: float
) -> Number:
    """The share of one step's release that arrives during another step.

    The release leaves evenly and keeps its shape, so this is the overlap of the two steps, once
    the first is moved by the travel time, over the length of the first.

    Parameters
    ----------
    sent_h, sent_until_h
        Start and end of the step of the release, in hours from any origin.
    from_h, until_h
        Those of the step of arrival.
    """
    first_h = np.maximum(sent_h + travel_time_h, from_h)
    last_h = np.minimum(sent_until_h + travel_time_h, until_h)
    return np.maximum(last_h - first_h, 0.0) / (sent_until_h - sent_h)


def gross_head_m(level_m: Number, tailwater_m: Number) -> Number:
    """The fall from the lake to the tailwater: H = z - z_tail."""
    return level_m - tailwater_m


def net_head_m(gross_head_m: Number, loss_m: Number, pumping: bool) -> Number:
    """The head across a machine: h = H - loss for a turbine, and H + loss for a pump."""
    if pumping:
        return np.maximum(gross_head_m, 0.0) + loss_m
    return np.maximum(gross_head_m - loss_m, 0.0)


def power_mw(flow_m3s: Number, net_head_m: Number, efficiency: Number, pumping: bool) -> Number:
    """What a turbine gives, P = 0.00981 q h eta, or a pump draws, P = 0.00981 q h / eta."""
    hydraulic_mw = MW_PER_M3S_M * flow_m3s * net_head_m
    return hydraulic_mw / efficiency if pumping else hydraulic_mw * efficiency
