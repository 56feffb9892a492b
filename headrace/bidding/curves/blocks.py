"""Block bids for units with commitment, whose starts no curve of a single step can pay for."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.bidding.curves.auction import Blocks, price_ticks, quantity_ticks
from headrace.horizon.program import Program
from headrace.horizon.windows.window import Window
from headrace.study.bidding import MarketRules


@dataclass(frozen=True, eq=False)
class CommittedUnits:
    """The program's columns of the generators with commitment: some by kind, and all of them."""

    status: Ints
    power: Ints
    every: Ints

    @classmethod
    def of(cls, program: Program) -> "CommittedUnits":
        families, names = (program.columns.index.get_level_values(k) for k in ("family", "name"))
        units = names[families == "Generator-status"]
        return cls(
            program.column("Generator-status", units),
            program.column("Generator-p", units),
            np.flatnonzero(families.str.startswith("Generator-") & names.isin(units)),
        )


def block_bids(
    window: Window,
    units: CommittedUnits,
    bought: int,
    scenarios: Floats,
    top: float,
    rules: MarketRules,
) -> tuple[Blocks, Floats]:
    """Offer the units' best schedules for several price scenarios, each at what it costs.

    The base is the least that the units must run. A block is what a schedule adds to that, with

        limit = (its extra fuel and start costs - its extra profit in the look-ahead) / its energy

    so that the auction, in taking the block that gains most, takes the plant's own choice.

    Parameters
    ----------
    window
        A linear window at the expected prices.
    scenarios
        Scenario x step of the day.
    top
        A price at which every unit runs.

    Returns
    -------
    tuple
        The blocks, and the units that are on as block x step x unit. The base comes last.
    """
    keep, hours = window.keep, window.program.hours[window.start]
    if not len(units.status) or not rules.max_blocks:
        return Blocks(np.empty(0), np.empty((0, keep))), np.empty((1, window.steps, 0))
    # Only the units' schedules are kept, and a store's modes make the search very long.
    window = replace(window, program=replace(window.program, exclusive=np.empty((0, 2), int)))
    later_prices = window.data.cost[keep:, bought]

    def schedule(prices: Floats | float) -> tuple[Floats, Floats, float]:
        trial = replace(window, data=deepcopy(window.data))
        trial.data.cost[:keep, bought] = prices * hours
        x = trial.solve().x
        costs = (window.data.cost * x + window.data.quadratic * x**2)[:, units.every]
        power = x[:, units.power].sum(axis=1)
        return x[:, units.status].round(), power[:keep], costs.sum() - power[keep:] @ later_prices

    base_status, base_mw, base_cost = schedule(-top)
    dearest_first = scenarios[np.argsort(-scenarios.mean(axis=1), kind="stable")]
    picks = np.unique(np.linspace(0, len(scenarios) - 1, rules.max_blocks).round().astype(int))
    lowest, highest = rules.price_range
    found: dict[bytes, tuple[float, Floats, Floats]] = {}
    for prices in (*dearest_first[picks], top):
        status, power_mw, cost = schedule(prices)
        extra_mw = quantity_ticks(power_mw - base_mw, rules)
        if (status[:keep] > base_status[:keep]).any() and extra_mw.min() >= 0 and extra_mw.any():
            limit = price_ticks((cost - base_cost) / (extra_mw.sum() * hours), rules)
            if limit <= highest:
                found.setdefault(extra_mw.tobytes(), (max(float(limit), lowest), extra_mw, status))
    kept = list(found.values())[: rules.max_blocks]
    limits, quantities_mw, statuses = ([each[part] for each in kept] for part in range(3))
    blocks = Blocks(np.array(limits), np.array(quantities_mw).reshape(-1, keep))
    return blocks, np.array([*statuses, base_status])
