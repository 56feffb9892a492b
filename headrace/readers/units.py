"""Units as people write them, and the factors between them."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

_FOOT_M = 0.3048
_ACRE_M2 = 4046.8564224
_ACRE_FOOT_M3 = _ACRE_M2 * _FOOT_M
_GALLON_M3 = 0.003785411784
MONTH_S = 2_629_746
YEAR_S = 12 * MONTH_S

_AMOUNTS: dict[str, dict[str, float]] = {
    "volume": {
        "m3 cubicmeter cubicmetre": 1,
        "l liter litre": 1e-3,
        "ml megalitre megaliter dam3 1000m3 103m3 thousandm3 tcm binm3": 1e3,
        "hm3 mm3 mcm gl millionm3 miom3 millm3 milyonm3 106m3 1e6m3 millioncubicmeter": 1e6,
        "km3 bcm billionm3 109m3": 1e9,
        "ft3 cf cuft cubicfeet cubicfoot": _FOOT_M**3,
        "af acft acreft acrefeet acrefoot": _ACRE_FOOT_M3,
        "kaf taf 1000af 1000acft 1000acrefeet thousandacrefeet": 1e3 * _ACRE_FOOT_M3,
        "maf millionacrefeet": 1e6 * _ACRE_FOOT_M3,
        "gal gallon": _GALLON_M3,
    },
    "energy": {
        "wh": 1e-6,
        "kwh": 1e-3,
        "mwh": 1,
        "gwh": 1e3,
        "twh": 1e6,
        "gj": 1 / 3.6,
        "tj": 1e3 / 3.6,
        "mmbtu": 0.29307107017,
    },
    "length": {
        "m meter metre masl mamsl mum muem moh mslm msnm mua munn munhn mnn mnhn mngf maod mahd": 1,
        "cm centimeter centimetre cmupnp cmapnp cmnap": 0.01,
        "mm millimeter millimetre": 1e-3,
        "km": 1e3,
        "ft feet foot ftmsl": _FOOT_M,
        "in inch inche": 0.0254,
    },
    "area": {
        "m2": 1,
        "ha hectare": 1e4,
        "km2 sqkm": 1e6,
        "acre": _ACRE_M2,
        "mi2 sqmi": 640 * _ACRE_M2,
    },
    "mass": {"t tonne tco2": 1, "kg": 1e-3},
    "speed": {
        "m/s ms1 mps": 1,
        "km/h kmh kph": 1 / 3.6,
        "knot kn kts": 1852 / 3600,
        "mph mp/h mi/h mile/h miles/hour": 0.44704,
        "ft/s": _FOOT_M,
    },
    "duration": {"h hr hour": 1, "day": 24},
    "share": {"pu fraction": 1, "% percent pct": 0.01},
}
_AMOUNT_OF = {
    name: (quantity, factor)
    for quantity, factors in _AMOUNTS.items()
    for names, factor in factors.items()
    for name in names.split()
}
_PERIODS = {
    "s sec second seconds sn sek seg": 1,
    "min minute": 60,
    "h hr hour saat": 3600,
    "d day tag gun dia jour": 86_400,
    "week wk woche hafta": 604_800,
    "month mo mon monat ay mes": MONTH_S,
    "year yr y a jahr yil": YEAR_S,
}
_SECONDS_IN = {name: seconds for names, seconds in _PERIODS.items() for name in names.split()}
_SHORT_FOR = {
    **dict.fromkeys(("m3s", "m3s1", "cms", "cumec", "cumecs", "mc/s"), "m3/s"),
    **dict.fromkeys(("cfs", "cusec", "cusecs", "ft3s"), "ft3/s"),
    **{f"{prefix}w": f"{prefix}wh/h" for prefix in ("", "k", "m", "g", "t")},
    **dict.fromkeys(("mwmed", "mwe", "mwel", "megawatt", "megawatts", "amw", "maw"), "mwh/h"),
    "kcfs": "1000ft3/s",
    **dict.fromkeys(("lps", "ls", "lt/s", "lt/sn"), "l/s"),
    "gpm": "gal/min",
    "mgd": "1000000gal/d",
}
_CURRENCY_CODES = "eur usd gbp chf try nok sek dkk pln czk huf ron bgn brl cad aud nzd cny inr jpy"
_CURRENCIES: dict[str, tuple[str | None, float]] = {
    **{code: (code.upper(), 1) for code in _CURRENCY_CODES.split()},
    **dict.fromkeys(("€", "euro"), ("EUR", 1)),
    **dict.fromkeys(("tl", "₺"), ("TRY", 1)),
    **dict.fromkeys(("ct", "cent", "c", "¢", "ore", "øre", "rp", "p"), (None, 0.01)),
    **dict.fromkeys(("currency", "kr"), (None, 1)),
    "$": ("$", 1),
    "us$": ("USD", 1),
    "r$": ("BRL", 1),
    "£": ("GBP", 1),
}
_DOLLARS = {"$", "USD", "CAD", "AUD", "NZD"}
# As the last word of a name these are more often something else.
_NOT_A_SUFFIX = {"in", "t", "l", "w", "ha", "kn", "gl", "ml", "cf", "hr", "hour", "day", "days"}
_NOT_A_UNIT = re.compile(
    r"(?i)\b(in|are|none|n/a|metric|si|english|imperial|dimensionless|unitless|factor|ratio|UTC)\b"
)
_PLAIN_WORDS = {
    *("min", "max", "mean", "avg", "sum", "net", "raw", "obs", "sim", "est", "total", "all"),
    *("actual", "forecast", "observed", "daily", "hourly", "monthly", "today", "main", "win"),
}


@dataclass(frozen=True)
class Unit:
    quantity: str
    factor: float
    """Size in the quantity's base unit: m3, MWh, m, m2, t, m/s."""
    per_s: int | None = None
    """For a rate, its period. A month or a year stands for the calendar's."""
    currency: str | None = None

    def shares_currency(self, other: "Unit") -> bool:
        pair = {self.currency, other.currency}
        return None in pair or len(pair) == 1 or ("$" in pair and pair <= _DOLLARS)

    def is_like(self, other: "Unit") -> bool:
        same = (self.quantity, self.per_s) == (other.quantity, other.per_s)
        return same and math.isclose(self.factor, other.factor) and self.shares_currency(other)


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit, or None if the text is not one."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("ü", "u").replace("ı", "i")
    plain = re.sub(r"[ _](per|a|pro)[ _]", "/", plain)
    plain = re.sub(r"[ .·]([a-z]+)(\^|\*\*)?[-−]1$", r"/\1", plain)
    if (scaled := re.fullmatch(r"(0[.,]0*1|1/10+) ?(\D.*)", plain)) and (part := _unit(scaled[2])):
        return replace(part, factor=part.factor * float(Fraction(scaled[1].replace(",", "."))))
    return _unit(plain) or _unit(re.sub(r"[_ ](?=[a-z]+$)", "/", plain))


