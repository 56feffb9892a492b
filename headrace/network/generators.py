"""Generators: their availability, their cost and their commitment."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from headrace.errors import Faults, InputError, suggestion
from headrace.network.assets import Values, add_assets, require_within, values_of
from headrace.network.system import Listed, file_name
from headrace.network.zones import require_zone
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.power import Generator, System
from headrace.study.schema import Study
from headrace.timeline import Timeline

_SHARE_CURE = "Availability is a share from 0 to 1; `scale: 0.01` converts per cent."


def add_generators(
    n: pypsa.Network,
    study: Study,
    listed: Listed,
    timeline: Timeline,
    inputs: Inputs,
    faults: Faults,
) -> dict[str, Values]:
    """A PyPSA generator for each row of the fleet and each generator listed by hand.

    Its cost of a MWh is marginal_cost + fuel_price / efficiency + co2_price co2_t_per_mwh.

    Parameters
    ----------
    listed
        The rows and the generators.
    faults
        Gathers what is wrong. A generator at fault is left out.

    Returns
    -------
    For each generator that pays for fuel, the part of its cost that is neither fuel nor CO2.
    """
    system = study.system or System()
    price_unit = f"{study.currency}/MWh"
    profiles = _profiles(system, listed, timeline, inputs, faults)
    fuel_prices: dict[str, Values] = dict.fromkeys(system.fuel_price, 0.0)
    co2_price: Values = 0.0
    for fuel, spec in system.fuel_price.items():
        with faults.caught():
            where = f"system.fuel_price.{fuel}"
            fuel_prices[fuel] = values_of(spec, timeline, inputs, where, price_unit)
    with faults.caught():
        co2_price = values_of(system.co2_price, timeline, inputs, "system.co2_price", None)

    generators, other_cost = {}, {}
    for name, unit in listed.items.items():
        place = listed.places[name]
        with faults.caught():
            require_zone(n, unit.zone, place)
            where = f"{place}.availability_pu"
            available = values_of(unit.availability_pu, timeline, inputs, where, "pu")
            require_within(available, timeline, where, _SHARE_CURE, highest=1)
            available = available * _profile_of(unit, place, profiles, system)
            cost = values_of(
                unit.marginal_cost, timeline, inputs, f"{place}.marginal_cost", price_unit
            )
            if unit.fuel_price is None:
                fuel_price = _fuel_price_of(unit, place, fuel_prices)
            else:
                where = f"{place}.fuel_price"
                fuel_price = values_of(unit.fuel_price, timeline, inputs, where, price_unit)
            if np.any(fuel_price):
                other_cost[name] = cost
            cost = cost + fuel_price / unit.efficiency
            generators[name] = {
                "bus": unit.zone,
                "carrier": unit.fuel or unit.technology or "other",
                "p_nom": unit.capacity_mw,
                "p_max_pu": available,
                "efficiency": unit.efficiency,
                "marginal_cost": cost + co2_price * unit.co2_t_per_mwh,
                "co2_t_per_mwh": unit.co2_t_per_mwh,
            }
            if is_clustered(unit, system, name in listed.from_table):
                generators[name] |= _commitment(unit, available, timeline)
            elif unit.ramp_pu_per_h is not None:
                ramp = np.minimum(unit.ramp_pu_per_h * timeline.hours, 1)
                generators[name] |= {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
    with faults.caught():
        add_assets(n, "Generator", generators)
    _note_commitment(listed, system, inputs)
    return other_cost


def is_clustered(unit: Generator, system: System, from_table: bool) -> bool:
    """Whether whole units go on and off. Without a limit or a cost, that would change nothing."""
    setting = unit.commitment or system.commitment or ("none" if from_table else "clustered")
    return setting == "clustered" and _minds_commitment(unit)


def _minds_commitment(unit: Generator) -> bool:
    limits = (unit.min_load_pu, unit.min_up_h, unit.min_down_h, unit.start_up_cost_per_mw)
    return any(limits) and unit.capacity_mw > 0


def _commitment(unit: Generator, available: Values, timeline: Timeline) -> dict[str, Any]:
    """PyPSA's modular commitment, in which `status` counts the units that are on."""
    unit_mw = unit.capacity_mw / unit.units
    step_h = float(timeline.hours.min())
    up_steps, down_steps = (math.ceil(h / step_h - 1e-9) for h in (unit.min_up_h, unit.min_down_h))
    # Nothing is known of the time before the period, so the first step's state is free.
    start_up_cost = np.full(len(timeline), unit.start_up_cost_per_mw * unit_mw)
    start_up_cost[0] = 0
    attributes = {
        "committable": True,
        "p_nom_mod": unit_mw if unit.units > 1 else 0.0,
        "p_min_pu": np.minimum(unit.min_load_pu, available),
        "start_up_cost": start_up_cost,
        "min_up_time": up_steps,
        "up_time_before": max(up_steps, 1),
        # PyPSA 1.4 lets only one module run where a modular asset has a `min_down_time`.
        "min_down_time": down_steps if unit.units == 1 else 0,
        "unit_min_down_time": down_steps if unit.units > 1 else 0,
    }
    if unit.ramp_pu_per_h is not None:
        # PyPSA multiplies these limits by `status` and by the capacity of all units.
        ramp = min(unit.ramp_pu_per_h * step_h, 1) / unit.units
        switch = max(ramp, unit.min_load_pu / unit.units)
        attributes |= {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
        attributes |= {"ramp_limit_start_up": switch, "ramp_limit_shut_down": switch}
    return attributes


def _profiles(
    system: System, listed: Listed, timeline: Timeline, inputs: Inputs, faults: Faults
) -> dict[str, pd.DataFrame]:
    """The availability of each technology in the zones that have it."""
    profiles = {}
    for technology, spec in system.availability_pu.items():
        where = f"system.availability_pu.{technology}"
        units = listed.items.values()
        zones = list(dict.fromkeys(unit.zone for unit in units if unit.technology == technology))
        if not zones:
            continue
        with faults.caught():
            table = inputs.frame(spec, timeline, where=where, unit="pu", columns=zones)
            for zone, shares in table.items():
                place = f"{file_name(spec)}, column {zone}"
                require_within(shares.to_numpy(), timeline, place, _SHARE_CURE, highest=1)
            profiles[technology] = table
    return profiles


def _profile_of(
    unit: Generator, place: str, profiles: dict[str, pd.DataFrame], system: System
) -> Values:
    if unit.technology is None or unit.technology not in profiles:
        return 1.0
    if unit.zone in profiles[unit.technology]:
        return profiles[unit.technology][unit.zone].to_numpy()
    if unit.capacity_mw == 0 or not isinstance(unit.availability_pu, float):
        return 1.0
    raise InputError(
        f"{file_name(system.availability_pu[unit.technology])}: no column `{unit.zone}`, which "
        f"the {unit.technology} of {place} needs. Add the column, or remove that generator."
    )


def _fuel_price_of(unit: Generator, place: str, fuel_prices: dict[str, Values]) -> Values:
    if unit.fuel in fuel_prices:
        return fuel_prices[unit.fuel]
    if unit.fuel is None or "marginal_cost" in unit.model_fields_set:
        return 0.0
    hint = suggestion(unit.fuel, fuel_prices)
    raise InputError(
        f"{place}: the fuel `{unit.fuel}` has no price. Add it to `system.fuel_price`, with 0 if "
        f"it is free.{f' {hint}' if hint.startswith('Did') else ''}"
    )


def _note_commitment(listed: Listed, system: System, inputs: Inputs) -> None:
    minding = {name: unit for name, unit in listed.items.items() if _minds_commitment(unit)}
    free = [
        name
        for name, unit in minding.items()
        if not is_clustered(unit, system, name in listed.from_table)
    ]
    if free:
        text = (
            f"Minimum loads, minimum times and start-up costs of {len(free)} generator(s) are not "
            "applied. `commitment: clustered` applies them."
        )
        inputs.notes.append(Note("assumption", text))
    if len(free) < len(minding):
        text = "Units may be on in the first step without a start-up cost."
        inputs.notes.append(Note("assumption", text))
