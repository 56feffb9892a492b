"""Text with any usual separator to a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv

from headrace.errors import InputError
from headrace.readers.sheet import Column, Sheet, refuse_oversized, tidy
from headrace.readers.vocabulary import COMMENT, kind_of
from headrace.study.series import FileSource
from headrace.study.text import decode

SPACES = " "
_ONE_COLUMN = "\x1f"  # a separator that no file holds
_HEAD_LINES = 300
_BLOCK_BYTES = 1 << 18  # fits the cache; a file with longer lines takes the slow way
_COMMENT = re.compile(COMMENT)
_WRAPPED_LINE = re.compile(rb'(?m)^"((?:[^"\n,]|"")*,(?:[^"\n]|"")*)";*$')
_OPENS_WITH_A_DATE = re.compile(
    r"""[ "]*(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|(1[89]|2[01])\d\d(\d{4}|[ ,;\t]+\d\d?[ ,;\t]))"""
)
_FIELD_BETWEEN_SPACES = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')
_DATE_AND_CLOCK = re.compile(r"(\S+[-/.]\d+ \d\d?:\d\d\S*(?: [AP]M)?)")


def read_delimited(raw: bytes, name: str, source: FileSource) -> Sheet:
    """Every row of the text, headers and titles included."""
    raw, guessed_page = _as_utf8(raw, name, source.encoding)
    line_count = raw.count(b"\n") + (not raw.endswith(b"\n"))
    refuse_oversized(name, line_count, 1)
    stream = io.BytesIO(raw)
    head = _head_lines(stream)
    separator = _separator(head, source.decimal)
    try:
        sheet = _regular(raw, stream.tell(), head, line_count, separator, name)
        if sheet is None:
            lines = raw.decode().removesuffix("\n").split("\n")
            sheet = _from_rows(list(_rows(lines, separator, name)), separator, name)
    except csv.Error as error:
        raise InputError(f"{name}: not a table ({error}). Look for an unclosed quote.") from error
    if guessed_page:
        sheet.assume(f"read as {guessed_page} text. If names look garbled, set `encoding`.")
    return sheet


def _as_utf8(raw: bytes, name: str, encoding: str | None) -> tuple[bytes, str | None]:
    guessed_page = None
    if encoding:
        try:
            raw = raw.decode(encoding).lstrip("\ufeff").encode()
        except (LookupError, UnicodeError) as error:
            raise InputError(
                f"{name}: cannot be read as `{encoding}` ({error}). Correct or remove `encoding`."
            ) from error
    elif not raw.isascii() or b"\0" in raw[:400]:
        text, guessed_page = decode(raw)
        raw = text.encode()
    start = raw[:4096]
    is_binary = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 20
    if is_binary or re.match(rb'\s*(%PDF|<[!?a-zA-Z]|\{\s*"|\[\s*[\[{])', start):
        raise InputError(
            f"{name}: not a table, but a web page, JSON or binary data. "
            "Export it again as CSV, xlsx, xls, ods, Parquet or netCDF."
        )
    if b"\r" in raw:
        raw = raw.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return _unwrapped(raw), guessed_page


def _unwrapped(raw: bytes) -> bytes:
    """A spreadsheet that expects semicolons saves each line of a comma file as one quoted cell."""
    lines = [line.decode(errors="ignore") for line in raw[:4096].split(b"\n")[1:-1]]
    cells = [_WRAPPED_LINE.fullmatch(line.encode()) for line in lines]
    if not lines or not all(cells) or kind_of(tidy(lines[-1])) in ("number", "gap"):
        return raw
    return _WRAPPED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), raw)


def _head_lines(stream: io.BytesIO) -> list[str]:
    lines = [line.decode().rstrip("\n") for line in islice(stream, _HEAD_LINES)]
    while lines and _is_prose(lines[-1]) and len(lines) < 20 * _HEAD_LINES:
        if not (more := list(islice(stream, _HEAD_LINES))):
            break
        lines += [line.decode().rstrip("\n") for line in more]
    return lines


def _is_prose(line: str) -> bool:
    return bool(_COMMENT.match(line) or re.match(r"[^\W\d][^,;\t|]*[:=] [^,;\t|]*$", line))


def _separator(head: list[str], decimal: str | None) -> str:
    """The separator that leaves most of the text in cells that are numbers or dates."""
    if head and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', head[0])):
        return declared[1]
    lines = [line[:2000] for line in head if line.strip() and not _COMMENT.match(line)]
    dated = [line for line in lines if _OPENS_WITH_A_DATE.match(line)]
    is_dated = len(dated) > 1 and (len(dated) >= len(lines) / 8 or dated[-1] == lines[-1])
    rows = dated if is_dated else lines
    body = rows[len(rows) // 2 :][:25]
    if all(kind_of(tidy(line)) in ("number", "gap") for line in body):
        header = next((line for line in reversed(lines) if kind_of(tidy(line)) == "text"), None)
        if decimal == "," or (header is not None and not re.search("[,;\t]", header)):
            return _ONE_COLUMN
    unquoted = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in body]
    present = [
        mark
        for mark in ("\t", ";", ",", "|", SPACES)
        if 3 * sum(mark in line for line in unquoted) >= len(body)
    ]
    if "\t" in present and _mixes_spaces_and_tabs(body):
        return SPACES
    return max(
        present,
        key=lambda mark: _value_characters(body, mark) * (0.7 if mark == SPACES else 1),
        default=_separator_of_header(lines),
    )


