"""The worth of the water that is left when the period ends."""

import numpy as np

from headrace.arrays import Floats
from headrace.horizon.windows.window import Targets, Window
from headrace.plugins.river.columns import RiverColumns
from headrace.plugins.river.linear_window import Lakes
from headrace.river import HM3_PER_M3S_HOUR, Curve

_SEGMENTS = 40  # of a lake's range, where its value is a curve


def value_water_left(window: Window, columns: RiverColumns, lakes: Lakes) -> None:
    """Credit each lake's last storage with its `end_value_per_hm3`, and the water on its way."""
    per_hm3 = np.zeros(len(window.program.rows))
    for name, dam in lakes.hydraulics.dams.items():
        if dam.end_value is None:
            continue
        column = columns.dams[name].storage
        start_hm3 = dam.reference_hm3
        if column >= 0:
            start_hm3 = lakes.start_hm3(window, name, column, None)
            window.targets.append(_change_in_storage(window, column, start_hm3, dam.end_value))
        per_hm3[columns.dams[name].row] = dam.end_value(start_hm3)
    _credit_arrivals(window, per_hm3)


def _change_in_storage(window: Window, column: int, start_hm3: float, value: Curve) -> Targets:
    """Priced from the storage at the start, or a full lake's worth would swamp the MIP gap."""
    limits_hm3 = window.data.lower[-1, column], window.data.upper[-1, column]
    ends_hm3 = min(limits_hm3[0], start_hm3) - 1e-6, max(limits_hm3[1], start_hm3) + 1e-6
    count = 1 if value.is_constant else _SEGMENTS
    knots = np.union1d(np.linspace(*ends_hm3, count + 1), [start_hm3, *np.clip(value.x, *ends_hm3)])
    middles = (knots[:-1] + knots[1:]) / 2
    side = np.sign(middles - start_hm3)
    width, price = side * np.diff(knots), -side * value(middles)
    last = np.array([window.steps - 1])
    return Targets(last, np.array([column]), np.array([start_hm3]), width[None], price[None])


def _credit_arrivals(window: Window, per_hm3: Floats) -> None:
    """What a lagged entry would put into a lake after the last step is worth that lake's value."""
    row, column, lag, _ = window.program.entry_arrays
    for entry in np.flatnonzero((lag > 0) & (per_hm3[row] != 0)):
        # A coarse row counts its hours, and a fine one is a flow.
        share = window.data.coefficient[-1, entry] * (
            window.program.hours[-1] if window.final else 1
        )
        window.data.cost[-lag[entry] :, column[entry]] -= (
            per_hm3[row[entry]] * HM3_PER_M3S_HOUR * share
        )
