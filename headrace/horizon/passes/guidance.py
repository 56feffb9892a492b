"""What a window knows of the time beyond it: a target for each stock, at a price."""

from dataclasses import dataclass

import numpy as np

from headrace.arrays import Floats, Ints
from headrace.horizon.formulation.stocks import Stocks
from headrace.horizon.passes.plan import Pass, Plan, between_edges, cuts
from headrace.horizon.settings import Guidance
from headrace.horizon.windows.window import Targets, Window

# Water grows dearer the further a level falls below its target, and cheaper above it. A segment
# reaches this many daily swings of the level, and changes the water value by this share.
_SEGMENT_SWINGS = np.array([0.25, 0.75, 2.0, 5.0])
_SEGMENT_MARKUPS = np.array([0.002, 0.01, 0.03, 0.1])
_LAST_MARKUP = 0.3
_TAPER_DAYS, _STORE_TAPER_DAYS = 60, 240
_RECOVERABLE_SHARE = 0.5  # of the later releases, that a shortfall may count on saving


@dataclass(frozen=True, eq=False)
class Margins:
    """From the whole period's plan: how freely each stock moves, and how low it may safely go."""

    of: Pass
    daily_swing: Floats
    safe_level: Floats  # at each edge
    cost_per_hour: float

    @classmethod
    def from_plan(cls, plan: Plan, stocks: Stocks, start: int = 0) -> "Margins":
        program, edges = plan.of.program, plan.of.edges
        levels = plan.levels_at(edges)
        days = start + cuts(plan.of.clock_h[start:], 24.0)
        swing = np.sqrt(np.mean(np.diff(levels[days], axis=0) ** 2, axis=0))
        swing = np.maximum(swing, 0.005 * np.abs(levels[start:]).max(axis=0) + 1e-6)
        lower = program.lower.items(program.levels)
        lower[-1] = np.fmax(lower[-1], stocks["end_level"])
        cyclic = program.cyclic_levels
        lower[-1, cyclic] = levels[-1, cyclic]
        room = np.maximum(levels[1:] - lower, 0.0)
        spare = _RECOVERABLE_SHARE * _spare_release(plan, stocks, levels)
        for step in range(program.steps - 2, -1, -1):
            room[step] = np.minimum(room[step], room[step + 1] + spare[step + 1])
        safe_level = levels - np.vstack([room[:1], np.minimum(room, 1e18)])
        cost = abs(program.cost_by_step(plan.x).sum())
        return cls(plan.of, swing, safe_level, cost / program.hours.sum())


def _spare_release(plan: Plan, stocks: Stocks, levels: Floats) -> Floats:
    """How much more each stock could gain in each step than it does in the plan."""
    program = plan.of.program
    spare = np.maximum(-np.diff(levels, axis=0), 0.0)
    units = stocks.table.query("component == 'StorageUnit'")
    for attribute in ("p_dispatch", "spill", "p_store"):
        columns = program.column(f"StorageUnit-{attribute}", units["name"])
        entries = program.entry(units["row"], columns)
        effect = program.coefficient.select(entries).between(0, program.steps)
        best = program.upper.items(columns) if attribute == "p_store" else 0.0
        with np.errstate(invalid="ignore"):
            gain = np.nan_to_num(effect * (best - plan.x[:, columns]))
        spare[:, units.index] = gain + (0.0 if attribute == "p_dispatch" else spare[:, units.index])
    return np.maximum(spare - np.add.reduceat(stocks.least_release, plan.of.edges[:-1]), 0.0)


