"""What a file declares around its table: a time zone, marks for a gap, units and column names.

A declaration is a key and its value: side by side, one above the other, or as `key: value`.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from headrace.readers.units import may_be_unit, parse_unit, split_name
from headrace.readers.vocabulary import folded, name_words
from headrace.readers.zones import label_in, offset_label, offset_s

UNIT_KEY = re.compile(
    r"(?P<of>.*?)(units?(symbol|name|code|ofmeasure(ment)?)?|uom|(mass|mess)?einheit|enhe[td]|"
    r"unites?(demesure)?|unidad(es?)?(demedida)?|unita(dimisura)?|eenheid|yksikko|jednos?tka|birimi?)"
)
_ZONE_KEY = re.compile(
    r"(?P<of>.*?)(timezone|tz|zeitzone|zeitbezug|fuseau(horaire)?|zonahoraria|fuso(h?orario)?|"
    r"tidss?[zs]one?|tijdzone|(utc|gmt|time)offset|offsetfrom(utc|gmt)|time(standard|reference))"
    r"(?P<unit>.{0,14})"
)
_QUANTITY_KEY = re.compile(r".*(param\w+|variable|series|content|messgrosse|grandeur|quantity)")
_OF_THE_SITE = re.compile(r"elev|alti|height|hohe|area|coord|datum|time|depth|distance|capacity")
_GLUED_FIELD = re.compile(r"(?:#|\|\*\|)(TZ|CUNIT|RINVAL|LAYOUT)([^|]+)")  # ZRXP
_KEY_AND_VALUE = re.compile(
    r"([^\W\d][^:=,;]*?)\s*(?:=|(?<!\d):|:(?!\d))\s*(.+?)(?=[,;] |\s+\w+\s*[:=]\s|$)"
)
_ZONE_IN_PROSE = re.compile(
    r"(?i)time ?zone|zeitzone|\b(times?|timestamps?|dates?|hours?)\b.*\b(in|are|is)\b|"
    r"^\W*CET/CEST$|:\d\d - (CET|EET|WET|UTC)"
)
_OF_THE_EXPORT = re.compile(r"(?i)creat|generat(ed|ion (date|time))|export|retriev|download|updat")
_GAP_WORD = (
    r"(?:missing|no[ _-]?data|no[ _]value|r?inval(?:id)?|fill[ _]?value|null[ _]value|fehl\w+|"
    r"lücke|manquant|lacune|faltante|mancant|ontbrek|saknas|mangle)"
)
_CODE = r"(?<![\w.,-])(-?\d+(?:[.,]\d+)?(?:e\+?\d+)?)(?![\w%/:-]|[.,]\d)"
_GAP_BEFORE_CODE = re.compile(rf"(?i)({_GAP_WORD}[^\d|]{{0,110}}?){_CODE}")
_CODE_BEFORE_GAP = re.compile(
    rf"(?i){_CODE}\s*(?:=|:|indicates?|means|marks|denotes|for|is)\s*(?:an? )?{_GAP_WORD}"
)
_SAYS_IT_IS_A_CODE = re.compile(r"(?i)code|indicat|mark|denot|represent|kennung|rinval|fill.?value")


@dataclass(frozen=True)
class Declared:
    key: str
    """Without case, spaces or punctuation."""
    value: str
    is_certain: bool = True
    """False where the value may as well be the next key."""
    beside: tuple[str, ...] = ()
    """The other values of its row."""


@dataclass(frozen=True)
class DeclaredZone:
    label: str | None = None
    named: str | None = None
    """The zone's name, where the label is a fixed offset that the file gives as well."""
    unknown: str | None = None


