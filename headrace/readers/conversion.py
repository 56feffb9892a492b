"""Values from the unit they are in to the unit that is wanted."""

import math
from dataclasses import dataclass

import numpy as np

from headrace.errors import InputError
from headrace.readers.sheet import Floats, Ints
from headrace.readers.units import MONTH_S, YEAR_S, Unit, parse_unit

_EXAMPLES = "m3/s, cfs, hm3, hm3/month, acre-feet, ft, mm/day, MW, GWh, EUR/MWh or %"


@dataclass(frozen=True)
class Intervals:
    """The intervals of time that the values stand for."""

    lengths_s: Ints
    wall_middles_s: Ints

    @classmethod
    def of(cls, edges_s: Ints, wall_edges_s: Ints) -> "Intervals":
        lengths_s = np.diff(edges_s)
        return cls(lengths_s, wall_edges_s[:-1] + lengths_s // 2)

    def period_s(self, unit: Unit) -> Floats:
        """Seconds in the unit's period; for an amount, in the interval itself."""
        lengths_s = self.lengths_s.astype(float)
        if unit.per_s is None:
            return lengths_s
        nominal_s = np.full(len(lengths_s), float(unit.per_s))
        if unit.per_s in (MONTH_S, YEAR_S):
            period = self.wall_middles_s.astype("M8[s]").astype(
                "M8[M]" if unit.per_s == MONTH_S else "M8[Y]"
            )
            nominal_s = ((period + 1).astype("M8[s]") - period.astype("M8[s]")).astype(float)
        # A day's volume is that day's, even if the day has 23 hours.
        is_own = (unit.per_s >= 86_400) & (np.abs(lengths_s / nominal_s - 1) < 0.05)
        return np.where(is_own, lengths_s, nominal_s)


def known_unit(text: str) -> Unit:
    if (unit := parse_unit(text)) is None:
        raise InputError(f"`{text}` is not a known unit. Write it like {_EXAMPLES}.")
    return unit


def wanted_unit(text: str) -> Unit:
    """As `known_unit`, but a study's currency can be any label."""
    currency, _, sold = text.partition("/")
    if parse_unit(text) is None and sold in ("MWh", "t") and (price := parse_unit(f"EUR/{sold}")):
        return Unit(price.quantity, price.factor, currency=currency)
    return known_unit(text)


def factors(given: Unit, wanted: Unit, intervals: Intervals | None) -> Floats | float | None:
    """None if the two measure different things."""
    if given.quantity == "money" and wanted.quantity.startswith("price"):
        return given.factor if given.shares_currency(wanted) else None
    if given.quantity != wanted.quantity or not given.shares_currency(wanted):
        return None
    ratio = given.factor / wanted.factor
    if given.per_s == wanted.per_s:
        return ratio
    if intervals is not None:
        return ratio * intervals.period_s(wanted) / intervals.period_s(given)
    if given.per_s and wanted.per_s:
        return ratio * wanted.per_s / given.per_s
    return None


def agreed_unit(
    stated: str | None, in_file: str | None, intervals: Intervals | None, place: str
) -> str | None:
    """The unit of the values, from the study or from the file."""
    if stated is None or in_file is None:
        return stated or in_file
    ours, theirs = known_unit(stated), known_unit(in_file)
    factor = factors(theirs, ours, intervals)
    if factor is None or not np.allclose(factor, 1):
        raise InputError(
            f"{place} is in {in_file} by the file, but `unit` says {stated}. The two disagree: "
            "remove `unit`, or correct the file's header."
        )
    return stated


@dataclass(frozen=True)
class Converted:
    factor: Floats | float
    remark: str | None = None


def conversion(
    given: str | None,
    wanted: str | None,
    scale: float,
    intervals: Intervals | None,
    place: str,
    *,
    sums_rates: bool = False,
) -> Converted:
    """The factor on the values, `scale` included. `sums_rates` lets a rate become an amount.

    Parameters
    ----------
    given, wanted
        The unit of the values, and the one to convert to. Without either, only `scale` applies.
    scale
        The user's own factor.
    intervals
        The time that each value stands for, by which an amount becomes a rate.
    place
        The file and the column, for messages.
    """
    if given is None or given == wanted:
        return Converted(scale)
    have = known_unit(given)
    if wanted is None:
        return Converted(scale)
    want = wanted_unit(wanted)
    is_rate_for_state = have.per_s is not None and want.per_s is None and not sums_rates
    factor = None if is_rate_for_state else factors(have, want, intervals)
    if factor is None:
        if scale != 1:
            return Converted(scale, f"is in {given}; `scale` is taken to turn it into {wanted}.")
        cure = "Choose another column, or give the factor between them as `scale`."
        if have.currency and want.currency:
            cure = "Set the study's `currency`, or give the exchange rate as `scale`."
        raise InputError(f"{place} is in {given}, but {wanted} is needed. {cure}")
    usual = float(np.median(factor))
    if not math.isclose(usual, 1, rel_tol=0.05) and math.isclose(scale, usual, rel_tol=0.02):
        raise InputError(
            f"{place} is converted from {given} to {wanted} already, and `scale: {scale:g}` would "
            "convert it again. Remove `scale`."
        )
    remark = None
    if have.per_s is None and want.per_s is not None:
        remark = f"is in {given}, so each value is taken as the total of its own step."
    return Converted(factor * scale, remark)