@dataclass(frozen=True, eq=False)
class Guide:
    """Guidance from the plan of the pass above; with no plan, only budgets and rule curves."""

    stocks: Stocks
    kind: Guidance = "levels"
    plan: Plan | None = None
    margins: Margins | None = None
    renewed_at: int = 0  # the plan's step from which its windows were last cut

    def apply(self, window: Window, of: Pass) -> Floats:
        """Set the window's targets. Returns each stock's floor at its end, or NaN.

        With target L and water value λ, a unit short of L costs λ (1 + m) and a unit above it earns
        λ (1 - m), where the margin m grows with the distance.

        Parameters
        ----------
        window
            Gets `targets`, and credit for the flows that are in transit at its end.
        of
            The pass from which the window was cut.
        """
        program, stocks = window.program, self.stocks
        if self.plan and self.margins:
            self.plan.wait_for(of.edges[min(window.stop + program.reach, program.steps)])
            hours = program.hours[window.start : window.stop].sum()
            window.typical_cost = self.margins.cost_per_hour * hours
        if window.stop == program.steps:
            floors = stocks["end_level"]
            window.targets.append(_floors(window, floors, stocks["floor_price"]))
            return floors
        end = window.edges[-1]
        floors = stocks.guide[end - 1].copy()
        budgets = (stocks.table["component"] == "Budget").to_numpy()
        price = stocks["floor_price"]
        if self.plan is None:
            share_left = 1 - of.clock_h[window.stop] / of.clock_h[-1]
            floors[budgets] = stocks["initial"][budgets] * share_left
            window.targets.append(_floors(window, floors, price))
            return floors

        on_curve = ~np.isnan(floors)
        value = np.where(on_curve, 0.0, _price_what_is_handed_on(window, of, self.plan))
        target = np.where(on_curve, floors, self.plan.levels_at(np.array([end]))[0])
        direction = np.where(value < -1e-6, -1.0, 1.0)  # some stocks, such as CO2, are a burden
        least_worth, worth = self._range_of_worth(window, np.abs(value), direction * ~on_curve)
        by_floor = on_curve | (self.kind == "levels")
        price = np.where(by_floor & ~budgets, price, np.maximum(price, (1 + _LAST_MARKUP) * worth))

        assert self.margins is not None
        safe = between_edges(self.margins.of, self.margins.safe_level, np.array([end]))[0]
        room = np.where(direction > 0, np.maximum(target - safe, 0.0), np.inf)
        # The less time is left, the less of a surplus a reservoir's turbines can still use.
        days_left = (of.clock_h[-1] - of.clock_h[window.stop]) / 24
        taper_days = np.where(stocks.table["component"] == "Store", _STORE_TAPER_DAYS, _TAPER_DAYS)
        taper = np.minimum(days_left / taper_days, 1.0)
        reach = np.outer(self.margins.daily_swing * taper, _SEGMENT_SWINGS.cumsum())
        short = np.minimum(reach, np.where(by_floor, 0.0, room)[:, None])
        # Water that is worth nothing is still not thrown away.
        markups = np.outer(np.maximum(worth, 1e-3 * stocks["floor_price"]), _SEGMENT_MARKUPS)
        surplus_worth = np.outer(
            np.where(by_floor, 0.0, least_worth), 1 - np.append(_SEGMENT_MARKUPS, _LAST_MARKUP)
        )
        width = np.hstack([-_segments(short), _segments(reach)]) * direction[:, None]
        prices = np.column_stack([worth[:, None] + markups, price, -surplus_worth])
        last = np.full(len(target), window.steps - 1)
        window.targets.append(Targets(last, program.levels, target, width, prices))
        return np.where(by_floor & (direction > 0), target, np.nan)

    def _range_of_worth(self, window: Window, worth: Floats, sign: Floats) -> tuple[Floats, Floats]:
        """Across a seam of the pass above, the values on both sides of it count.

        The later window there began with its levels given, so a whole range of values may fit it.
        """
        assert self.plan is not None
        above = self.plan.of
        seams = above.window_edges(self.renewed_at)[1:-1]
        seams = seams[
            (window.edges[0] < above.edges[seams]) & (above.edges[seams] <= window.edges[-1])
        ]
        before = self.plan.duals[seams - 1][:, self.stocks.table["row"].to_numpy(int)]
        values = np.vstack([worth, (before * sign).clip(min=0)])
        return values.min(axis=0), values.max(axis=0)


def _segments(reach: Floats) -> Floats:
    """The width of each segment, and then one without end."""
    return np.column_stack([np.diff(reach, prepend=0.0), np.full(len(reach), np.inf)])


def _floors(window: Window, floors: Floats, price: Floats) -> Targets:
    has = ~np.isnan(floors)
    return Targets(
        step=np.full(has.sum(), window.steps - 1),
        column=window.program.levels[has],
        value=floors[has],
        width=np.tile([-np.inf, np.inf], (has.sum(), 1)),
        price=np.outer(price[has], [1.0, 0.0]),
    )


def _price_what_is_handed_on(window: Window, of: Pass, plan: Plan) -> Floats:
    """Credit flows in transit and running units with their worth; return that of each stock."""
    program = window.program
    stop = min(window.stop + program.reach, program.steps)
    row, column, lag, _ = program.entry_arrays
    # The price of a ramp or a minimum time means something only at the resolution that found it.
    balances = (program.bus_rows | program.level_rows | program.switch_rows | plan.relaxes(of))[row]
    worth = program.coefficient.between(window.stop, stop)
    worth *= plan.duals_seen_by(of, window.stop, stop)[:, row] * balances
    ahead, entry = np.nonzero(worth)
    source: Ints = window.steps + ahead - lag[entry]
    handed_on = (source >= 0) & (source < window.steps)
    credit = np.zeros_like(window.data.cost)
    np.add.at(credit, (source[handed_on], column[entry[handed_on]]), worth[ahead, entry][handed_on])
    value = credit[-1, program.levels]
    credit[:, program.levels] = 0.0
    window.data.cost -= credit
    return value
