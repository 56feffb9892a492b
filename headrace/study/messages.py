"""Pydantic's errors as sentences about a study's keys."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from headrace.errors import InputError, suggestion
from headrace.study.schema import Study
from headrace.study.shape import Keys, forms_at, is_section, keys_of, parts, sections_at

WORDS: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a file's path",
    date: "a date such as 2015-01-31",
    datetime: "a date such as 2015-01-31",
    list: "a list",
    tuple: "a list",
    dict: "a mapping of names",
}
BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


@dataclass(frozen=True)
class _Error:
    """`rest` is what remains of Pydantic's location: keys, and tags of a union's members."""

    rest: Keys
    details: ErrorDetails

    @property
    def type(self) -> str:
        return self.details["type"]

    @property
    def is_wrong_form(self) -> bool:
        kinds = ("_type", "_parsing", "literal_error", "is_instance_of", "int_from_float")
        return not self.rest and self.type.endswith(kinds)


def explained(error: ValidationError, data: dict[str, Any]) -> list[tuple[Keys, str]]:
    """Each fault with its keys. Of a union, only the member that the user meant is reported."""
    errors = [_Error(details["loc"], details) for details in error.errors(include_url=False)]
    return list(_explain(errors, data, ()))


def misread(study: Study, data: dict[str, Any]) -> Iterator[tuple[Keys, str]]:
    """What Pydantic lets pass in silence: `true` as the number 1, and 2015 as a moment in 1970."""
    written = dict(parts(data))
    for keys, value in parts(study):
        given = written.get(keys)
        as_number = isinstance(given, bool) and type(value) in (int, float)
        if as_number or (isinstance(value, date) and str(given).replace(".", "").isdigit()):
            yield keys, _wrong_form(given, keys)


def _explain(errors: list[_Error], value: Any, keys: Keys) -> Iterator[tuple[Keys, str]]:
    by_key: dict[str | int, list[_Error]] = defaultdict(list)
    by_member: dict[str | int, list[_Error]] = defaultdict(list)
    for error in errors:
        if not error.rest:
            yield from ((keys, text) for text in _sentences(error, value, keys))
        elif len(error.rest) > 1 or error.type not in ("missing", "extra_forbidden"):
            group = by_key if _holds(value, error.rest[0]) else by_member
            group[error.rest[0]].append(replace(error, rest=error.rest[1:]))
    yield from _key_faults(errors, value, keys)
    for key, inner in by_key.items():
        yield from _explain(inner, value[key], (*keys, key))
    fitting = [inner for inner in by_member.values() if not any(e.is_wrong_form for e in inner)]
    if fitting:
        yield from _explain(min(fitting, key=_distance), value, keys)
    elif by_member:
        yield keys, _wrong_form(value, keys)


def _holds(value: Any, key: str | int) -> bool:
    if isinstance(value, list):
        return isinstance(key, int) and key < len(value)
    return isinstance(value, dict) and key in value


def _keys_with(kind: str, errors: list[_Error]) -> list[str | int]:
    return [error.rest[0] for error in errors if len(error.rest) == 1 and error.type == kind]


def _distance(errors: list[_Error]) -> tuple[int, int, int]:
    """How far a value is from one member of a union."""
    unknown, missing = _keys_with("extra_forbidden", errors), _keys_with("missing", errors)
    return len(unknown), len(missing), len(errors)


def _key_faults(errors: list[_Error], value: Any, keys: Keys) -> Iterator[tuple[Keys, str]]:
    unknown, missing = _keys_with("extra_forbidden", errors), _keys_with("missing", errors)
    sections = sections_at(keys)
    known = [key for section in sections for key in keys_of(section)]
    known += [] if keys else ["scenarios", "sweep"]
    needed = [key for section in sections for key in keys_of(section, only_required=True)]
    for key in map(str, unknown):
        if key in known:
            others = ", ".join(f"`{other}`" for other in value if other not in unknown)
            yield (*keys, key), f"does not go with {others}. Keep one or the other."
            continue
        hint = _hint_at_key(key, [name for name in needed if name not in value], known)
        if any(hint.endswith(f"`{name}`?") for name in needed):
            missing = [name for name in missing if len(sections) == 1 and f"`{name}`" not in hint]
        yield (*keys, key), f"unknown key. {hint}"
    if missing and len(sections) > 1 and not value.keys() & set(needed):
        yield keys, f"incomplete. Give {_expected(keys)}."
    else:
        yield from (((*keys, key), f"missing. Give {_expected((*keys, key))}.") for key in missing)


def _hint_at_key(key: str, lacking: list[str], known: list[str]) -> str:
    """A key that lacks only its unit comes first, and then one that is needed and absent."""
    with_unit = {name for name in known if name.startswith(f"{key}_")}
    if len(with_unit) == 1:
        return f"Did you mean `{with_unit.pop()}`?"
    if close := get_close_matches(key, lacking, n=1, cutoff=0.75):
        return f"Did you mean `{close[0]}`?"
    return suggestion(key, known, most_listed=30)


def _sentences(error: _Error, value: Any, keys: Keys) -> list[str]:
    context = error.details.get("ctx", {})
    if isinstance(cause := context.get("error"), Exception):
        return list(cause.faults) if isinstance(cause, InputError) else [str(cause)]
    if error.is_wrong_form:
        return [_wrong_form(value, keys)]
    if bound := next((bound for bound in BOUNDS if bound in context), None):
        hint = ""
        if context.get("le", context.get("lt")) == 1 and isinstance(value, int | float):
            hint = f" For {value:g} %, write {value / 100:g}." if 2 <= value <= 100 else ""
        return [f"must be {BOUNDS[bound]} {context[bound]:g}, but is {_shown(value)}.{hint}"]
    if "actual_length" in context:
        word, key = ("least", "min_length") if "min_length" in context else ("most", "max_length")
        return [f"needs at {word} {context[key]} values, but has {context['actual_length']}."]
    message = error.details["msg"].removeprefix("Input ").rstrip(".")
    return [f"{message[:1].lower()}{message[1:]}; found {_shown(value)}."]


def _wrong_form(value: Any, keys: Keys) -> str:
    forms = forms_at(keys)
    choices = [choice for form in forms if get_origin(form) is Literal for choice in get_args(form)]
    hint = ""
    if isinstance(value, str) and (nearest := suggestion(value, choices)).endswith("?"):
        hint = f" {nearest}"
    elif (
        float in forms
        and isinstance(value, str)
        and value.replace(",", "").replace(".", "").isdigit()
    ):
        hint = " Write numbers with a decimal point and no thousands mark."
    elif isinstance(value, str) and any("file" in keys_of(form) for form in sections_at(keys)):
        hint = f" For a file, write `{{file: {value}}}`." if "." in value else ""
    elif str in forms and isinstance(value, int | float | date):
        hint = " Put it in quotes."
    elif datetime in forms and isinstance(value, str):
        hint = " A time follows the date, such as 2015-01-31 06:00."
    return f"expected {_expected(keys)}, but found {_shown(value)}.{hint}"


def _expected(keys: Keys) -> str:
    words = [word for form in forms_at(keys) for word in _words_for(form)]
    *others, last = dict.fromkeys(words or ["a value"])
    return f"{', '.join(others)} or {last}" if others else last


def _words_for(form: Any) -> list[str]:
    if get_origin(form) is Literal:
        return [f"`{choice}`" for choice in get_args(form)]
    if is_section(form):
        leading = keys_of(form, only_required=True) or keys_of(form)[:1]
        return ["`{" + ", ".join(f"{key}: ..." for key in leading) + "}`"]
    word = WORDS.get(get_origin(form) or form)
    return [word] if word else []


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    if value is None:
        return "nothing"
    return f"`{str(value).lower() if isinstance(value, bool) else str(value)[:60]}`"
