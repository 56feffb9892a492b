"""Cells to numbers, with any decimal and thousands marks. A gap is NaN and never zero."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from headrace.errors import InputError
from headrace.readers.sheet import Column, Floats, Sheet, each_distinct, matches
from headrace.readers.units import parse_unit
from headrace.readers.vocabulary import kind_of
from headrace.study.series import FileSource

_OTHER = {".": ",", ",": "."}
_CODE = r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?"
_HUNDREDS = r"^[-+]?[1-9]\d\d$"
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"
_READS_WITH = {
    mark: rf"^[-+]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{2,3}})*\{other}\d{{3}}|\d{{1,3}}([ ']\d{{3}})+)"
    rf"(\{mark}\d*)?|\{mark}\d+)([eE][-+]?\d+)?$"
    for mark, other in _OTHER.items()
}
_DRESSED = re.compile(
    r"(?P<sign>[-+]?)(?P<before>[$€£₺]?) ?(?P<number>[-+]?[\d.,' ]*\d([eE][-+]?\d+)?) ?"
    r"(?P<after>[^\d*].*?)?\**"
)


@dataclass(frozen=True)
class Numbers:
    values: Floats
    unit: str | None = None
    """The unit typed beside the numbers."""


def read_numbers(
    sheet: Sheet, column: Column, source: FileSource, usual_mark: str | None = None
) -> Numbers:
    """A column's cells as numbers, with NaN for a gap.

    Parameters
    ----------
    source
        Gives `decimal` and `missing`.
    usual_mark
        The publisher's decimal mark, for when the file itself does not tell.
    """
    raw = column.raw
    if column.typed is not None:
        raw = pc.if_else(np.isnan(column.typed), raw, "")
    if marks := [mark for mark in source.missing if isinstance(mark, str)]:
        raw = pc.if_else(pc.is_in(Column(raw).text, pa.array(marks)), "", raw)
    is_plain = _point_is_safe(sheet, column, source.decimal, usual_mark)
    values, unit = _plain(raw) if is_plain else None, None
    if values is None:
        text, unit = _bare(sheet, column, Column(raw).text)
        mark = source.decimal or _decimal_mark(sheet, column, text, usual_mark)
        values = _with_mark(sheet, column, text, mark)
    if column.typed is not None:
        values = np.where(np.isnan(column.typed), values, column.typed)
    if np.isinf(values).any():
        raise _not_a_number(sheet, column, np.isinf(values))
    if codes := [float(code) for code in source.missing if re.fullmatch(_CODE, str(code))]:
        values = np.where(np.isin(values, codes), np.nan, values)
    return Numbers(values, unit)


def _point_is_safe(sheet: Sheet, column: Column, given: str | None, usual: str | None) -> bool:
    """Whether a column that reads as plain numbers cannot hold points between thousands."""
    if given:
        return given == "."
    if any("." in cell and not re.match(_EITHER, cell) for cell in column.sample):
        return True
    samples = ("".join(other.sample) for other in sheet.columns if other.kind == "number")
    has_commas = any("," in text for text in samples)
    looks_grouped = _has_padded_thousands(pa.array(column.sample, pa.string()))
    if usual != "," and not (has_commas or looks_grouped or _is_continental(sheet)):
        return True
    return not pc.any(pc.match_substring(column.raw, ".")).as_py()


def _plain(text: pa.Array) -> Floats | None:
    try:
        cells = (
            pc.if_else(pc.equal(text, ""), None, text)
            if pc.min(pc.binary_length(text)).as_py() == 0
            else text
        )
        return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None


def _bare(sheet: Sheet, column: Column, text: pa.Array) -> tuple[pa.Array, str | None]:
    """Digits and marks alone: words are emptied, and a unit beside the number is taken off."""
    if not matches(text, r"[^-+\d.,]|^[-+.,]+$").any():
        return text, None
    pairs, places = each_distinct(text, _undressed)
    units = {parse_unit(unit): unit for _, unit in pairs if unit}
    if len(units) > 1:
        raise InputError(
            f"{sheet.name}: `{column.name}` mixes the units {' and '.join(units.values())}. "
            "Convert the column to one of them."
        )
    bare = pa.array([number for number, _ in pairs], pa.string()).take(places)
    return bare, next(iter(units.values()), None)


def _undressed(cell: str) -> tuple[str, str | None]:
    if not re.search(r"\d", cell) or kind_of(cell) == "gap":
        return ("inf" if re.fullmatch(r"(?i)[-+]?(inf(inity)?|∞)", cell) else ""), None
    cell = cell.replace("−", "-").replace("–", "-").replace("’", "'")
    cell = re.sub(r"^\((.*)\)$|^([\d.,' ]+)-$", r"-\1\2", cell)  # as accountants write a minus
    if not (found := _DRESSED.fullmatch(cell)):
        return cell, None
    unit = found["after"] or found["before"]
    return (found["sign"] + found["number"], unit) if not unit or parse_unit(unit) else (cell, None)


def _decimal_mark(sheet: Sheet, column: Column, text: pa.Array, usual_mark: str | None) -> str:
    if mark := _proven_mark(text):
        return mark
    doubtful = matches(text, _EITHER)
    if not doubtful.any():
        return "."
    example = text[int(doubtful.argmax())].as_py()
    seen = "." if "." in example else ","
    samples = [
        other.sample for other in sheet.columns if other.kind == "number" and other.typed is None
    ]
    elsewhere = {_proven_mark(pa.array(sample, pa.string())) for sample in samples} - {None}
    if len(elsewhere) == 1:
        return str(elsewhere.pop())
    if usual_mark:
        return usual_mark
    if matches(text, r"^[-+]?\d{4,}$").any():  # thousands go unmarked here
        return seen
    if seen == "." and not _is_continental(sheet):
        if not _has_padded_thousands(text):
            return "."
    elif _has_padded_thousands(text) or (doubtful.sum() > 2 and matches(text, _HUNDREDS).sum() > 1):
        return _OTHER[seen]
    raise InputError(
        f"{sheet.place(int(doubtful.argmax()))}: `{example}` in `{column.name}` is ambiguous: its "
        f'`{seen}` may be a decimal or a thousands mark. Set `decimal: "{seen}"` if it is the '
        f'decimal mark, or `decimal: "{_OTHER[seen]}"` if it means {example.replace(seen, "")}.'
    )


def _has_padded_thousands(text: pa.Array) -> bool:
    """Decimals of varying length would drop a final 0, and fixed ones would pad whole numbers."""
    return bool(matches(text, _HUNDREDS).any() and matches(text, r"[.,]\d\d0$").any())


def _proven_mark(text: pa.Array) -> str | None:
    point, comma = (matches(text, _READS_WITH[mark]) for mark in ".,")
    for_point, for_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if not for_point and not for_comma:
        return None
    return "." if for_point >= for_comma else ","


def _is_continental(sheet: Sheet) -> bool:
    """Whether the file bears signs of a country where a point can stand between thousands."""
    if sheet.separator == ";":
        return True
    return sheet.separator != "," and any(
        re.match(r"\d\d?\.\d\d?\.\d\d", cell) for cell in sheet.row(0)
    )


def _with_mark(sheet: Sheet, column: Column, text: pa.Array, mark: str) -> Floats:
    unreadable = ~matches(text, f"^$|{_READS_WITH[mark]}")
    if unreadable.any():
        raise _not_a_number(sheet, column, unreadable, mark)
    text = pc.replace_substring_regex(text, f"[ '{_OTHER[mark]}]", "")
    values = _plain(pc.replace_substring(text, ",", "."))
    assert values is not None
    return values


def _not_a_number(sheet: Sheet, column: Column, bad: np.ndarray, mark: str = ".") -> InputError:
    position, count = int(bad.argmax()), int(bad.sum())
    cell = column.cell(position)
    reason = f" with the decimal mark `{mark}`" if re.match(_READS_WITH[_OTHER[mark]], cell) else ""
    more = f", nor are {count - 1:,} more cells" if count > 1 else ""
    return InputError(
        f"{sheet.place(position)}: `{cell[:40]}` in `{column.name}` is not a number{reason}{more}. "
        "Correct it, or list it under `missing` if it marks a gap."
    )
