"""The cost of the limits and demands that a run of months misses."""

from headrace.river.physics.compiled import compiled, inlined
from headrace.river.physics.step import withdrawal_outlet
from headrace.rule_curves.monthly.records import Array, Cascade, Flows

# A search in finite steps would accept a tiny breach for a step's gain, so under guidance each
# breach counts this many roundings more.
_TOLL = 1e4


@compiled
def breach_cost(
    cascade: Cascade,
    flows: Flows,
    exact: bool,
    end_floor: Array,
    rounding: Array,
    per_hm3: tuple[float, float, float, float],
    per_hm3_supplied: Array,
) -> float:
    """`per_hm3` is for storage, environmental flow, release and the storage at the end."""
    storage = environment = release = end = supply = 0.0
    toll = 0.0 if exact else _TOLL
    for t in range(len(cascade.hours)):
        for r in range(len(rounding)):
            limit, cell, free = cascade.limits[t, r], flows.balance[t, r], rounding[r]
            floor = cell.target if exact else limit.lowest
            storage += _breach(floor - cell.end + cell.unmet_loss, free, toll)
            environment += _breach(limit.environment - cell.environment, free, toll)
            release += _breach(cell.release - limit.most, free, toll)
            release += _breach(cell.spill - limit.most_spill, free, toll)
            release += _breach(cell.end - limit.flood_limit, free, toll)
            if limit.least:
                release += _breach(limit.least - cell.release, free, toll)
        for d in range(len(cascade.intakes)):
            short = cascade.must_supply[t, d] - flows.sent[t, withdrawal_outlet(cascade.river, d)]
            free = rounding[cascade.intakes[d].reservoir]
            supply += per_hm3_supplied[d] * _breach(short, free, toll)
    for r in range(len(rounding)):
        end += _breach(end_floor[r] - flows.balance[-1, r].end, rounding[r], toll)
    limits = storage * per_hm3[0] + environment * per_hm3[1] + release * per_hm3[2]
    return limits + end * per_hm3[3] + supply


@inlined
def _breach(short: float, rounding: float, toll: float) -> float:
    return short + (toll - 1) * rounding if short > rounding else 0.0
