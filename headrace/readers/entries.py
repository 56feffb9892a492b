"""A table with a row for each named thing and a column for each key, as the study's own entries."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.events import AliasEvent

from headrace.errors import Faults, InputError, suggestion
from headrace.notes import Note
from headrace.readers.cache import FileCache
from headrace.readers.names import find_column, keep_rows, need_column
from headrace.readers.plain_table import numbers_in_unit
from headrace.readers.sheet import Column, Sheet
from headrace.readers.units import split_name
from headrace.readers.vocabulary import folded, kind_of
from headrace.study.series import FileSource
from headrace.study.shape import Keys, forms_at, keys_of, sections_at

_REMARKS = re.compile(r"(remark|note|comment|source|description)s?|unnamed\d+")
_FLAGS = {"true": True, "false": False}


def read_entries(
    source: FileSource, section: str, chosen: Mapping[str, str] | None
) -> tuple[dict[str, dict[str, Any]], list[Note]]:
    """By name. `chosen` gives the column of each dotted key; without it, the headings are keys."""
    name_column = str((chosen or {}).get("name", "name"))
    sheet = keep_rows(FileCache().sheet(source, [name_column]), source.rows)
    names, faults = need_column(sheet, name_column), Faults()
    wanted = {key: name for key, name in (chosen or {}).items() if key != "name"}
    values: dict[Keys, list[Any]] = {}
    for key, column in _headed(sheet, names) if chosen is None else wanted.items():
        with faults.caught():
            column = column if isinstance(column, Column) else need_column(sheet, str(column))
            keys = _keys(sheet, section, str(key), column)
            if keys in values:
                raise InputError(f"{sheet.name}: has `{key}` twice. Remove one of the columns.")
            values[keys] = _values(sheet, column, source, (section, "", *keys))
    entries: dict[str, dict[str, Any]] = {}
    for position, name in enumerate(names.text.to_pylist()):
        place = sheet.place(position)
        if not name or name in entries:
            faults.add(f"{place}: the name `{name}` is empty or used twice. Give each row its own.")
        with faults.caught():
            entries[name] = _entry({keys: cells[position] for keys, cells in values.items()}, place)
    faults.raise_any()
    return entries, sheet.notes


def _headed(sheet: Sheet, names: Column) -> list[tuple[str, Column]]:
    others = (column for column in sheet.columns if column is not names)
    return [(column.name, column) for column in others if not _is_remark(column)]


def _is_remark(column: Column) -> bool:
    return bool(_REMARKS.fullmatch(folded(column.name))) and column.kind != "number"


def _keys(sheet: Sheet, section: str, heading: str, column: Column) -> Keys:
    """The keys that a heading stands for, in any case, and in any unit of the same quantity."""
    keys: Keys = ()
    parts = heading.split(".")
    for depth, part in enumerate(parts, 1):
        known = [key for form in sections_at((section, "", *keys)) for key in keys_of(form)]
        alone = replace(sheet, columns=[replace(column, name=part, aliases=())])
        exact = [key for key in known if folded(key) == folded(part)]
        alike = [key for key in known if depth == len(parts) and find_column(alone, key)]
        found = exact or alike
        keys = (*keys, int(part) if part.isdigit() else found[0] if len(found) == 1 else part)
        if not forms_at((section, "", *keys)):
            raise InputError(
                f"{sheet.name}: `{heading}` is not a key of {section}. {suggestion(part, known)} "
                "Rename it, or list the columns to use under `columns`."
            )
    return keys


def _values(sheet: Sheet, column: Column, source: FileSource, keys: Keys) -> list[Any]:
    """None for an empty cell. A name stays text, even `NO` or `7`."""
    cells = column.text.to_pylist()
    values = [_written(cell, keys, sheet.place(at)) for at, cell in enumerate(cells)]
    forms = forms_at(keys)
    if str in forms or not {int, float} & set(forms):
        return values
    is_number = np.array(
        [kind_of(cell) in ("number", "gap") or cell in source.missing for cell in cells]
    )
    if column.typed is not None:
        is_number |= ~np.isnan(column.typed)
    only_numbers = replace(column, raw=pa.array(np.where(is_number, cells, ""), pa.string()))
    numbers = numbers_in_unit(sheet, only_numbers, source, split_name(str(keys[-1]))[1])
    for at in np.flatnonzero(is_number):
        number = float(numbers[at])
        values[at] = None if np.isnan(number) else int(number) if number.is_integer() else number
    return values


def _written(cell: str, keys: Keys, place: str) -> Any:
    """Lists and mappings are written as in a study file."""
    if not cell.startswith(("[", "{")):
        is_flag = bool in forms_at(keys)
        return _FLAGS.get(cell.lower(), cell or None) if is_flag else cell or None
    try:
        if not any(isinstance(event, AliasEvent) for event in YAML(pure=True).parse(cell)):
            return YAML(typ="safe", pure=True).load(cell)
    except (YAMLError, RecursionError):
        pass
    raise InputError(
        f"{place}: cannot read `{cell[:60]}` under `{keys[-1]}`. "
        "Write it as in a study file, without aliases."
    )


def _entry(cells: dict[Keys, Any], place: str) -> dict[str, Any]:
    entry: dict[Any, Any] = {}
    for keys, value in cells.items():
        if value is None:
            continue
        parent = entry
        for key in keys[:-1]:
            parent = parent.setdefault(key, {}) if isinstance(parent, dict) else parent
        if not isinstance(parent, dict) or keys[-1] in parent:
            raise InputError(f"{place}: `{keys[0]}` is given in two ways. Empty one of the cells.")
        parent[keys[-1]] = value
    return dict(_with_lists(entry))


def _with_lists(value: Any) -> Any:
    """Numbered keys, as in `turbine.1.units`, make a list."""
    if not isinstance(value, dict):
        return value
    if value and all(isinstance(key, int) for key in value):
        return [_with_lists(value[key]) for key in sorted(value)]
    return {key: _with_lists(item) for key, item in value.items()}
