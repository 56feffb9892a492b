"""The records that the compiled loops read and write. Volumes are hm3 in a month."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from headrace.river.description import PackedRiver

Array = NDArray[np.float64]
Records = NDArray[Any]
OUTSIDE = -1  # in place of a reservoir's position: the water leaves the river
HOURS_A_DAY = 24


def _floats(names: str) -> list[tuple[str, type]]:
    return [(name, np.float64) for name in names.split()]


# What is given, for a reservoir in a month
LIMITS = np.dtype(
    _floats("inflow in_transit lowest highest evaporation_mm environment least most most_spill")
    + _floats("top flood_limit")  # the hard and the soft limit, where `highest` may be a crest
)

# What happened there. The first four are the causes: while they stay, the rest holds.
BALANCE = np.dtype(
    _floats("start inflow target firm_release")
    + _floats("end level_m evaporation environment spill release unmet_loss")
)

STATION = np.dtype(
    [
        ("reservoir", np.int64),
        ("downstream", np.int64),
        ("on_river", np.bool_),
        ("may_spill", np.bool_),  # in place of running at a negative price
        ("has_pump", np.bool_),
        ("trial_flows", np.int64),  # scanned for the best one; 0 runs at the design flow
        ("cycle_m3s", np.float64),  # most that the lakes let be pumped up and let down each day
    ],
    align=True,
)

INTAKE = np.dtype([("reservoir", np.int64), ("priority", np.float64)], align=True)

# What a plant is asked to do in a month. `net_m3s` is turbined less pumped water, and
# `beside_m3s` the other water that raises its tailwater.
DUTY = np.dtype(_floats("level_m below_m beside_m3s net_m3s"))

# How it does so. Flows and power are means over the month, and shares are of its hours.
RUNNING = np.dtype(
    _floats("level_m below_m beside_m3s net_m3s turbine_pu pump_pu")
    + _floats("value turbine_m3s turbine_share turbine_mw pump_m3s pump_share pump_mw")
)


class Cascade(NamedTuple):
    """A river over a run of months."""

    river: PackedRiver
    hours: Array
    month: NDArray[np.int64]  # 0 for January
    limits: Records  # by month and reservoir
    stations: Records
    available_pu: Array  # by month, plant, and turbines or pumps
    merit_order: NDArray[np.int64]  # plants, those that make most of their water first
    intakes: Records
    must_supply: Array  # by month and intake
    cumulative_prices: Array  # by plant, calendar month, selling or buying, and hours a day


class Orders(NamedTuple):
    """What the operators are told."""

    start: Array  # by reservoir
    target: Array  # by month and reservoir
    exact: bool  # the targets come before every other use of the water
    spill_to_target: NDArray[np.bool_]  # by reservoir
    firm_release_m3s: Array  # by reservoir
    supply: Array  # by month and intake
    turbine_limit: Array  # by month and plant; negative to pump water up for good


class Flows(NamedTuple):
    """Where the water went."""

    balance: Records  # by month and reservoir
    sent: Array  # by month and outlet of the river
    duty: Records  # by month and plant

    @property
    def passed(self) -> Array:
        """By month and plant, net of pumping."""
        return self.sent[:, self.balance.shape[1] :][:, : self.duty.shape[1]]

    @property
    def supplied(self) -> Array:
        """By month and intake."""
        return self.sent[:, self.balance.shape[1] + self.duty.shape[1] :]
