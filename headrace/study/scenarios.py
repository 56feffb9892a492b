"""A study's `scenarios` and `sweep`, written out as one whole study for each scenario."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import PurePosixPath
from typing import Any, get_origin

from headrace import limits
from headrace.errors import Faults, InputError, suggestion
from headrace.study.shape import Keys, dotted, forms_at, keys_of, sections_at
from headrace.study.yaml_file import YamlFile

# A scenario's name is that of its folder, on any system.
_FOLDER_NAME = re.compile(r"[\w+-]([\w .,+=%()-]*[\w+%)-])?")
_RESERVED = re.compile(r"report\.html|summary\.json|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)
_LONGEST_NAME_BYTES = 200
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Draft:
    """A scenario before it is validated."""

    name: str
    data: dict[str, Any]
    overlay: str | None = None
    swept: dict[str, Any] = field(default_factory=dict)
    sweep_sources: dict[Keys, Keys] = field(default_factory=dict)

    def source_of(self, keys: Keys, file: YamlFile) -> Keys:
        """Where in the file the value under these keys was written."""
        for target, source in self.sweep_sources.items():
            if keys[: len(target)] == target:
                return (*source, *keys[len(target) :])
            if keys and target[: len(keys)] == keys and keys not in file.lines:
                return source
        if self.overlay is None:
            return keys
        for depth in range(len(keys), 0, -1):
            if ("scenarios", self.overlay, *keys[:depth]) in file.lines and (
                depth == len(keys) or keys[:depth] not in file.lines
            ):
                return ("scenarios", self.overlay, *keys)
            if keys[:depth] in file.lines:
                break
        return keys


@dataclass(frozen=True)
class _Axis:
    target: Keys
    source: Keys
    values: list[Any]


def drafts(file: YamlFile, faults: Faults) -> list[Draft]:
    """Each named scenario, times each combination of the sweep."""
    base = {key: value for key, value in file.data.items() if key not in ("scenarios", "sweep")}
    named = [
        Draft(name, overlaid(base, overlay), overlay=name)
        for name, overlay in _overlays(file, faults).items()
    ]
    axes = list(_axes(file, file.data.get("sweep") or {}, ("sweep",), (), faults))
    count = max(len(named), 1) * math.prod(len(axis.values) for axis in axes)
    if count > limits.MAX_SCENARIOS:
        raise InputError(
            f"{file.path.name}: {count:,} scenarios are more than the limit of "
            f"{limits.MAX_SCENARIOS:,}. Sweep fewer values, or split the study."
        )
    starts = named or [Draft("" if axes else "base", base)]
    found = [draft for start in starts for draft in _swept(start, axes)]
    for name, times in Counter(draft.name.casefold() for draft in found).items():
        if times > 1:
            faults.add(
                f"{file.path.name}: two scenarios would share the folder `{name}`. Rename one."
            )
    return found


def overlaid(base: Any, overlay: Any, keys: Keys = ()) -> Any:
    """Mappings merge key by key, `null` removes a key, and anything else replaces."""
    if not isinstance(overlay, dict):
        return overlay
    if isinstance(base, str) and any("file" in keys_of(form) for form in sections_at(keys)):
        base = {"file": base}
    if not isinstance(base, dict) or _is_another_form(base, overlay, keys):
        base = {}
    merged = base | {
        key: overlaid(base.get(key), value, (*keys, key)) for key, value in overlay.items()
    }
    for key, value in overlay.items():
        # A removal that removes nothing stays in, so that a misspelt key is reported.
        if value is None and key in base:
            del merged[key]
    return merged


def _is_another_form(base: dict[str, Any], overlay: dict[str, Any], keys: Keys) -> bool:
    """Whether the overlay starts afresh, as `{file: ...}` does over `{monthly: ...}`."""
    allowed = [set(keys_of(section)) for section in sections_at(keys)]
    given = {key for key, value in overlay.items() if value is not None}
    kept = base.keys() - overlay.keys()
    if not any(given | kept <= form for form in allowed):
        return any(given <= form for form in allowed) and any(kept <= form for form in allowed)
    # Points of a curve, against a file with the names of its columns under the same keys.
    return "file" in kept and any(
        isinstance(overlay[key], list) and isinstance(base.get(key), str) for key in given
    )


def _place(file: YamlFile, keys: Keys) -> str:
    return f"{file.path.name}, line {file.line_of(keys)}: {dotted(keys)}"


def _overlays(file: YamlFile, faults: Faults) -> dict[str, dict[str, Any]]:
    scenarios = file.data.get("scenarios") or {}
    if not isinstance(scenarios, dict):
        faults.add(
            f"{_place(file, ('scenarios',))}: expected names, each with the keys that it changes, "
            "such as `myopic: {horizon: {method: myopic}}`."
        )
        return {}
    overlays = {}
    for written, overlay in scenarios.items():
        place, name = _place(file, ("scenarios", written)), unicodedata.normalize("NFC", written)
        if not _is_folder_name(name):
            faults.add(
                f"{place}: this cannot be the name of the scenario's folder. Use a short name of "
                "letters and digits, with spaces or any of `_ - + . , = % ( )` between them."
            )
        elif not isinstance(overlay, dict | None):
            faults.add(f"{place}: expected the keys that the scenario changes, or `{{}}` for none.")
        elif whole := sorted({"kind", "scenarios", "sweep"} & (overlay or {}).keys()):
            faults.add(
                f"{place}: `{whole[0]}` holds for the whole study. Move it to the top level."
            )
        else:
            overlays[name] = overlay or {}
    return overlays


def _is_folder_name(name: str) -> bool:
    short = len(name.encode(errors="replace")) <= _LONGEST_NAME_BYTES
    return short and bool(_FOLDER_NAME.fullmatch(name)) and not _RESERVED.fullmatch(name)


def _axes(
    file: YamlFile, sweep: Any, source: Keys, target: Keys, faults: Faults
) -> Iterator[_Axis]:
    """Keys may be dotted or nested; each list under them is an axis."""
    if isinstance(sweep, dict):
        for written, inner in sweep.items():
            keys = _split(written, target, file)
            unknown = next((n for n in range(len(keys)) if not forms_at(keys[: n + 1])), None)
            if unknown is None and keys != ("kind",):
                yield from _axes(file, inner, (*source, written), keys, faults)
            elif unknown is None:
                faults.add(f"{_place(file, (*source, written))}: a study has one kind.")
            else:
                known = [key for form in sections_at(keys[:unknown]) for key in keys_of(form)]
                faults.add(
                    f"{_place(file, (*source, written))}: unknown key `{keys[unknown]}`. "
                    + suggestion(str(keys[unknown]), known)
                )
    elif target and isinstance(sweep, list) and sweep:
        yield _Axis(target, source, sweep)
    else:
        faults.add(
            f"{_place(file, source)}: expected a key with a list of its values, "
            "such as `horizon.method: [three_step, perfect]`."
        )


def _split(written: str, under: Keys, file: YamlFile) -> Keys:
    """Split at dots, but not at those inside the name of a plant or the like."""
    keys, words = under, written.split(".")
    while words:
        taken = 1
        if any(get_origin(form) is dict for form in forms_at(keys)):
            in_file = {place[-1] for place in file.lines if place[-1 - len(keys) : -1] == keys}
            lengths = range(len(words), 0, -1)
            taken = next((n for n in lengths if ".".join(words[:n]) in in_file), 1)
        keys, words = (*keys, ".".join(words[:taken])), words[taken:]
    return keys


def _swept(start: Draft, axes: list[_Axis]) -> Iterator[Draft]:
    if not axes:
        yield start
        return
    labels = [
        [f"{_short_key(axis, axes)}={label}" for label in _labels(axis.values)] for axis in axes
    ]
    for choice in product(*(range(len(axis.values)) for axis in axes)):
        data, swept, sources = start.data, {}, {}
        for axis, position in zip(axes, choice, strict=True):
            overlay = swept[dotted(axis.target)] = axis.values[position]
            sources[axis.target] = (*axis.source, position)
            for key in reversed(axis.target):
                overlay = {key: overlay}
            data = overlaid(data, overlay)
        words = [start.name, *(label[at] for label, at in zip(labels, choice, strict=True))]
        name = ",".join(filter(None, words))
        if not _is_folder_name(name):
            name = "-".join([start.name[:_LONGEST_LABEL] or "sweep", *(f"{n + 1}" for n in choice)])
        yield replace(start, name=name, data=data, swept=swept, sweep_sources=sources)


def _short_key(axis: _Axis, axes: list[_Axis]) -> str:
    """The fewest last keys that tell this axis from the others."""
    others = [other.target for other in axes if other is not axis]
    for count in range(1, len(axis.target) + 1):
        if all(other[-count:] != axis.target[-count:] for other in others):
            break
    return _label(".".join(map(str, axis.target[-count:])))


def _labels(values: list[Any]) -> list[str]:
    """The values themselves where they are short and distinct; otherwise their positions."""
    labels = [_label(value) for value in values]
    distinct = len({label.casefold() for label in labels}) == len(labels)
    if distinct and all(0 < len(label) <= _LONGEST_LABEL for label in labels):
        return labels
    return [str(position + 1) for position in range(len(values))]


def _label(value: Any) -> str:
    if isinstance(value, dict | list):
        return "_".join(map(_label, value.values() if isinstance(value, dict) else value))
    if isinstance(value, bool | None):
        return str(value).lower()
    return re.sub(r"[^\w.+-]+", "_", PurePosixPath(str(value)).name).strip("._")
