"""The limits of a river that PyPSA does not know: spillways, soft limits and fixed hours.

They are linear, so every pass has them. A soft limit is a row with a column for its breach.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from headrace.arrays import Floats
from headrace.horizon import Plugin
from headrace.horizon.formulation.conditions import dynamic_extra
from headrace.horizon.formulation.stocks import floor_price_per_mwh, shedding_generators
from headrace.horizon.program import Program, Term
from headrace.horizon.windows.window import Window
from headrace.notes import Note
from headrace.plugins.river.columns import HELD, power_terms
from headrace.plugins.river.spillways import with_spillway
from headrace.river import HM3_PER_M3S_HOUR
from headrace.river.soft_limits import BOUNDS
from headrace.river.stored import FIXED, FREE, SOFT_LIMIT, TURBINE, Hydraulics, soft_holder

BREACH = "Hydro-breach"
SPILLWAY_ERROR = "spillway_error_m3s"
_MARKUP = 10  # on all that the water could earn, where a limit has no cost of its own
_RAMP_HOURS = 24  # for which a faster ramp could gain its flow
_NO_BREACH = 1e-6
# A plant that is fixed at full load must still have a schedule while its heads are only guessed.
_LEEWAY_PU, _NOTED_MISS = 0.02, 1e-3
_FIXED_MARKUP = 100  # on that of a soft limit


def river_limits(n: pypsa.Network) -> "RiverLimits | None":
    """The plugin, if a river of the network has such limits."""
    hydraulics = Hydraulics.from_meta(n.meta)
    has_any = any(dam.spillway or dam.soft_costs for dam in hydraulics.dams.values())
    limits = RiverLimits(n, hydraulics)
    return limits if has_any or limits.fixed else None


class RiverLimits(Plugin):
    """`headrace.plugins.river.spillways` makes the spillways' rows exact in the last pass."""

    name = "limits of a river"

    def __init__(self, n: pypsa.Network, hydraulics: Hydraulics) -> None:
        self._n, self._dams = n, hydraulics.dams
        self.fixed = {
            (str(link), key): held.to_numpy()[:, None]
            for key in (HELD if hydraulics.stations else ())
            for link, held in dynamic_extra(n, "Link", FIXED.format(key)).items()
        }

    def extend(self, program: Program) -> Program:
        for name, dam in self._dams.items():
            if dam.spillway is not None:
                program = with_spillway(program, name, dam.spillway)
            for key, cost in (dam.soft_costs or {}).items():
                program = self._with_soft_limit(program, name, key, cost)
        for (link, key), held in self.fixed.items():
            program = self._with_fixed_steps(program, link, key, held)
        return program

    def _with_fixed_steps(self, program: Program, link: str, key: str, held: Floats) -> Program:
        """The bounds are those of a column, since a coarse step takes their mean."""
        terms = [Term(program.column("Link-p", [link]))]
        per_hour = self._last_resort("release") * HM3_PER_M3S_HOUR
        if key == "power_mw":
            terms = power_terms(program, link, -1.0 if link.endswith(" pump") else 1.0)
            per_hour /= min(self._turbines_mw_per_m3s or 1.0, 1.0)
        least, most, name = (
            held.clip(min=0),
            np.where(held == FREE, np.inf, held),
            [f"{link} {key}"],
        )
        program = program.with_columns(HELD[key], [link], least, most)
        price = _FIXED_MARKUP * per_hour * program.hours[:, None]
        program = program.with_columns(BREACH, name, 0.0, _LEEWAY_PU * least, price, steering=True)
        terms += [Term(program.column(HELD[key], [link]), -1.0), Term(program.column(BREACH, name))]
        return program.with_rows(HELD[key], [link], terms, 0.0, 0.0)

    @property
    def _turbines_mw_per_m3s(self) -> float:
        links = self._n.links
        return float(links.loc[links["carrier"] == TURBINE, "efficiency"].sum())

    def _with_soft_limit(
        self, program: Program, reservoir: str, key: str, cost: float | None
    ) -> Program:
        bound, (component, holder), n = BOUNDS[key], soft_holder(reservoir, key), self._n
        limited = program.column("Store-e" if component == "Store" else "Link-p", [holder])
        limits = dynamic_extra(n, component, SOFT_LIMIT.format(key))
        limit = limits.reindex(columns=[holder], fill_value=0.0).to_numpy()
        hours, name = program.hours[:, None], [f"{reservoir} {key}"]
        ceiling, terms = bound.ceiling(limit, hours), [Term(limited, bound.sign)]
        if bound.of == "ramp":
            signs, before_m3s = np.full(hours.shape, bound.sign), n.links.at[holder, "p_init"]
            signs[0] *= not np.isnan(before_m3s)
            ceiling[0] += bound.sign * np.nan_to_num(before_m3s)
            terms = [Term(limited, signs), Term(limited, -bound.sign, lag=1)]
        weight = n.snapshot_weightings["objective"].to_numpy()[:, None] / hours
        price = weight * bound.amount(hours) * (cost or self._last_resort(bound.of))
        program = program.with_columns(BREACH, name, cost=price, steering=cost is None)
        terms.append(Term(program.column(BREACH, name), -1.0))
        return program.with_rows(BREACH, name, terms, upper=ceiling)

    def _last_resort(self, of: str) -> float:
        """A cost above that of the load that could be shed, or of any use of the water."""
        n = self._n
        shedding = n.get_switchable_as_dense(
            "Generator", "marginal_cost", inds=shedding_generators(n)
        )
        per_mwh = max(floor_price_per_mwh(n), shedding.to_numpy().max(initial=0))
        lakes = n.stores[n.stores.index.isin(self._dams)]
        turbines = self._turbines_mw_per_m3s / HM3_PER_M3S_HOUR
        mwh_per_hm3 = max(1.0, turbines, *lakes.get("mwh_per_unit", pd.Series()).dropna())
        values = [max(dam.end_value.y) for dam in self._dams.values() if dam.end_value]
        per_hm3 = _MARKUP * max([per_mwh * mwh_per_hm3, *values])
        return per_hm3 * (HM3_PER_M3S_HOUR * _RAMP_HOURS if of == "ramp" else 1)

    def notes(self, windows: pd.DataFrame) -> list[Note]:
        return [Note("warning", text) for text in self._warnings(windows)]

    def _warnings(self, windows: pd.DataFrame) -> Iterator[str]:
        for name, dam in self._dams.items():
            for key in dam.soft_costs or ():
                if hours := windows[f"{name} {key} broken_h"].sum():
                    most = windows[f"{name} {key} breach"].max()
                    yield (
                        f"reservoirs.{name}.soft_limits: {BOUNDS[key].words} is broken for "
                        f"{hours:,g} h, by up to {most:,.4g} {BOUNDS[key].unit}. The table "
                        "`breaches` says when."
                    )
        for link, key in self.fixed:
            if (most := windows[f"{link} {key} breach"].max()) > _NOTED_MISS:
                yield (
                    f"plants.{link.rpartition(' ')[0]}.fixed: `{key}` is missed by up to "
                    f"{most:.3g}, since the head or the water allows no more."
                )
        if (off_m3s := windows.get(SPILLWAY_ERROR, pd.Series([0.0])).max()) > 0:
            yield (
                f"A spill is up to {off_m3s:.3g} m3/s off what its spillway allows, since the "
                "units could not give way. Compare `spill_m3s` with the rating at `level_m`."
            )


def breach_measures(window: Window, x: Floats) -> dict[str, float]:
    """For each soft limit, the greatest breach in the steps that are kept, and its hours."""
    columns, measures = window.program.columns.index, {}
    hours = window.program.hours[window.start :][: window.keep]
    for column in np.flatnonzero(columns.get_level_values("family") == BREACH):
        name, breach = columns[column][1], x[: window.keep, column]
        measures[f"{name} breach"] = float(breach.max())
        measures[f"{name} broken_h"] = float(hours @ (breach > _NO_BREACH))
    return measures
