"""Tables as CSV, with a note of each column's type so that they come back as they were."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

Columns = list[dict[str, Any]]

# A spreadsheet would run these as formulas. A leading apostrophe keeps them text.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_ROWS_AT_ONCE = 16_384
_TEXT = pa.dictionary(pa.int32(), pa.string())  # names and times repeat
_ARROW_TYPES = {"number": pa.float64(), "integer": pa.int64(), "boolean": pa.bool_()}


def write_table(table: pd.DataFrame, path: Path) -> Columns:
    """Write a table without its index, and return the description that `read_table` needs."""
    columns, arrays = [], []
    for position, name in enumerate(table.columns):
        description, array = _encoded(table.iloc[:, position].infer_objects())
        columns.append({"name": str(name), **description})
        arrays.append(array)
    header = io.StringIO()
    csv.writer(header, lineterminator="\n").writerow(_as_text(str(name)) for name in table.columns)
    with path.open("wb") as file:
        file.write(header.getvalue().encode())
        if arrays:
            quoting = "needed" if any(map(_needs_quotes, arrays)) else "none"
            options = pyarrow.csv.WriteOptions(
                include_header=False, batch_size=_ROWS_AT_ONCE, quoting_style=quoting
            )
            pyarrow.csv.write_csv(pa.table(arrays, names=_numbered(columns)), file, options)
    return columns


def read_table(path: Path, columns: Columns) -> pd.DataFrame:
    if not columns:
        return pd.DataFrame()
    names = _numbered(columns)
    types = [_ARROW_TYPES.get(column["type"], _TEXT) for column in columns]
    table = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(column_names=names, skip_rows_after_names=1),
        pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)),
            null_values=[""],
            strings_can_be_null=True,
        ),
    )
    decoded = dict(enumerate(map(_decoded, table.columns, columns)))
    return pd.DataFrame(decoded, copy=False).set_axis([each["name"] for each in columns], axis=1)


def _numbered(columns: Columns) -> list[str]:
    return [str(position) for position in range(len(columns))]


def _needs_quotes(values: pa.Array) -> bool:
    texts = values.dictionary.to_pylist() if isinstance(values, pa.DictionaryArray) else ()
    return bool(re.search('[,"\r\n]', "".join(texts)))


def _encoded(values: pd.Series) -> tuple[dict[str, Any], pa.Array]:
    types = pd.api.types
    if types.is_bool_dtype(values):
        return {"type": "boolean"}, pa.array(values)
    if types.is_integer_dtype(values):
        return {"type": "integer"}, pa.array(values)
    if types.is_float_dtype(values):  # adding zero turns -0 into 0
        return {"type": "number"}, pa.array(values.astype(float) + 0.0, from_pandas=True)
    codes, distinct = pd.factorize(values)
    description: dict[str, Any] = {"type": "text"}
    if isinstance(distinct, pd.DatetimeIndex):
        description = {"type": "time", "timezone": distinct.tz and str(distinct.tz)}
        texts = _iso_times(distinct)
    else:
        texts = [_as_text(str(value)) for value in distinct]
    places = pa.array(codes, mask=codes < 0)
    return description, pa.DictionaryArray.from_arrays(places, pa.array(texts, pa.string()))


def _iso_times(stamps: pd.DatetimeIndex) -> list[str]:
    """Python's own times print several times as fast, but have no nanoseconds."""
    is_plain = not stamps.nanosecond.any() and stamps.year.isin(range(1, 10_000)).all()
    return [stamp.isoformat() for stamp in (stamps.to_pydatetime() if is_plain else stamps)]


def _decoded(cells: pa.ChunkedArray, column: dict[str, Any]) -> pd.Series:
    if column["type"] in _ARROW_TYPES:
        return cells.to_pandas().copy()  # Arrow's own memory cannot be written to
    texts = cells.combine_chunks()
    codes, distinct = texts.indices.fill_null(-1), texts.dictionary.to_pylist()
    if column["type"] == "time":
        zone = column["timezone"]
        values = pd.to_datetime(distinct, format="ISO8601", utc=bool(zone))
        values = values.tz_convert(zone) if zone else values
    else:
        values = pd.Index([_from_text(text) for text in distinct], dtype=str)
    return pd.Series(values.array.take(np.asarray(codes), allow_fill=True))


def _as_text(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def _from_text(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