def _mixes_spaces_and_tabs(lines: list[str]) -> bool:
    """As in `2015 01 13<tab>7.5`, where the spaces part fields too."""
    return all(re.match(r" *(\S+ +)?(1[89]|2[01])\d\d( +\d\d?){2,4} *\t", line) for line in lines)


def _separator_of_header(lines: list[str]) -> str:
    return next((mark for mark in "\t;," if lines and mark in lines[0]), _ONE_COLUMN)


def _value_characters(lines: list[str], separator: str) -> int:
    rows = [_split(line, separator) for line in lines]
    if separator == SPACES and any(re.search("[;\t]|,.*,.*,|[-:].*\\d,\\S*\\.", s) for s in lines):
        return 0
    cells = [tidy(cell) for row in rows if len(row) > 1 for cell in row]
    return sum(len(cell) + 1 for cell in cells if kind_of(cell) != "text")


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return _FIELD_BETWEEN_SPACES.findall(line)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _rows(lines: Iterable[str], separator: str, name: str) -> Iterator[list[str]]:
    if separator == SPACES:
        yield from _spaced_rows(list(lines))
        return
    # A lone quote in a comment must not open a field.
    safe = (f"{_disarmed(line)}\n" for line in lines)
    reader = csv.reader(safe, delimiter=separator, skipinitialspace=True)
    last_line = 0
    for row in reader:
        spans_lines = reader.line_num > last_line + 1
        if spans_lines and any("\n" in cell and cell.count(separator) >= len(row) for cell in row):
            raise InputError(
                f"{name}, row {last_line + 1}: a quote opens here and swallows the rows below. "
                "Close it or remove it."
            )
        last_line = reader.line_num
        yield row


def _disarmed(line: str) -> str:
    return line.replace('"', "'") if line[:1] == "#" and _COMMENT.match(line) else line


def _spaced_rows(lines: list[str]) -> list[list[str]]:
    """Single spaces may also lie inside a name or a stamp: keep the split that fits a header."""
    ways = (
        lambda line: _split(line, SPACES),
        lambda line: _split(_DATE_AND_CLOCK.sub(r'"\1"', line), SPACES),
        lambda line: re.split(r"\s{2,}", line.strip()),
    )

    def fits_a_header(rows: list[list[str]]) -> bool:
        width = Counter(len(row) for row in rows if any(row)).most_common(1)[0][0]
        names = (row for row in rows if all(kind_of(tidy(cell)) != "number" for cell in row))
        return width > 1 and any(
            len(row) == width and kind_of(row[0]) == "text" and not re.search("[:=]$", row[0])
            for row in names
        )

    lines = [line.replace("# ", "#", 1) if line.startswith("# ") else line for line in lines]
    head = lines[:_HEAD_LINES]
    split = next(
        (way for way in ways if any(head) and fits_a_header(list(map(way, head)))), ways[0]
    )
    return [split(line) for line in lines]


def _from_rows(rows: list[list[str]], separator: str, name: str) -> Sheet:
    fields = np.array([len(row) for row in rows], dtype=np.int64)
    refuse_oversized(name, len(rows), int(fields.max(initial=0)))
    columns = [Column.of(cells) for cells in zip_longest(*rows, fillvalue="")]
    return Sheet(name, columns, np.arange(1, len(rows) + 1), separator=separator, fields=fields)


def _regular(
    raw: bytes, offset: int, head: list[str], line_count: int, separator: str, name: str
) -> Sheet | None:
    """The quick way, for files whose lines past the head all have the same number of fields."""
    if separator == SPACES or offset == len(raw) or not separator.isascii():
        return None
    width = max(1, len(_split(head[-1], separator)))
    refuse_oversized(name, line_count, width)
    names = [str(number) for number in range(width)]
    try:
        body = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(raw).slice(offset)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        ).columns
    except pa.ArrowInvalid:
        return None
    length = len(body[0])
    if length != line_count - len(head) or head[-1].count('"') % 2:
        return None
    top = list(_rows(head, separator, name))
    refuse_oversized(name, line_count, max(map(len, top)))
    columns = []
    for cells in zip_longest(*top, fillvalue=""):
        below = body.pop(0).chunks if body else [pa.repeat("", length)]
        columns.append(Column(pa.chunked_array([pa.array(cells, pa.string()), *below])))
    fields = np.concatenate([[len(row) for row in top], np.full(length, width)])
    return Sheet(name, columns, np.arange(1, len(fields) + 1), separator=separator, fields=fields)
