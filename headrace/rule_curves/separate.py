"""A cascade run plant by plant: each dam, from the top, makes the most of what reaches it."""

from dataclasses import replace

import numpy as np

from headrace.river import Curve, arrivals_m3s
from headrace.river.description import Plant, River
from headrace.rule_curves.fitting import fit
from headrace.rule_curves.monthly.records import Array, Orders
from headrace.rule_curves.problem import Problem
from headrace.rule_curves.replay import Replay, replay
from headrace.study.rule_curves import Policy


def fit_plant_by_plant(problem: Problem, policy: Policy) -> Replay:
    """Each dam's own best orders, replayed on the whole river."""
    cascade, river, hours = problem.cascade, problem.river, problem.river.hours
    inflow = cascade.limits["inflow"] + cascade.limits["in_transit"]
    dams = range(len(river.reservoirs))
    sources = [*dams, *cascade.stations["reservoir"], *cascade.intakes["reservoir"]]
    parts = []
    for dam in dams:
        parts.append(own := fit(_alone(problem, dam, inflow[:, dam]), policy))
        ways = [way for way, source in zip(river.outlets, sources, strict=True) if source == dam]
        for (to, share, travel_time_h), sent in zip(ways, own.flows.sent.T, strict=True):
            if to is not None:
                arrived = arrivals_m3s(sent.clip(min=0) / hours, hours, travel_time_h) * hours
                inflow[:, to] += share * arrived + sent.clip(max=0)
    joined = {
        field: np.concatenate([getattr(part.orders, field) for part in parts], axis=-1)
        for field in Orders._fields
        if field != "exact"
    }
    by_dam = np.argsort(cascade.intakes["reservoir"], kind="stable")
    joined["supply"] = np.ascontiguousarray(joined["supply"][:, np.argsort(by_dam)])
    orders = Orders(exact=parts[0].orders.exact, **joined)
    return replay(problem, orders, np.concatenate([part.sizes for part in parts]))


def _alone(problem: Problem, dam: int, inflow_hm3: Array) -> Problem:
    river, own = problem.river, problem.cascade.stations["reservoir"] == dam
    inflow_m3s = inflow_hm3 / problem.volume[:, 0]
    reservoir = replace(river.reservoirs[dam], downstream=None, inflow_m3s=inflow_m3s)
    plants = tuple(_cut_loose(problem, plant) for plant in river.plants_at(dam))
    withdrawals = tuple(replace(taken, reservoir=0, to=None) for taken in river.withdrawals_at(dam))
    return replace(
        problem,
        river=River(river.hours, (reservoir,), plants, withdrawals),
        ladders=problem.ladders[own],
        yearly_cost_per_mw=problem.yearly_cost_per_mw[own],
        cycle_m3s=problem.cycle_m3s[own],
        pumps_for_good=all(plant.downstream is None for plant in river.plants_at(dam)),
    )


def _cut_loose(problem: Problem, plant: Plant) -> Plant:
    """It plans as if the lake below were full."""
    house = plant.powerhouse
    if house.tailwater is None and plant.downstream is not None:
        full_m = problem.river.reservoirs[plant.downstream].full_level_m
        house = replace(house, tailwater=Curve.constant(full_m))
    return replace(plant, powerhouse=house, reservoir=0, downstream=None)
