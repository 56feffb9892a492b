"""The arrays that the compiled loop reads and fills. Flows are means over the day."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.curve import Array
from headrace.river.description import PackedRiver

Record = Any  # one element of a structured array, whose fields Numba reads as attributes
Records = NDArray[np.void]

HM3_PER_M3S_DAY = 24 * HM3_PER_M3S_HOUR
NOWHERE = -1
PEAK, DAYTIME, NIGHT = range(3)


def _fields(numbers: str, integers: str = "", *others: tuple) -> np.dtype:
    kinds = [(name, "f8") for name in numbers.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype([*kinds, *others])


# `first_` and `end_` give a dam's slice of the plants and of the withdrawals.
DAM = _fields(
    "start_hm3 turbine_m3s pump_m3s ramps_from_m3s",
    "first_plant end_plant first_withdrawal end_withdrawal in_shifts best_loading spills_to_guide",
)
# `lake_below` is the reservoir that sets a plant's tailwater, if it has no curve.
PLANT = _fields("turbine_m3s pump_m3s", "lake_below")
# `house` is the row of `System.powerhouses` that lacks the units which are out.
AVAILABLE = _fields("share", "house")

# What binds a dam on a day. `guide_hm3` and `observed_hm3` are NaN where there is none.
# `inflow_m3s` is the local inflow, with what was on its way at the start. `bottom_hm3` and
# `top_hm3` are the hard limits, where `min_hm3` and `max_hm3` are soft ones or a crest.
# `for_below_m3s` is the release that the demands further down need.
LIMITS = _fields(
    "inflow_m3s evaporation_mm min_hm3 max_hm3 environmental_m3s min_release_m3s "
    "max_release_m3s rise_m3s fall_m3s max_turbine_m3s guide_hm3 observed_hm3 max_spill_m3s "
    "bottom_hm3 top_hm3 for_below_m3s"
)

# `target_m3s` is set before the day is run. `short_m3s` is the part of it that there was no water
# for, and `held_m3s` the daytime flow that pumps could not return. `lacking_m3s` is the
# inflow that would have met all its demands.
DAM_DAY = _fields(
    "inflow_m3s target_m3s storage_hm3 mean_level_m evaporation_m3s environmental_m3s "
    "withdrawal_m3s turbine_m3s pump_m3s spill_m3s unaccounted_m3s release_m3s night_release_m3s "
    "short_m3s held_m3s lacking_m3s"
)
PLANT_DAY = _fields(
    "pump_m3s pump_mw gross_head_m below_m", "", ("flow_m3s", "f8", 3), ("mw", "f8", 3)
)


class System(NamedTuple):
    """A river under its rules. Arrays of two dimensions go by day and then by part."""

    river: PackedRiver
    dams: Records
    plants: Records
    limits: Records
    powerhouses: Array  # a packed row for each plant, and then for each set of units out
    available: Records
    least_mw: Array  # by plant and size of turbine
    demand_m3s: Array
    priority: Array
    shift_hours: Array
    daytime_share: float


class Ledger(NamedTuple):
    """What happened, by day and then by part. A plant's `flow_m3s` and `mw` are by shift."""

    dams: Records
    plants: Records
    supplied_m3s: Array
    sent_m3s: Array  # by outlet of the river
