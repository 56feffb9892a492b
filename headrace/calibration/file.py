"""A calibration as a small YAML file that a person can read and edit."""

import json
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from headrace.errors import InputError, suggestion
from headrace.study.calibration import FORMAT, Calibration
from headrace.study.equivalents import HydroEquivalent, SupplyCurve
from headrace.study.yaml_file import read_yaml

FILE_NAME = "calibration.yaml"

_HEAD = """\
# A Headrace calibration. Apply it with `calibration: {file: <this file>}`.
# The keys of a store are those under `storage` in the study reference, and the keys of a supply
# curve those under `generators`. Money is for a MWh. Any number may be edited.
"""
_DIGITS = 3
_KEYS = [*Calibration.model_fields, *HydroEquivalent.model_fields, *SupplyCurve.model_fields]


def rounded(calibration: Calibration) -> Calibration:
    """With the few digits that the file keeps, so that a fit solves just what others apply."""
    return Calibration.model_validate(_rounded(content_of(calibration)))


def content_of(calibration: Calibration) -> dict[str, Any]:
    """The keys that are set, as plain values."""
    return calibration.model_dump(mode="json", exclude_unset=True)


def as_text(content: dict[str, Any]) -> str:
    """The file's text. A store has a line a key, and a zone one line."""
    lines = []
    for key, value in content.items():
        if not isinstance(value, dict) or not value or key == "must_run_weights":
            lines.append(f"{key}: {_inline(value)}")
            continue
        lines.append(f"{key}:")
        for name, inner in value.items():
            if key == "stores" and inner:
                lines.append(f"  {_name(name)}:")
                lines += [f"    {own}: {_inline(number)}" for own, number in inner.items()]
            else:
                lines.append(f"  {_name(name)}: {_inline(inner)}")
    return _HEAD + "\n".join(lines) + "\n"


def read_calibration(path: Path, currency: str) -> Calibration:
    """Read and check a file of this format, for a study in `currency`."""
    cure = f"Name the {FILE_NAME} that a study with `calibration: fit` wrote."
    if not path.is_file():
        raise InputError(f"calibration.file: {path} does not exist. {cure}")
    file = read_yaml(path)
    version = file.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path.name}: format {version} is from a later Headrace. Upgrade it.")
    if version != FORMAT or "kind" in file.data:
        raise InputError(f"calibration.file: {path.name} is no calibration. {cure}")
    try:
        calibration = Calibration.model_validate(file.data, context={"folder": path.parent})
    except ValidationError as error:
        faults = {}
        for fault in error.errors():
            keys = fault["loc"][: 3 if fault["loc"][0] in ("stores", "supply_curves") else 2]
            text = f"{fault['msg']}."
            if fault["type"] == "extra_forbidden":
                text = f"unknown key. {suggestion(str(fault['loc'][-1]), _KEYS)}"
            line = file.line_of(keys)
            place = path.name + (f", line {line}" if line else "")
            faults[keys] = f"{place}: {'.'.join(map(str, keys))}: {text}"
        raise InputError(*faults.values()) from None
    if calibration.currency != currency:
        raise InputError(
            f"{path.name} is in {calibration.currency}, and the study in {currency}. Convert its "
            "`offer_spread`, `level_pull` and `recall_markup`, and then change its `currency`."
        )
    return calibration


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_rounded(inner) for inner in value]
    return round(float(f"{value:.{_DIGITS}g}"), 4) if isinstance(value, float) else value


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_name(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value, ensure_ascii=False)


def _name(name: str) -> str:
    """Quoted unless it is a key of ours: older YAML readers take a bare NO for false."""
    is_plain = name.isidentifier() and name.islower() and len(name) > 2
    is_plain &= name not in ("yes", "off", "true", "false", "null")
    return name if is_plain else json.dumps(name, ensure_ascii=False)
