"""Every month in which a demand or a limit is not met."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from headrace.notes import Note
from headrace.rule_curves.monthly.records import Array
from headrace.rule_curves.replay import Replay, all_spill_hm3
from headrace.rule_curves.words import WORDS_FOR_NEED

_BEYOND_ROUNDING = 10
_MONTHS_NAMED = 3
_STORAGES = ("rule_curve", "min_storage", "max_storage", "end_storage")


def shortfalls(found: Replay) -> pd.DataFrame:
    """A row for each need that is missed in a month. For a greatest flow it is the excess."""
    problem = found.problem
    reservoirs = [reservoir.name for reservoir in problem.river.reservoirs]
    withdrawals = [taken.name for taken in problem.river.withdrawals]
    parts = []
    for need, required, short in _needs(found):
        names, rounding = reservoirs, problem.rounding_hm3
        if need == "withdrawal":
            names, rounding = withdrawals, rounding[problem.cascade.intakes["reservoir"]]
        places, months = np.nonzero((short > _BEYOND_ROUNDING * rounding).T)
        volume = np.nan if need in _STORAGES else problem.volume[months, 0]
        rows = {
            "time": problem.starts[months],
            "name": np.array(names, dtype=str)[places],
            "need": need,
            "required_hm3": required[months, places],
            "shortfall_hm3": short[months, places],
            "shortfall_m3s": short[months, places] / volume,
        }
        parts.append(pd.DataFrame(rows))
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _needs(found: Replay) -> Iterator[tuple[str, Array, Array]]:
    problem, orders, done = found.problem, found.orders, found.flows.balance
    limits, must = problem.cascade.limits, problem.cascade.must_supply
    least = limits["least"]
    yield "withdrawal", must, must - found.flows.supplied
    yield "environmental_flow", limits["environment"], limits["environment"] - done["environment"]
    yield "min_release", least, np.where(least > 0, least - done["release"], 0)
    yield "max_release", limits["most"], done["release"] - limits["most"]
    most_spill = limits["most_spill"].copy()
    for most, end, reservoir in zip(
        most_spill.T, done["end"].T, problem.river.reservoirs, strict=True
    ):
        if reservoir.spillway is not None:
            np.minimum(most, reservoir.spillway.range_m3s(end)[1] * problem.volume[:, 0], out=most)
    yield "max_spill", most_spill, all_spill_hm3(found) - most_spill
    yield "max_storage", limits["flood_limit"], done["end"] - limits["flood_limit"]
    floor = orders.target if orders.exact else limits["lowest"]
    yield "rule_curve" if orders.exact else "min_storage", floor, floor - done["end"]
    end = np.full(floor.shape, -np.inf)
    end[-1] = problem.end_floor_hm3(orders.start)
    counted = np.maximum(done["end"], floor)  # what lies below the floor is in the row above
    yield "end_storage", end, end - counted


def shortfall_notes(missed: pd.DataFrame, prefix: str = "") -> Iterator[Note]:
    """One warning for each need, which names its worst months."""
    for (name, need), rows in missed.groupby(["name", "need"], sort=False):
        section = "withdrawals" if need == "withdrawal" else "reservoirs"
        worst = rows.nlargest(_MONTHS_NAMED, "shortfall_hm3")
        months = ", ".join(
            f"{time:%Y-%m} by {hm3:.4g} hm3" + ("" if np.isnan(m3s) else f" ({m3s:.3g} m3/s)")
            for time, hm3, m3s in worst[["time", "shortfall_hm3", "shortfall_m3s"]].to_numpy()
        )
        text = f"{prefix}{section}.{name}: the {WORDS_FOR_NEED[str(need)]} is "
        text += "exceeded in " if str(need).startswith("max_") else "missed in "
        if len(rows) > len(worst):
            text += f"{len(rows)} months, most in {months}. The table `shortfalls` has them all."
        else:
            text += f"{months}."
        yield Note("warning", text)
