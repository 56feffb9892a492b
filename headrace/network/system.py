"""The `system:` tables, expanded to the same sections that a study can list by hand."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from headrace.errors import Faults, InputError, suggestion
from headrace.notes import Note
from headrace.readers import Inputs
from headrace.study.power import Generator, Interconnector, Storage, System
from headrace.study.schema import Study
from headrace.study.section import Section
from headrace.study.series import FileSource, Table

S = TypeVar("S", Generator, Storage, Interconnector)

_TEXT_COLUMNS = ("name", "zone", "from_zone", "to_zone", "technology", "fuel", "commitment")


@dataclass
class Listed:
    """A study's generators, stores or interconnectors by name, and where each is written."""

    items: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    from_table: set[str] = field(default_factory=set)


def file_name(spec: Table) -> str:
    """The name of a table's file, for messages."""
    return (spec.file if isinstance(spec, FileSource) else Path(spec)).name


def list_generators(study: Study, inputs: Inputs, faults: Faults) -> Listed:
    """The fleet table's rows and the generators listed by hand."""
    listed = Listed()
    for place, name, unit in _rows(study, "fleet", Generator, inputs, faults):
        label = " ".join(filter(None, (unit.zone, unit.technology, unit.fuel)))
        _enter(listed, name or _numbered(label, listed), unit, place, faults)
    return _with_own(listed, study.generators, "generators", inputs)


def list_storage(study: Study, inputs: Inputs, faults: Faults) -> Listed:
    """The storage table's rows and the stores listed by hand."""
    listed = Listed()
    for place, name, store in _rows(study, "storage", Storage, inputs, faults):
        _enter(listed, name or f"{store.zone} hydro", store, place, faults)
    return _with_own(listed, study.storage, "storage", inputs)


def list_interconnectors(study: Study, inputs: Inputs, faults: Faults) -> Listed:
    """The table's borders and those listed by hand. A border listed both ways is one link."""
    listed = Listed()
    merged = 0
    for place, name, border in _rows(study, "interconnectors", Interconnector, inputs, faults):
        opposite = f"{border.to_zone}-{border.from_zone}"
        other = None if name else listed.items.get(opposite)
        if other and all(b.reverse_capacity_mw is b.flow_mw is None for b in (other, border)):
            update = {"reverse_capacity_mw": border.capacity_mw}
            listed.items[opposite] = other.model_copy(update=update)
            merged += 1
        else:
            _enter(listed, name or f"{border.from_zone}-{border.to_zone}", border, place, faults)
    if merged:
        text = (
            f"system.interconnectors: {merged} border(s) are listed in both directions; "
            "each of those rows is taken as the capacity of its own direction."
        )
        inputs.notes.append(Note("assumption", text))
    return _with_own(listed, study.interconnectors, "interconnectors", inputs)


def _numbered(label: str, listed: Listed) -> str:
    name, count = label, 1
    while name in listed.items:
        count += 1
        name = f"{label} {count}"
    return name


def _enter(listed: Listed, name: str, item: Section, place: str, faults: Faults) -> None:
    if name in listed.items:
        faults.add(
            f"{place}: `{name}` is already in {listed.places[name]}. "
            "Remove one row, or tell them apart in a column `name`."
        )
        return
    listed.items[name], listed.places[name] = item, place
    listed.from_table.add(name)


def _with_own(listed: Listed, own: dict[str, S], section: str, inputs: Inputs) -> Listed:
    for name, item in own.items():
        if name in listed.items:
            text = f"{section}.{name} takes the place of {listed.places[name]}."
            inputs.notes.append(Note("assumption", text))
        listed.items[name], listed.places[name] = item, f"{section}.{name}"
        listed.from_table.discard(name)
    return listed


def _rows(
    study: Study, key: str, model: type[S], inputs: Inputs, faults: Faults
) -> list[tuple[str, str | None, S]]:
    """Place, name and section of each valid row in the zones that are kept."""
    system = study.system or System()
    spec = getattr(system, key)
    rows: list[tuple[str, str | None, S]] = []
    if spec is None:
        return rows
    with faults.caught():
        for number, cells in _read(spec, f"system.{key}", model, inputs).iterrows():
            given = {column: _cell(column, cell) for column, cell in cells.dropna().items()}
            zones = [cell for column, cell in given.items() if column.endswith("zone")]
            if system.only and not set(zones) <= set(system.only):
                continue
            place = f"{file_name(spec)}, row {number}"
            name = given.pop("name", None)
            with faults.caught():
                rows.append((place, name, _validated(model, given, place)))
    return rows


def _read(spec: Table, where: str, model: type[Section], inputs: Inputs) -> pd.DataFrame:
    keys = ["name", *model.model_fields]
    table = inputs.table(
        spec,
        where=where,
        required=[key for key, about in model.model_fields.items() if about.is_required()],
        numeric=[key for key in keys if key not in _TEXT_COLUMNS],
        optional=[key for key in keys if key in _TEXT_COLUMNS],
    )
    for column in table.columns.difference(keys):
        hint = suggestion(column, set(keys) - set(table.columns))
        hint = f" {hint}" if hint.startswith("Did") else ""
        text = f"{file_name(spec)}: the column `{column}` is not used.{hint}"
        inputs.notes.append(Note("warning" if hint else "assumption", text))
    return table[[key for key in keys if key in table]].astype(object)


def _cell(column: str, cell: Any) -> Any:
    if column not in _TEXT_COLUMNS:
        return cell
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _validated(model: type[S], cells: dict[str, Any], place: str) -> S:
    try:
        return model.model_validate(cells)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            text = fault["msg"].removeprefix("Value error, ")
            if not fault["loc"]:
                faults.append(f"{place}: {text}")
            elif fault["type"] == "missing":
                faults.append(f"{place}: `{fault['loc'][0]}` is empty. Fill it in.")
            else:
                need = text.removeprefix("Input should")
                faults.append(f"{place}: `{fault['loc'][0]}` is {fault['input']}; it must{need}.")
        raise InputError(*faults) from None
