"""The supply curves and hydro equivalents of a study, on their way into its network."""

from dataclasses import dataclass, field

import pypsa

from headrace.network.assets import Values
from headrace.network.hydro_equivalents import set_equivalents
from headrace.network.supply_curves import add_supply_curves
from headrace.network.system import Listed
from headrace.readers import Inputs
from headrace.study.equivalents import HydroEquivalent, SupplyCurve
from headrace.study.section import Section
from headrace.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Aggregates:
    """By the names of generators and stores.

    Attributes
    ----------
    other_cost
        The part of a generator's cost of a MWh that is neither fuel nor CO2.
    yielding
        Generators whose must-run share gives way where their zone's load could not take it.
    """

    curves: dict[str, SupplyCurve]
    equivalents: dict[str, HydroEquivalent]
    other_cost: dict[str, Values]
    yielding: list[str] = field(default_factory=list)

    @classmethod
    def as_written(
        cls, generators: Listed, storage: Listed, other_cost: dict[str, Values]
    ) -> "Aggregates":
        """With just the keys that the study or its tables give."""
        curves = _written(generators, SupplyCurve)
        equivalents = _written(storage, HydroEquivalent)
        return cls(
            {name: SupplyCurve(**keys) for name, keys in curves.items()},
            {name: HydroEquivalent(**keys) for name, keys in equivalents.items()},
            other_cost,
        )

    def add_to(self, n: pypsa.Network, timeline: Timeline, inputs: Inputs) -> None:
        set_equivalents(n, self.equivalents, timeline, inputs)
        add_supply_curves(n, self.curves, timeline, self.other_cost, self.yielding)


def _written(listed: Listed, section: type[Section]) -> dict[str, dict[str, object]]:
    return {
        name: {key: getattr(item, key) for key in keys}
        for name, item in listed.items.items()
        if (keys := item.model_fields_set & set(section.model_fields))
    }
