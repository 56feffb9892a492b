"""What a run yields: energy, money, and the storage that its pumping needs."""

from dataclasses import dataclass

import numpy as np

from headrace.river import arrivals_m3s
from headrace.river.curve import Array
from headrace.simulation.records import HM3_PER_M3S_DAY, NIGHT
from headrace.simulation.scheme import Run, Scheme


@dataclass(frozen=True, eq=False)
class Appraisal:
    """A run's accounts by water year, and its figures for the whole record."""

    yearly: dict[str, Array]
    figures: dict[str, float]


def appraise(scheme: Scheme, run: Run) -> Appraisal:
    years, prices, hours = scheme.years, scheme.prices, run.system.shift_hours
    plants = run.ledger.plants
    shift_mwh = [plants["mw"][..., shift].sum(axis=1) * hours[shift] for shift in range(3)]
    energy_mwh = shift_mwh[0] + shift_mwh[1] + shift_mwh[2]
    pumping_mwh = plants["pump_mw"].sum(axis=1) * hours[NIGHT]
    firm_mwh = float(energy_mwh.min())
    if run.in_shifts:
        benefit = (prices.by_shift * shift_mwh).sum(axis=0)
    else:
        benefit = firm_mwh * prices.firm + (energy_mwh - firm_mwh) * prices.secondary
    yearly = {
        "energy_gwh": years.sums(energy_mwh) / 1e3,
        "firm_energy_gwh": years.days * firm_mwh / 1e3,
        "secondary_energy_gwh": years.sums(energy_mwh - firm_mwh) / 1e3,
        "pumping_gwh": years.sums(pumping_mwh) / 1e3,
        "benefit": years.sums(benefit),
        "pumping_cost": years.sums(pumping_mwh * prices.pumping),
    }
    yearly["net_benefit"] = yearly["benefit"] - yearly["pumping_cost"]
    figures = {f"{key}_per_year": float(sums.sum()) / years.count for key, sums in yearly.items()}
    factors = years.discount_factors(scheme.study.simulation.discount_rate)
    yearly["present_worth"] = factors * yearly["net_benefit"]
    figures |= {
        "present_worth": float(yearly["present_worth"].sum()),
        "present_worth_of_benefit": float(factors @ yearly["benefit"]),
        "present_worth_of_pumping": float(factors @ yearly["pumping_cost"]),
        "firm_power_mw": firm_mwh / 24,
        "lower_storage_hm3": float(lower_storage_hm3(run).sum()),
    }
    if any(reservoir.end_value for reservoir in scheme.river.reservoirs):
        figures["end_value"] = end_value(scheme, run)
        figures["present_worth_of_end_value"] = float(factors[-1]) * figures["end_value"]
        figures["present_worth"] += figures["present_worth_of_end_value"]
    for shift, name in enumerate(("peak", "daytime", "night")):
        figures[f"{name}_energy_gwh_per_year"] = float(shift_mwh[shift].sum()) / 1e3 / years.count
    return Appraisal(yearly, figures)


def end_value(scheme: Scheme, run: Run) -> float:
    """The worth of the water in the lakes and on its way at the end, less that at the start."""
    system, total = run.system, 0.0
    hours, inlets = np.full(len(system.limits), 24.0), system.river.inlets
    for number, reservoir in enumerate(scheme.river.reservoirs):
        if reservoir.end_value is None:
            continue
        early_m3s = system.limits["inflow_m3s"][:, number] - reservoir.inflow_m3s
        start_hm3 = system.dams["start_hm3"][number] + early_m3s.sum() * HM3_PER_M3S_DAY
        end_hm3 = run.ledger.dams["storage_hm3"][-1, number]
        for _, outlet, share, travel_time_h in inlets[inlets["to"] == number]:
            sent_m3s = run.ledger.sent_m3s[:, outlet].clip(min=0)
            late_m3s = sent_m3s - arrivals_m3s(sent_m3s, hours, travel_time_h)
            end_hm3 += share * late_m3s.sum() * HM3_PER_M3S_DAY
        ends_hm3 = sorted([start_hm3, end_hm3])
        knots = np.union1d(ends_hm3, np.clip(reservoir.end_value.x, *ends_hm3))
        values = reservoir.end_value((knots[:-1] + knots[1:]) / 2)
        total += float(np.sign(end_hm3 - start_hm3) * values @ np.diff(knots))
    return total


def lower_storage_hm3(run: Run) -> Array:
    """By reservoir: the most that is pumped back in a night, which must wait below the dam."""
    return run.ledger.dams["pump_m3s"].max(axis=0) * HM3_PER_M3S_DAY


def reregulating_storage_hm3(run: Run) -> Array:
    """By reservoir: the storage below the dam that also keeps the river steady all night."""
    dams = run.ledger.dams
    drawn_m3s = dams["turbine_m3s"] - dams["pump_m3s"] - dams["night_release_m3s"]
    most_hm3 = drawn_m3s.max(axis=0) * HM3_PER_M3S_DAY * run.system.shift_hours[NIGHT] / 24
    return np.where(run.system.dams["in_shifts"], np.maximum(most_hm3, 0), 0.0)


def shortage_m3s(run: Run) -> Array:
    """By day and reservoir: how far the release fell short of its target."""
    dams = run.ledger.dams
    net_m3s = dams["turbine_m3s"] - dams["pump_m3s"]
    # Spill is no use to a target for the turbines, but it is to one for the whole release.
    by_any_outlet = (run.system.dams["turbine_m3s"] == 0) | np.isfinite(
        run.system.limits["max_turbine_m3s"][0]
    )
    short = dams["target_m3s"] - net_m3s - dams["spill_m3s"] * by_any_outlet
    return np.where(short > 1e-6 * dams["target_m3s"] + 1e-9, short, 0.0)
