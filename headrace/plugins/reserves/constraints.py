"""The columns and rows of a network's reserves, and their results.

A provider with generation g and pumping u holds r of each product:

    g - u + sum of upward r    <= capacity
    g - u - sum of downward r  >= least output - pump capacity
    sum of r over products that respond within T  <= ramp T, in each direction
    sum of upward r sustain_h  <= energy that the level at the step's end can give

For a spinning product, capacity and least output are those of the running units.
"""

import logging
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.horizon import Plugin
from headrace.horizon.formulation.stocks import floor_price_per_mwh
from headrace.horizon.program import Program
from headrace.plugins.reserves.expressions import Linear, Rows, by_step
from headrace.plugins.reserves.products import MISSING, PRICE, Holder, Product, products_of
from headrace.plugins.reserves.providers import Unit, check_providers, plant_links, unit_of
from headrace.plugins.river.columns import CAPACITY

logger = logging.getLogger(__name__)

HELD, SHORTFALL, REQUIREMENT = "Reserve-held", "Reserve-shortfall", "Reserve-requirement"
RUNNING, PUMPING = "Reserve-running", "Reserve-pumping"
NOTABLE_MW = 1e-4
_SHORTFALL_MARKUP = 1.1  # over the price of a missed level, which is 0.9 of lost load's at most
_HOLDING_TIE_BREAK = 1e-5  # so that nothing is held for nothing


@dataclass(frozen=True)
class _Offer:
    """What one provider holds of one product."""

    product: Product
    holder: Holder
    held: Linear


def reserves_of(n: pypsa.Network) -> "Reserves | None":
    """The plugin for a network's reserves, if it has any."""
    return Reserves(n, products) if (products := products_of(n)) else None


def held_names(product: Product) -> list[str]:
    """The names of a product's `HELD` columns, one for each provider."""
    return [f"{product.name}: {provider}" for provider in product.providers]


class Reserves(Plugin):
    """Adds the reserves to each window, so that they are optimised together with energy."""

    name = "reserves"

    def __init__(self, n: pypsa.Network, products: list[Product]) -> None:
        for product in products:
            check_providers(n, product, f"Reserve `{product.name}`")
        self._n, self.products = n, products
        self._weights = n.snapshot_weightings["objective"].to_numpy(float)

    def extend(self, program: Program) -> Program:
        holders = {name: h for product in self.products for name, h in product.providers.items()}
        plants = [name for name, holder in holders.items() if holder.kind == "Plant"]
        if links := [link for plant in plants for link in plant_links(self._n, plant)]:
            program = program.with_columns(CAPACITY, links, upper=0.0)
        units = {name: unit_of(self._n, program, name, holder) for name, holder in holders.items()}
        offers: dict[str, list[_Offer]] = defaultdict(list)
        for product in self.products:
            program = self._with_product(program, product, units)
            columns = program.column(HELD, held_names(product))
            for (name, holder), column in zip(product.providers.items(), columns, strict=True):
                offers[name].append(_Offer(product, holder, Linear.sum_of([column])))
        rows, needed, levels = Rows(), defaultdict[str, Linear](Linear), {}
        for name, unit in units.items():
            if unit is None:
                continue
            program, unit = _with_running_units(program, rows, name, unit, offers[name])
            _limit_headroom(rows, name, unit, offers[name])
            _limit_response(rows, name, unit, offers[name])
            for offer in offers[name]:
                if unit.water and offer.product.acts("up") and offer.product.sustain_h:
                    per_mw = offer.product.sustain_h * unit.water.per_mwh
                    needed[unit.water.name] += offer.held * per_mw
                    levels[unit.water.name] = unit.water.level
        for store, level in levels.items():
            rows.at_most("Reserve-water", store, needed[store], level)
        return rows.added_to(program)

    def _with_product(
        self, program: Program, product: Product, units: dict[str, Unit | None]
    ) -> Program:
        names, given = held_names(product), product.given(self._n)
        most_mw = [
            0.0 if units[name] is None else np.inf if holder.max_mw is None else holder.max_mw
            for name, holder in product.providers.items()
        ]
        if product.is_priced:
            cost = by_step([-given * self._weights])
            return program.with_columns(
                HELD, names, 0.0, most_mw, cost, tie_break=_HOLDING_TIE_BREAK
            )
        cost_per_mwh = product.shortfall_cost or _SHORTFALL_MARKUP * floor_price_per_mwh(self._n)
        program = program.with_columns(HELD, names, 0.0, most_mw).with_columns(
            SHORTFALL, [product.name], cost=by_step([cost_per_mwh * self._weights])
        )
        columns = [*program.column(HELD, names), *program.column(SHORTFALL, [product.name])]
        rows = Rows()
        rows.at_most(REQUIREMENT, product.name, Linear.sum_of(columns), Linear(constant=given))
        return rows.added_to(program, as_equalities=True)

    def write_results(self, n: pypsa.Network, program: Program, x: Floats, duals: Floats) -> None:
        """What each provider holds, and each product's price and shortfall."""
        prices, missing = {}, {}
        for product in self.products:
            held = x[:, program.column(HELD, held_names(product))].clip(min=0)
            by_component: dict[str, dict[str, Floats]] = defaultdict(dict)
            for holder, mw in zip(product.providers.values(), held.T, strict=True):
                by_component[holder.component][holder.asset] = mw
            for component, series in by_component.items():
                _write(n, component, product.held_attribute, series)
            if product.is_priced:
                prices[product.carrier] = product.given(n)
                continue
            row = program.row(REQUIREMENT, [product.name])[0]
            prices[product.carrier] = (duals[:, row] / self._weights).clip(min=0)
            short = missing[product.carrier] = x[:, program.column(SHORTFALL, [product.name])[0]]
            if text := shortfall_warning(product.name, pd.Series(short, n.snapshots)):
                logger.warning(text)
        _write(n, "Carrier", PRICE, prices)
        _write(n, "Carrier", MISSING, missing)


