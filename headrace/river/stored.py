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
from headrace.river.curve import Curve
from headrace.river.lake import Lake
from headrace.river.powerhouse import Powerhouse
from headrace.river.soft_limits import BOUNDS
from headrace.river.spillway import Spillway

META_KEY = "headrace_hydraulics"
FORMAT = 2
# Format 1 is the same without these keys, and is written where a river has no use for them.
_SINCE_FORMAT_2 = frozenset(
    {"limits", "commitment", "end_value", "mode_change_pause_h", "has_tailwater_series", "timezone"}
    | {"spillway", "soft_costs"}
)

# Carriers. Water flows are in m³/s, and stores hold hm³.
WATER, TURBINE, PUMP = "water", "hydro turbine", "hydro pump"

# Series on a plant's links. The last three are for each group of units, or each band, from 1.
TAILWATER_RISE, UNITS_OUT = "tailwater_rise_m", "units_out_{}"
UNITS_RUNNING, UNITS_FLOW = "units_running_{}", "units_flow_m3s_{}"
# A soft limit is a series on the lake's Store, or on its link `release`.
SOFT_LIMIT = "soft_{}"
# The `power_mw` or `flow_m3s` at which a plant's link is held. It is `FREE` in the other steps.
FIXED, FREE = "fixed_{}", -1.0


def soft_holder(reservoir: str, key: str) -> tuple[str, str]:
    """The component and the name that bear a soft limit."""
    return ("Store", reservoir) if BOUNDS[key].of == "storage" else ("Link", f"{reservoir} release")


@dataclass(frozen=True)
class Dam:
    """A reservoir. Its Store, if it has room, bears its name."""

    lake: Lake
    reference_hm3: float  # the storage of the constant-head approximation
    full_hm3: float = 0.0
    end_floor_hm3: float | None = None  # in the last `e_min_pu`, so that plain PyPSA keeps it too
    last_min_hm3: float = 0.0  # the limit that this floor hides
    end_value: Curve | None = None  # of one more hm³, against the storage
    spillway: Spillway | None = None
    soft_costs: dict[str, float | None] | None = None  # of each of its soft limits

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
    mode_change_pause_h: float | None = None
    has_tailwater_series: bool | None = None

    @property
    def has_single_units(self) -> bool:
        """Whether a schedule must decide how many units run, and not only the plant's flow."""
        groups = (*self.powerhouse.turbines, *self.powerhouse.pumps)
        return bool(self.mode_change_pause_h or any(u.limits or u.commitment for u in groups))


@dataclass(frozen=True)
class Hydraulics:
    """All rivers of a network, by name."""

    dams: dict[str, Dam] = field(default_factory=dict)
    stations: dict[str, Station] = field(default_factory=dict)
    withdrawals: dict[str, str] = field(default_factory=dict)  # to the reservoir of each
    timezone: str | None = None  # in which the starts of a day are counted

    def __or__(self, other: "Hydraulics") -> "Hydraulics":
        return Hydraulics(
            self.dams | other.dams,
            self.stations | other.stations,
            self.withdrawals | other.withdrawals,
            other.timezone or self.timezone,
        )

    def as_meta(self) -> dict[str, Any]:
        """Strict JSON, in which a missing cap is the text "Infinity"."""
        newer: list[str] = []
        parts = _without_unused(_ADAPTER.dump_python(self), newer)
        text = json.dumps({"format": FORMAT if newer else 1, **parts})
        return {META_KEY: json.loads(text, parse_constant=str)}

    @classmethod
    def from_meta(cls, meta: Mapping[str, Any]) -> "Hydraulics":
        stored = meta.get(META_KEY, {"format": FORMAT})
        if not isinstance(stored, dict) or stored.get("format") not in (1, FORMAT):
            raise InputError(
                f"The network's `meta[{META_KEY!r}]` is not of format 1 or {FORMAT}. "
                "Upgrade Headrace, or add the river again."
            )
        try:
            return _ADAPTER.validate_python(stored)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"]))
            raise InputError(
                f"The network's `meta[{META_KEY!r}]` is damaged at `{place}`. Add the river again."
            ) from None


def _without_unused(value: Any, newer: list[str], are_names: bool = False) -> Any:
    """Drops the keys of format 2 that are None, and lists in `newer` what needs that format."""
    if isinstance(value, tuple | list):
        return [_without_unused(item, newer) for item in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for key, item in value.items():
        if not are_names and (key in _SINCE_FORMAT_2 or key == "net_head_m"):
            if item is None:
                continue
            newer.append(key)
        by_name = not are_names and key in ("dams", "stations", "withdrawals")
        kept[key] = _without_unused(item, newer, by_name)
    return kept


_ADAPTER = TypeAdapter(Hydraulics)