@dataclass(frozen=True)
class Declarations:
    """The rows above and below a table.

    Parameters
    ----------
    rows
        The cells of each row that is not empty.
    has_cells
        False if the rows were split at spaces, so that a cell is just a word.
    """

    rows: tuple[tuple[str, ...], ...] = ()
    has_cells: bool = True

    @cached_property
    def lines(self) -> list[str]:
        return [" ".join(filter(None, row)) for row in self.rows]

    @cached_property
    def pairs(self) -> list[Declared]:
        return list(self._pairs())

    def _pairs(self) -> Iterator[Declared]:
        rows = [_as_cells(row) if self.has_cells else row for row in self.rows]
        for row, line in zip(rows, self.lines, strict=True):
            for key, value in _GLUED_FIELD.findall(line) or _KEY_AND_VALUE.findall(line):
                yield Declared(folded(key), value.strip())
            cells = [cell for cell in row if cell] if self.has_cells else []
            if len(cells) < 2:
                cells = line.lstrip("# ").split(" ", 1)
            for at, (key, value) in enumerate(pairwise(cells)):
                is_last_pair = at == len(cells) - 2 and at < 2
                lead = cells[0] if is_last_pair and at else ""
                yield Declared(folded(lead + key), value, is_last_pair and row.count(key) > 0)
        worded = (row for row in rows if self.has_cells and any(map(folded, row)))
        for names, values in pairwise(worded):
            for at, (key, value) in enumerate(zip(names, values, strict=False)):
                if key and value and sum(map(bool, names)) > 1:
                    yield Declared(folded(key), value, at > 0, values)

    @cached_property
    def zone(self) -> DeclaredZone:
        """A fixed offset comes before a name: services that give both keep to the offset."""
        keyed = [(found, pair) for pair in self.pairs if (found := _ZONE_KEY.fullmatch(pair.key))]
        keyed.sort(key=lambda item: bool(re.search("local|site|station", item[0]["of"])))
        labels = [label for found, pair in keyed if (label := _zone_label(pair, found["unit"]))]
        prose = (line for line in self.lines if _ZONE_IN_PROSE.search(line))
        labels = labels or [
            label for line in prose if not _OF_THE_EXPORT.search(line) and (label := label_in(line))
        ]
        if not labels:
            return DeclaredZone(unknown=next((p.value for _, p in keyed if p.is_certain), None))
        named = next((label for label in labels if "/" in label), None)
        is_fixed = labels[0].startswith("UTC") and offset_s(labels[0]) is not None
        return DeclaredZone(labels[0], named if is_fixed else None)

    @cached_property
    def gap_codes(self) -> list[float]:
        texts = [*self.lines, *(f"{pair.key} {pair.value}" for pair in self.pairs if pair.beside)]
        return [code for text in texts for code in gap_codes_in(text)]

    def column_names(self, count: int) -> list[str] | None:
        """From a line such as `fields = timestamp Q`, if it lists so many."""
        for pair in self.pairs:
            names = re.findall(r"[^\s,;()]+", pair.value)
            if pair.key in ("layout", "fields", "columns") and len(names) == count:
                return names
        return None

    def unit_of(self, name: str) -> str | None:
        """The unit that is declared for the column of this name, whether it is known or not."""
        key = folded(name)
        for pair, of in self._units:
            is_its_own = key in (of, *map(folded, pair.beside)) and not name.isdecimal()
            if key and is_its_own and parse_unit(pair.value):
                return pair.value
        opening = re.compile(rf"[\W\d]*{re.escape(name)}(?:\s*[:=]|\s+-?)\s*(\S.*)", re.I)
        for line in self.lines if not name.isdecimal() else []:
            if (found := opening.fullmatch(line)) and (unit := _closing_unit(found[1])):
                return unit
        return None

    @cached_property
    def common_unit(self) -> str | None:
        """From `Unit: cfs`, `Parameter: Flow (cfs)` or a title such as `Monthly flow (cfs)`."""
        units = [(pair, of) for pair, of in self._units if not _OF_THE_SITE.search(of)]
        units.sort(key=lambda item: bool(item[1]))
        described = (pair.value for pair in self.pairs if _QUANTITY_KEY.fullmatch(pair.key))
        titles = (line for line in self.lines[:2] if not re.search(r"[:=]|\d\s*[^\s\d]+$", line))
        nearest = [
            *self.lines[:2],
            *(line for line in self.lines[-1:] if not _OF_THE_SITE.search(line.lower())),
        ]
        candidates = [
            *(pair.value for pair, _ in units if parse_unit(pair.value)),
            *(split_name(pair.value)[1] for pair, _ in units if pair.value.endswith((")", "]"))),
            *map(_closing_unit, described),
            *map(_closing_unit, [*titles, *filter(_is_bracketed_title, nearest)]),
            *(pair.value for pair, _ in units if pair.is_certain and may_be_unit(pair.value)),
        ]
        return next(filter(None, candidates), None)

    @cached_property
    def _units(self) -> list[tuple[Declared, str]]:
        """Each with what it is the unit of, as `windspeed` in `Wind Speed Units`."""
        matched = ((pair, UNIT_KEY.fullmatch(pair.key)) for pair in self.pairs)
        return [(pair, found["of"]) for pair, found in matched if found]


def gap_codes_in(text: str) -> list[float]:
    """Numbers that the text declares to be marks for a gap, but not counts of gaps."""
    codes = _CODE_BEFORE_GAP.findall(text)
    for words, code in _GAP_BEFORE_CODE.findall(re.sub(r"(?<=[A-Z])-", " -", text)):
        is_customary = re.fullmatch(r"-.*|99[.,]9+|9{3,}([.,]\d+)?|32767|.*e.*", code, re.I)
        if is_customary or (_SAYS_IT_IS_A_CODE.search(words) and len(name_words(words)) < 8):
            codes.append(code)
    return [float(code.replace(",", ".")) for code in codes]


def _as_cells(row: tuple[str, ...]) -> tuple[str, ...]:
    """A description may keep another separator than its table's."""
    filled = [cell for cell in row if cell]
    return tuple(re.split(r";|,(?=[^\d\s])", filled[0])) if len(filled) == 1 else row


def _zone_label(pair: Declared, unit: str) -> str | None:
    if re.fullmatch(r"[-+]?\d{1,5}([.,]\d+)?", pair.value) and not re.match(r".0\d\d$", pair.value):
        size_s = 1 if unit.startswith("s") else 60 if unit.startswith("min") else 3600
        return offset_label(round(float(pair.value.replace(",", ".")) * size_s))
    if "_" in pair.value and _ZONE_KEY.fullmatch(folded(pair.value)):  # the next key
        return None
    if pair.value.upper() in ("TU", "Z", "UT", "UTC0"):
        return "UTC"
    return label_in(f"({pair.value})")


def _closing_unit(text: str) -> str | None:
    unit = split_name(text.rstrip("."))[1]
    return unit if unit and text.rstrip(".)] ").endswith(unit) else None


def _is_bracketed_title(line: str) -> bool:
    return line.endswith((")", "]")) and not re.search(r"[:=]", line)