def shortfall_warning(name: str, missing_mw: pd.Series) -> str | None:
    """What a user must know of a requirement that was not met; None if it was."""
    if not (short := missing_mw > NOTABLE_MW).any():
        return None
    return (
        f"The reserve `{name}` falls short of its requirement in {short.sum()} of {len(short)} "
        f"steps, by up to {missing_mw.max():,.4g} MW, first at {short.idxmax()}. The cost includes "
        "that at `shortfall_cost`."
    )


def _write(n: pypsa.Network, component: str, attribute: str, series: dict[str, Floats]) -> None:
    table = pd.DataFrame(series, index=n.snapshots, dtype=float)
    n.c[component].dynamic[attribute] = table.rename_axis(columns="name")


def _total(offers: Iterable[_Offer]) -> Linear:
    return sum((offer.held for offer in offers), Linear())


def _with_running_units(
    program: Program, rows: Rows, name: str, unit: Unit, offers: list[_Offer]
) -> tuple[Program, Unit]:
    """Give a provider the on/off decisions that its spinning products need, if it has none."""
    generator, pump = unit.generator, unit.pump
    spinning = [offer for offer in offers if offer.product.spinning]
    given = [offer.holder.min_mw for offer in offers if offer.holder.min_mw is not None]
    has_state = generator.running is not None or np.min(unit.must_run_mw) > 0
    if has_state or not (spinning or given):
        return program, unit
    least_mw = max([*given, float(generator.unit_min_mw)])
    size_mw = np.max(generator.unit_mw) or np.inf
    generator = replace(generator, unit_min_mw=least_mw)
    pump = replace(pump, unit_min_mw=pump.unit_min_mw or pump.unit_mw * min(least_mw / size_mw, 1))
    switched = []
    for family, machine in ((RUNNING, generator), (PUMPING, pump)):
        running = Linear()
        if np.any(machine.unit_mw):
            program = program.with_columns(family, [name], upper=machine.units, integer=True)
            running = Linear.sum_of(program.column(family, [name]))
            rows.at_most(f"{family}-most", name, machine.power, running * machine.unit_mw)
            rows.at_most(f"{family}-least", name, running * machine.unit_min_mw, machine.power)
        switched.append(replace(machine, running=running))
    generator, pump = switched
    if generator.running and pump.running and pump.running.factors:
        shares = generator.running * (1 / generator.units) + pump.running * (1 / pump.units)
        rows.at_most("Reserve-one_mode", name, shares, Linear(constant=1.0))
    return program, replace(unit, generator=generator, pump=pump)


def _must_run(offer: _Offer) -> bool:
    spinning = offer.product.spinning
    return offer.holder.kind in ("Generator", "Link") if spinning is None else spinning


def _limit_headroom(rows: Rows, name: str, unit: Unit, offers: list[_Offer]) -> None:
    generator, pump = unit.generator, unit.pump
    output = generator.power - pump.power
    if up := [offer for offer in offers if offer.product.acts("up")]:
        spinning = [] if generator.running is None else list(filter(_must_run, up))
        if len(spinning) < len(up) or generator.capacity.factors:  # else the next row implies it
            rows.at_most("Reserve-up", name, output + _total(up), generator.capacity)
        if generator.running is not None and spinning:
            ceiling = generator.running * generator.unit_mw
            rows.at_most("Reserve-spinning_up", name, output + _total(spinning), ceiling)
    if down := [offer for offer in offers if offer.product.acts("down")]:
        least = Linear(constant=unit.must_run_mw)
        if generator.running is not None:
            least = generator.running * generator.unit_min_mw
        rows.at_most("Reserve-down", name, least - pump.capacity, output - _total(down))
        if pump.running is not None and (spinning := list(filter(_must_run, down))):
            floor = least - pump.running * pump.unit_mw
            rows.at_most("Reserve-spinning_down", name, floor, output - _total(spinning))


def _limit_response(rows: Rows, name: str, unit: Unit, offers: list[_Offer]) -> None:
    """Faster products use the same ramp, so they count against the slower ones."""
    generator = unit.generator
    for direction in ("up", "down"):
        timed = [
            (offer, minutes)
            for offer in offers
            if offer.product.acts(direction) and (minutes := offer.product.response_min)
        ]
        for offer, minutes in timed:
            given = offer.holder.ramp_mw_per_min
            ramp = unit.ramp_mw_per_min.get(direction) if given is None else given
            if ramp is None:
                continue
            sharing = [other for other, within in timed if within <= minutes]
            reach = Linear(constant=ramp * minutes)
            span_mw = generator.unit_mw * generator.units - unit.must_run_mw
            only_turbines = generator.running is not None and not np.any(unit.pump.unit_mw)
            if generator.running and only_turbines and all(map(_must_run, sharing)):
                reach = generator.running * (ramp * minutes / generator.units)
                span_mw = span_mw - generator.unit_min_mw * generator.units
            if not np.any(unit.pump.unit_mw) and np.all(ramp * minutes >= span_mw):
                continue  # the headroom binds first
            label = f"{offer.product.name}: {name}"
            rows.at_most(f"Reserve-response_{direction}", label, _total(sharing), reach)
