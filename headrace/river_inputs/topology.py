"""Where each reservoir and plant sends its water, and the order from the top down."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from headrace.errors import Faults, InputError, suggestion
from headrace.study.river import Plant, Reservoir, Withdrawal


@dataclass(frozen=True)
class Route:
    to: str | None
    travel_time_h: float


@dataclass(frozen=True)
class Topology:
    order: list[str]
    spill: dict[str, Route]  # by reservoir
    tailrace: dict[str, Route]  # by plant

    def position(self, reservoir: str | None) -> int | None:
        return None if reservoir is None else self.order.index(reservoir)

    def above(self, reservoir: str) -> list[str]:
        """The next reservoirs upstream along the riverbed."""
        return [name for name in self.order if self.spill[name].to == reservoir]

    def all_above(self, reservoir: str) -> set[str]:
        return {name for top in self.above(reservoir) for name in (top, *self.all_above(top))}


def trace(
    reservoirs: Mapping[str, Reservoir],
    plants: Mapping[str, Plant],
    withdrawals: Mapping[str, Withdrawal],
) -> Topology:
    """Fill in the routes that the study leaves out, and refuse loops and unknown names."""
    _check_names(reservoirs, plants, withdrawals)
    faults = Faults()
    spill: dict[str, Route] = {}
    tailrace: dict[str, Route] = {}
    for name, reservoir in reservoirs.items():
        own = {key: plant for key, plant in plants.items() if plant.reservoir == name}
        with faults.caught():
            spill[name] = _spill_route(name, reservoir, list(own.values()))
            tailrace |= {key: _tailrace(plant, spill[name]) for key, plant in own.items()}
    faults.raise_any()
    edges = [(name, route.to) for name, route in spill.items()]
    edges += [(plants[name].reservoir, route.to) for name, route in tailrace.items()]
    edges += [(taken.reservoir, taken.to) for taken in withdrawals.values()]
    above = {name: [top for top, bottom in edges if bottom == name] for name in reservoirs}
    try:
        return Topology(list(TopologicalSorter(above).static_order()), spill, tailrace)
    except CycleError as error:
        raise InputError(
            f"reservoirs: water flows in a loop, {' -> '.join(error.args[1])}. Remove one "
            "`downstream` or `to`; a pump needs no route of its own to lift water back."
        ) from None


def _check_names(
    reservoirs: Mapping[str, Reservoir],
    plants: Mapping[str, Plant],
    withdrawals: Mapping[str, Withdrawal],
) -> None:
    faults = Faults()
    for section, parts, keys in (
        ("reservoirs", reservoirs, ["downstream"]),
        ("plants", plants, ["reservoir", "downstream"]),
        ("withdrawals", withdrawals, ["reservoir", "to"]),
    ):
        for name, part in parts.items():
            for key in keys:
                target = getattr(part, key)
                if target is None or target in reservoirs:
                    continue
                cure = suggestion(target, reservoirs)
                if target in plants:
                    cure = f"That is a plant; its reservoir is `{plants[target].reservoir}`."
                faults.add(f"{section}.{name}.{key}: there is no reservoir `{target}`. {cure}")
    faults.raise_any()


def _spill_route(name: str, reservoir: Reservoir, plants: list[Plant]) -> Route:
    to = reservoir.downstream
    if to is None:
        targets = sorted({plant.downstream for plant in plants if plant.downstream is not None})
        if len(targets) > 1:
            raise InputError(
                f"reservoirs.{name}: its plants send water to {' and '.join(targets)}. "
                "Set its `downstream` to say where the spill goes."
            )
        to = targets[0] if targets else None
    if reservoir.travel_time_h is not None:
        return _route(to, reservoir.travel_time_h)
    times = [plant.travel_time_h or 0.0 for plant in plants if plant.downstream in (None, to)]
    return _route(to, max(times, default=0.0))


def _tailrace(plant: Plant, spill: Route) -> Route:
    to = plant.downstream or spill.to
    default = spill.travel_time_h if to == spill.to else 0.0
    hours = default if plant.travel_time_h is None else plant.travel_time_h
    return _route(to, hours)


def _route(to: str | None, travel_time_h: float) -> Route:
    # A table gives the last dam a travel time like any other, and it leads nowhere.
    return Route(to, travel_time_h if to is not None else 0.0)