def may_be_unit(text: str) -> bool:
    """Whether text that stands in a unit's place is one, and not `G1`, `-` or a sentence."""
    if parse_unit(text):
        return True
    is_name = re.fullmatch(r"[\W\d]*|[A-Z][\w -]*\d[A-Z]?|[A-Z]", text)
    return not is_name and len(text.split()) <= 3 and not _NOT_A_UNIT.search(text)


def unknown_unit_in(name: str) -> str | None:
    """What a column's name has in brackets, if that looks like a unit."""
    for opening, text in re.findall(r"([(\[])\s*(?:in )?([^()\[\]]+)[)\]]", name):
        parts = [part for part in re.split(r"[/ ]", text.casefold()) if part]
        is_place = re.fullmatch(r"[A-Z][A-Z\d|/_ -]*|[A-Z][a-z]{3,}.*", text) and not re.search(
            r"^[KMGT]?(W|VA)|/[KMGT]?W|^M3", text
        )
        is_ratio = "/" in text and any(part in _SECONDS_IN or _amount(part) for part in parts)
        is_multiple = any(
            len(part) > 2 and (_unit(part[1:]) or _unit(part[:-1])) and part not in _PLAIN_WORDS
            for part in parts[-1:]
        ) or (len(parts) > 1 and re.search(r"\d", parts[0]) and _unit(parts[-1]))
        is_unit = opening == "[" or is_ratio or is_multiple or re.search(r"°|[a-z][23]$", text)
        if is_unit and not is_place and may_be_unit(text) and text.casefold() not in _PLAIN_WORDS:
            return str(text)
    return None


def _unit(plain: str) -> Unit | None:
    plain = re.sub(r"[-\s_.,^*()\[\]]", "", plain)
    plain = _SHORT_FOR.get(plain, plain)
    if whole := _amount(plain):
        return whole
    above, _, below = plain.partition("/")
    amount = _amount(above)
    if amount and below in _SECONDS_IN and amount.quantity in ("volume", "energy", "length"):
        return replace(amount, per_s=_SECONDS_IN[below])
    if above in _CURRENCIES:
        currency, factor = _CURRENCIES[above]
        if (sold := _amount(below)) is not None:
            return Unit(f"price of {sold.quantity}", factor / sold.factor, currency=currency)
        if not below and currency:
            return Unit("money", factor, currency=currency)
    return None


def _amount(text: str) -> Unit | None:
    if found := _AMOUNT_OF.get(text) or (len(text) > 3 and _AMOUNT_OF.get(text.removesuffix("s"))):
        return Unit(*found)
    if (scaled := re.fullmatch(r"(10{3}|10{6})(\D.*)", text)) and (unit := _amount(scaled[2])):
        return replace(unit, factor=unit.factor * int(scaled[1]))
    return None


@lru_cache(maxsize=4096)
def split_name(name: str) -> tuple[str, str | None]:
    """`Inflow (cfs)` and `inflow_cfs` to the name proper and its unit."""
    for bracket in re.finditer(r"[(\[]\s*(?:in )?([^()\[\]]+)[)\]]", name):
        parts = [bracket[1], *re.split(r"[,;] (?:in )?", bracket[1])]
        if unit := next(filter(parse_unit, parts), None):
            return name[: bracket.start()].strip() or name, unit
    for gap in re.finditer(r"[ _,/]+(in[ _])?", name):
        stem, rest = name[: gap.start()], name[gap.end() :]
        is_denominator = "/" in gap[0] or re.search(r"(?i)(^|[ _])per$", stem)
        if (
            stem
            and not is_denominator
            and not re.search(r"[(\[][^)\]]*$", stem)
            and rest.casefold() not in _NOT_A_SUFFIX
            and parse_unit(rest)
        ):
            return stem, rest
    if glued := re.fullmatch(r"(.*[a-z]{2})([kMGT]Wh?|CFS|Cfs|CMS|M3S|M3s)", name):
        return glued[1], glued[2]
    is_unit = len(name) > 2 and name.casefold() not in _NOT_A_SUFFIX and parse_unit(name)
    return name, name if is_unit else None
