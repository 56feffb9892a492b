"""A study file's text to plain dicts and lists, by the rules of YAML 1.2."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from headrace import limits
from headrace.errors import Faults, InputError
from headrace.notes import Note
from headrace.study.text import decode

KeyPath = tuple[str | int, ...]

_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {"str", "int", "float", "bool", "null", "timestamp", "merge", "value", "map", "seq"}
_QUOTED_WINDOWS_PATH = re.compile(r'"((?:[^"\\\n]*\\)+[^"\\\n]*\.[A-Za-z]\w{0,6})"')
_UNICODE_ESCAPE = re.compile(r"\\(?:u[0-9A-Fa-f]{4}|x[0-9A-Fa-f]{2})")
_WORD_BEYOND_ASCII = re.compile(r"\w{0,20}[^\x00-\x7f][\w\x80-\uffff]*")
_DATE = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)")


@dataclass(frozen=True)
class YamlFile:
    """The content of a file, and the line on which each key stands."""

    path: Path
    data: dict[str, Any]
    lines: dict[KeyPath, int]
    notes: tuple[Note, ...] = ()

    def line_of(self, keys: Sequence[str | int]) -> int | None:
        """The line of the deepest of these nested keys. Keys not in the file are passed over."""
        found: KeyPath = ()
        for key in keys:
            if (*found, key) in self.lines:
                found = (*found, key)
        return self.lines.get(found)


def read_yaml(path: Path | str) -> YamlFile:
    """Read a mapping. Every key becomes text, and every alias a copy of its own."""
    path = Path(path)
    text, guessed_page = decode(_bytes_of(path))
    text = _mended(text)
    if tabbed := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        file = _read_tabbed(path, text, text.count("\n", 0, tabbed.start()) + 1)
    else:
        file = _read(path, text.replace("\t", " "))
    return _with_warning_of_guess(file, guessed_page) if guessed_page else file


def _with_warning_of_guess(file: YamlFile, page: str) -> YamlFile:
    """A guess matters only if it reaches beyond the comments."""
    words = dict.fromkeys(_WORD_BEYOND_ASCII.findall(str(file.data)))
    if not words:
        return file
    shown = ", ".join(f"`{word[:20]}`" for word in list(words)[:3])
    text = (
        f"{file.path.name}: is not valid UTF-8, and was read as {page} text, which gives {shown}. "
        "If that looks garbled, save the study as UTF-8."
    )
    return replace(file, notes=(Note("warning", text),))


def _read(path: Path, text: str) -> YamlFile:
    root = _compose(path, text)
    if not isinstance(root, MappingNode):
        raise InputError(f"{path.name}: expected lines of `key: value`, such as `kind: dispatch`.")
    builder = _Builder(path.name)
    data = builder.build(root, ())
    builder.faults.raise_any()
    return YamlFile(path, data, builder.lines)


def _read_tabbed(path: Path, text: str, line: int) -> YamlFile:
    """Indenting by tabs is fine, unless the meaning turns on how wide a tab is."""
    if not re.search(r"^ +[^\s#]|^ +\t", text, re.MULTILINE):
        return _read(path, text.expandtabs(8))
    readings = []
    for width in (2, 4, 8):
        with suppress(InputError):
            readings.append(_read(path, text.expandtabs(width)))
    if not readings or any(reading.data != readings[0].data for reading in readings):
        raise InputError(
            f"{path.name}, line {line}: is indented with a tab, and other lines with spaces, so "
            "its depth is unclear. Replace the tabs with spaces."
        )
    return readings[0]


def _bytes_of(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.MAX_STUDY_BYTES:
            raise InputError(
                f"{path.name}: larger than the limit of {limits.MAX_STUDY_BYTES >> 20} MB for a "
                "study. Keep long series in files of their own: `{file: prices.csv}`."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path of the study.") from error


def _mended(text: str) -> str:
    """What editors and Windows users write, and YAML forbids or would garble."""
    text = re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text)).replace("\u00a0", " ")
    text = re.sub(r"^```.*", "", text, flags=re.MULTILINE)  # copied with its code fence
    return _QUOTED_WINDOWS_PATH.sub(_with_slashes, text)


def _with_slashes(quoted: re.Match[str]) -> str:
    if "\\" not in _UNICODE_ESCAPE.sub("", quoted[0]):
        return quoted[0]
    return quoted[0].replace("\\\\", "\\").replace("\\", "/")


def _compose(path: Path, text: str) -> Node | None:
    yaml = YAML(typ="safe", pure=True)
    yaml.max_depth = limits.MAX_YAML_DEPTH  # type: ignore[attr-defined]
    yaml.composer.warn_double_anchors = False
    try:
        return yaml.compose(text)
    except MarkedYAMLError as error:
        raise InputError(_syntax_fault(path.name, error)) from error
    except YAMLError as error:
        problem = str(error).splitlines()[0]
        raise InputError(f"{path.name}: {problem}. Save it as plain UTF-8 text.") from error


def _syntax_fault(name: str, error: MarkedYAMLError) -> str:
    place = f"{name}, line {error.problem_mark.line + 1}" if error.problem_mark else name
    if "depth" in str(error.problem):
        return _too_deep(place)
    context = ""
    if error.context and error.context_mark:
        context = f" ({error.context} from line {error.context_mark.line + 1})"
    return (
        f"{place}: {error.problem}{context}. Check the indentation, that brackets and quotes are "
        "closed, and that text with `: ` in it is quoted."
    )


def _too_deep(place: str) -> str:
    return (
        f"{place}: nested more than the limit of {limits.MAX_YAML_DEPTH} levels. "
        "Look for unclosed brackets, or an alias inside its own anchor."
    )


class _Builder:
    """Writes out aliases and merges, counting as it goes."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {}
        self.faults = Faults()
        self._constructor = YAML(typ="safe", pure=True).constructor
        self._sizes: dict[int, int] = {}

    def build(self, node: Node, keys: KeyPath) -> Any:
        if self._size(node, len(keys)) > limits.MAX_YAML_VALUES:
            raise InputError(
                f"{self.name}: its aliases expand to more than the limit of "
                f"{limits.MAX_YAML_VALUES:,} values. Use fewer aliases inside aliases."
            )
        if str(node.tag).removeprefix(_TAG) not in _PLAIN_TAGS:
            self.faults.add(
                f"{self._place(node)}: tags such as `{node.tag}` are not read. Remove it."
            )
            return None
        if isinstance(node, MappingNode):
            return self._mapping(node, keys)
        if isinstance(node, SequenceNode):
            for position, item in enumerate(node.value):
                self.lines[(*keys, position)] = item.start_mark.line + 1
            return [self.build(item, (*keys, at)) for at, item in enumerate(node.value)]
        return self._scalar(node)

    def _size(self, node: Node, depth: int) -> int:
        if depth > limits.MAX_YAML_DEPTH:
            raise InputError(_too_deep(self._place(node)))
        if isinstance(node, ScalarNode):
            return 1
        if id(node) not in self._sizes:
            inner = (
                [pair[1] for pair in node.value] if isinstance(node, MappingNode) else node.value
            )
            self._sizes[id(node)] = 1 + sum(self._size(item, depth + 1) for item in inner)
        return self._sizes[id(node)]

    def _mapping(self, node: MappingNode, keys: KeyPath) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, ScalarNode):
                self.faults.add(f"{self._place(key_node)}: a key must be a name. Quote it.")
            elif key_node.tag == f"{_TAG}merge":
                merged = self._merged(value_node, keys, own) | merged
            elif (key := key_node.value) in own:
                self.faults.add(
                    f"{self._place(key_node)}: `{key}` is given twice; the first is on line "
                    f"{self.lines[(*keys, key)]}. Join the two, or remove or rename one."
                )
            else:
                self.lines[(*keys, key)] = key_node.start_mark.line + 1
                own[key] = self.build(value_node, (*keys, key))
        return merged | own

    def _merged(self, node: Node, keys: KeyPath, own: dict[str, Any]) -> dict[str, Any]:
        own_lines = {(*keys, key): self.lines[(*keys, key)] for key in own}
        merged: dict[str, Any] = {}
        for source in node.value if isinstance(node, SequenceNode) else [node]:
            if isinstance(source, MappingNode):
                merged = self.build(source, keys) | merged
            else:
                self.faults.add(f"{self._place(node)}: `<<` needs the alias of a mapping.")
        self.lines |= own_lines
        return merged

    def _scalar(self, node: Node) -> Any:
        if node.tag in (f"{_TAG}value", f"{_TAG}merge"):
            return node.value
        try:
            return self._constructor.construct_object(node)
        except (ValueError, KeyError, YAMLError):
            kind = "date" if _DATE.match(node.value) else "value"
            self.faults.add(
                f"{self._place(node)}: `{node.value[:40]}` is not a valid {kind}. "
                "Correct it, or quote it if it is text."
            )
            return None

    def _place(self, node: Node) -> str:
        return f"{self.name}, line {node.start_mark.line + 1}"
