"""The prices of a simulation, day by day."""

from dataclasses import dataclass

import numpy as np

from headrace.errors import Faults
from headrace.readers import Inputs
from headrace.river.curve import Array
from headrace.study.schema import Study
from headrace.timeline import Timeline

_KEYS = ("price", "firm_price", "peak_price", "daytime_price", "night_price", "pumping_price")
# Haktanır and Aydemir sell at 40 round the clock, and at 60, 40 and 20 in the shifts.
SHIFT_FACTORS = {"peak_price": 1.5, "daytime_price": 1.0, "night_price": 0.5}


@dataclass(frozen=True, eq=False)
class Prices:
    """Of a MWh."""

    secondary: Array
    firm: Array
    by_shift: Array  # by shift and then by day
    pumping: Array


def read_prices(study: Study, inputs: Inputs, timeline: Timeline) -> Prices:
    faults, given, unit = Faults(), {}, f"{study.currency}/MWh"
    for key in _KEYS:
        if (series := getattr(study.simulation, key)) is not None:
            with faults.caught():
                given[key] = inputs.series(series, timeline, where=f"simulation.{key}", unit=unit)
    faults.raise_any()
    price = given["price"]
    by_shift = np.array([given.get(key, factor * price) for key, factor in SHIFT_FACTORS.items()])
    return Prices(
        price, given.get("firm_price", price), by_shift, given.get("pumping_price", by_shift[-1])
    )
