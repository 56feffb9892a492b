"""The stores of a bidding study: what their water is worth, and the one-hour reserve."""

from dataclasses import dataclass

import numpy as np
import pypsa

from headrace.bidding.forecasts.history import Floats, Ints
from headrace.horizon.formulation.stocks import Stocks
from headrace.horizon.program import Program, Term
from headrace.horizon.windows.window import Targets, Window
from headrace.hydraulics import HM3_PER_M3S_HOUR
from headrace.network.constant_head import mwh_per_hm3, rate
from headrace.river import River


@dataclass(frozen=True, eq=False)
class EndValues:
    """What a plan gains from what it leaves.

    Attributes
    ----------
    levels, arriving
        For a unit in each store, and of each flow in `Stores.arriving`.
    top_per_mwh
        The highest of these, for a MWh.
    floors
        Levels, or NaN, below which each MWh costs `top_per_mwh`.
    """

    levels: Floats
    arriving: Floats
    top_per_mwh: float
    floors: Floats | None = None


@dataclass(frozen=True, eq=False)
class Stores:
    """The columns of a program that hold water, and what a unit of each could generate.

    Attributes
    ----------
    positions
        Among the problem's stocks.
    mwh_per_unit
        Zero for a basin with no turbine below it.
    scale_mwh_per_unit
        Likewise, but such a basin counts with what its pumps would make of the water.
    arriving
        The entries that bring delayed water to a reservoir, with `arriving_mwh` for a unit of flow.
    """

    names: list[str]
    positions: Ints
    columns: Ints
    initial: Floats
    mwh_per_unit: Floats
    scale_mwh_per_unit: Floats
    arriving: Ints
    arriving_mwh: Floats

    @classmethod
    def of(cls, n: pypsa.Network, program: Program, stocks: Stocks, river: River) -> "Stores":
        scales = mwh_per_hm3(river, {plant.name: rate(plant, river) for plant in river.plants})
        lakes = {
            lake.name: (scale * _has_turbines_below(river, position), scale)
            for position, (lake, scale) in enumerate(zip(river.reservoirs, scales, strict=True))
        }
        stores = stocks.table.query("component != 'Budget'")
        yields = [
            (n.storage_units.efficiency_dispatch[name],) * 2
            if component == "StorageUnit"
            else lakes.get(name, (1.0, 1.0))
            for component, name in zip(stores["component"], stores["name"], strict=True)
        ]
        worth, scale = np.reshape(yields, (-1, 2)).T
        at_bus = {f"{name} water": mwh for name, (mwh, _) in lakes.items()}
        names = program.rows.index.get_level_values("name")
        row_mwh = np.array([at_bus.get(name, 0.0) for name in names]) * program.bus_rows
        entry_mwh = row_mwh[program.entries["row"]] * HM3_PER_M3S_HOUR * program.hours[0]
        arriving = np.flatnonzero((program.entries["lag"] > 0) & (entry_mwh > 0))
        initial = stores["initial"].to_numpy(float)
        return cls(
            list(stores["name"]),
            stores.index.to_numpy(),
            program.levels[stores.index],
            initial,
            worth,
            scale,
            arriving,
            entry_mwh[arriving],
        )

    def worth(self, per_mwh: float) -> EndValues:
        """With one value for every MWh that the water could generate."""
        return EndValues(per_mwh * self.mwh_per_unit, per_mwh * self.arriving_mwh, per_mwh)

    def value_at_end(self, window: Window, values: EndValues, tie_per_mwh: float) -> None:
        """Credit the water that a plan leaves, also on its way to the next lake.

        `tie_per_mwh` is too small to move a bid, but keeps water from being spilled for nothing.
        """
        data = window.data
        data.cost[-1, self.columns] -= tie_per_mwh * (self.mwh_per_unit + self.scale_mwh_per_unit)
        if values.levels.any():
            window.targets.append(self._change_of_level(window, values.levels))
        if values.floors is not None:
            has = np.flatnonzero(~np.isnan(values.floors))
            last, width = (
                np.full(len(has), window.steps - 1),
                np.tile([-np.inf, np.inf], (len(has), 1)),
            )
            price = np.outer(values.top_per_mwh * self.scale_mwh_per_unit[has], [1.0, 0.0])
            window.targets.append(
                Targets(last, self.columns[has], values.floors[has], width, price)
            )
        entries, worth = window.program.entries, values.arriving + tie_per_mwh * self.arriving_mwh
        for entry, value in zip(self.arriving, worth, strict=True):
            lag, column = entries["lag"].iat[entry], entries["column"].iat[entry]
            data.cost[-lag:, column] -= value * data.coefficient[-1, entry]

    def _change_of_level(self, window: Window, value: Floats) -> Targets:
        """Priced from the level at the start, or a full lake's worth would swamp the MIP gap."""
        data, start = window.data, window.history[-1, self.columns]
        below, above = (bound[-1, self.columns] - start for bound in (data.lower, data.upper))
        width = np.column_stack([np.minimum(below, -1e-9), np.maximum(above, 1e-9)])
        last = np.full(len(start), window.steps - 1)
        return Targets(last, self.columns, start, width, np.outer(value, [1, -1]))

    def stored_mwh(self, program: Program, x: Floats) -> Floats:
        """What the water above the lowest levels could generate, at each edge of a step."""
        levels = np.vstack([self.initial, x[:, self.columns]])
        return (levels - program.lower.items(self.columns).min(axis=0)) @ self.mwh_per_unit


def _has_turbines_below(river: River, position: int | None) -> bool:
    if position is None:
        return False
    here = any(plant.powerhouse.turbines for plant in river.plants_at(position))
    return here or _has_turbines_below(river, river.reservoirs[position].downstream)


def with_one_hour_reserve(program: Program, n: pypsa.Network, river: River) -> Program:
    """After each step there is water for one more hour's generation, and room for one's pumping."""
    for name, unit in n.storage_units[n.storage_units.active].iterrows():
        level, turbine, pump = (
            program.column(f"StorageUnit-{attribute}", [name])
            for attribute in ("state_of_charge", "p_dispatch", "p_store")
        )
        drawn, lifted = (
            Term(turbine, -1 / unit.efficiency_dispatch),
            Term(pump, unit.efficiency_store),
        )
        program = _with_reserve(program, "StorageUnit", name, level, [drawn], [lifted])
    for position, lake in enumerate(river.reservoirs):
        if lake.has_storage:
            plants = [plant.name for plant in river.plants_at(position)]
            draws, lifts = (
                [Term(program.column("Link-p", [f"{plant} {machine}"]), hm3) for plant in plants]
                for machine, hm3 in (("turbine", -HM3_PER_M3S_HOUR), ("pump", HM3_PER_M3S_HOUR))
            )
            level = program.column("Store-e", [lake.name])
            program = _with_reserve(program, "Store", lake.name, level, draws, lifts)
    return program


def _with_reserve(
    program: Program, component: str, name: str, level: Ints, drawn: list[Term], lifted: list[Term]
) -> Program:
    lowest, highest = program.lower.items(level), program.upper.items(level)
    program = program.with_rows(f"{component}-reserve", [name], [Term(level), *drawn], lower=lowest)
    return program.with_rows(f"{component}-room", [name], [Term(level), *lifted], upper=highest)
