"""The hydraulics as a PyPSA network keeps them, in `n.meta`, and the names of their components.

Only what does not change in time is kept here. Inflows and limits are the components' own, so a
user may edit them, or cut the snapshots, as for any other component.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter, ValidationError

from headrace.errors import InputError
from headrace.river.lake import Lake
from headrace.river.powerhouse import Powerhouse

META_KEY = "headrace_hydraulics"
FORMAT = 1

# Carriers. Water flows are in m³/s, and stores hold hm³.
WATER, TURBINE, PUMP = "water", "hydro turbine", "hydro pump"


@dataclass(frozen=True)
class Dam:
    """A reservoir. Its Store, if it has room, bears its name."""

    lake: Lake
    reference_hm3: float  # the storage of the constant-head approximation
    full_hm3: float = 0.0
    end_floor_hm3: float | None = None  # in the last `e_min_pu`, so that plain PyPSA keeps it too
    last_min_hm3: float = 0.0  # the limit that this floor hides

    @property
    def evaporating_hm3(self) -> float:
        """The storage at whose area the network states the evaporation, and which has an area."""
        return self.reference_hm3 if self.lake.area_km2(self.reference_hm3) > 0 else self.full_hm3


@dataclass(frozen=True)
class Station:
    """A plant. The `p_nom` of its links are their greatest flows at the reference head."""

    powerhouse: Powerhouse
    reservoir: str
    below: str | None
    on_river: bool
    reference_turbine_m3s: float
    reference_pump_m3s: float


@dataclass(frozen=True)
class Hydraulics:
    """All rivers of a network, by name."""

    dams: dict[str, Dam] = field(default_factory=dict)
    stations: dict[str, Station] = field(default_factory=dict)
    withdrawals: dict[str, str] = field(default_factory=dict)  # to the reservoir of each

    def __or__(self, other: "Hydraulics") -> "Hydraulics":
        return Hydraulics(
            self.dams | other.dams,
            self.stations | other.stations,
            self.withdrawals | other.withdrawals,
        )

    def as_meta(self) -> dict[str, Any]:
        """Strict JSON, in which a missing cap is the text "Infinity"."""
        text = json.dumps({"format": FORMAT, **_ADAPTER.dump_python(self)})
        return {META_KEY: json.loads(text, parse_constant=str)}

    @classmethod
    def from_meta(cls, meta: Mapping[str, Any]) -> "Hydraulics":
        stored = meta.get(META_KEY, {"format": FORMAT})
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise InputError(
                f"The network's `meta[{META_KEY!r}]` is not of format {FORMAT}. "
                "Upgrade Headrace, or add the river again."
            )
        try:
            return _ADAPTER.validate_python(stored)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"]))
            raise InputError(
                f"The network's `meta[{META_KEY!r}]` is damaged at `{place}`. Add the river again."
            ) from None


_ADAPTER = TypeAdapter(Hydraulics)
