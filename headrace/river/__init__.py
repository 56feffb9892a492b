"""The river: its description, its physics and its linearisation, for every kind of study.

Nothing here knows of files or studies; `headrace.river_inputs` makes a `River` from those. The
classes work on NumPy arrays, and load Numba on first use.
"""

from headrace.river.curve import Curve, stack
from headrace.river.description import Plant, Reservoir, River, Withdrawal
from headrace.river.hill_chart import HillChart
from headrace.river.lake import Lake
from headrace.river.physics.equations import HM3_PER_M3S_HOUR, MW_PER_M3S_M
from headrace.river.powerhouse import Operation, Powerhouse, Units
from headrace.river.routing import arrivals_m3s

__all__ = [
    "HM3_PER_M3S_HOUR",
    "MW_PER_M3S_M",
    "Curve",
    "HillChart",
    "Lake",
    "Operation",
    "Plant",
    "Powerhouse",
    "Reservoir",
    "River",
    "Units",
    "Withdrawal",
    "arrivals_m3s",
    "stack",
]
