"""A path to the sheets in it. The format is told from the content, never from the extension."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath

import psutil

from headrace import limits
from headrace.errors import InputError, suggestion
from headrace.readers.arrays import read_netcdf, read_parquet
from headrace.readers.delimited import read_delimited
from headrace.readers.layout import with_header
from headrace.readers.names import chosen_parts
from headrace.readers.sheet import Sheet
from headrace.readers.workbooks import read_workbook, refuse_vast_sheets
from headrace.study.series import FileSource

_MOST_WRAPPERS = 3
_LEAST_COPIES = 3  # of a file in memory: its bytes, its cells and their numbers
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError)


def read_sheets(source: FileSource) -> list[Sheet]:
    """Each table in the file, with its header found. There is at least one.

    Parameters
    ----------
    source
        The file, and any of `sheet`, `encoding`, `header_row` and `decimal`.
    """
    name = source.file.name
    raw = _stored_bytes(source.file)
    try:
        grids = _unpacked(raw, name, source, _MOST_WRAPPERS)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name}: cannot be unpacked ({error}). It may be cut short or locked: fetch it again."
        ) from error
    del raw
    sheets: list[Sheet] = []
    faults: list[str] = []
    while grids:
        try:
            sheets.append(with_header(grids.pop(0), source.header_row))
        except InputError as error:
            faults += error.faults
    if not sheets:
        raise InputError(*faults or [f"{name}: is empty. Export it again."])
    return sheets


def _stored_bytes(path: Path) -> bytes:
    try:
        if path.is_file():
            _refuse_large(path.stat().st_size, path.name)
            return path.read_bytes()
        if path.exists():
            raise InputError(f"{path} is not a file. Give the path of a file in it.")
        beside = [other.name for other in path.parent.glob("*")]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its rights.") from error
    cure = suggestion(path.name, sorted(beside)) if beside else "Check the folder's name."
    raise InputError(f"{path} does not exist. {cure}")


def _refuse_large(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {limits.MAX_FILE_BYTES >> 20:,} MB, stored or "
            "unpacked. Save only the columns and years you need."
        )
    if _LEAST_COPIES * size > psutil.virtual_memory().total:
        raise _out_of_memory(name)


def _out_of_memory(name: str) -> InputError:
    return InputError(
        f"{name}: too large for the memory here. Save only the columns and years you need, or "
        "use a larger machine."
    )


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    """Where memory is capped, as on a login node, the file that it ran out on is named."""
    try:
        yield
    except MemoryError:
        raise _out_of_memory(path.name) from None


def _unpacked(raw: bytes, name: str, source: FileSource, wrappers: int) -> list[Sheet]:
    if wrappers < 0:
        raise InputError(f"{name}: holds archives within archives. Unpack it first.")
    if raw.startswith(b"\x1f\x8b"):
        return _unpacked(_gunzipped(raw, name), name, source, wrappers - 1)
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _unzipped(raw, name, source, wrappers - 1)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(raw, name, source.sheet)
    if source.sheet is not None:
        raise InputError(f"{name}: is not a workbook or a zip archive. Remove `sheet`.")
    if raw.startswith(b"PAR1"):
        return [read_parquet(raw, name)]
    if raw.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return [read_netcdf(raw, name)]
    return [read_delimited(raw, name, source)]


def _gunzipped(raw: bytes, name: str) -> bytes:
    """The size in the trailer wraps at 4 GB and is junk in a cut file, so it is counted instead."""
    size, kept = 0, []
    with gzip.open(io.BytesIO(raw)) as stream:
        while piece := stream.read(1 << 24):
            size += len(piece)
            _refuse_large(size, name)
            if size <= limits.MAX_FILE_BYTES // 8:
                kept.append(piece)
    return b"".join(kept) if size <= limits.MAX_FILE_BYTES // 8 else gzip.decompress(raw)


def _unzipped(raw: bytes, name: str, source: FileSource, wrappers: int) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        _refuse_large(sum(member.file_size for member in archive.infolist()), name)
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            refuse_vast_sheets(archive, name)
            return read_workbook(raw, name, source.sheet)
        members = [member for member in archive.namelist() if _may_hold_data(member)]
        if len(members) == 1 and source.sheet not in (1, members[0]):
            return _unpacked(archive.read(members[0]), name, source, wrappers)
        inner = source.model_copy(update={"sheet": None})
        return [
            sheet
            for member in chosen_parts(members, source.sheet, name)
            for sheet in _unpacked(archive.read(member), f"{name}, `{member}`", inner, wrappers)
        ]


def _may_hold_data(member: str) -> bool:
    path = PurePosixPath(member.lower())
    return not (
        member.endswith("/")
        or path.name.startswith((".", "readme", "license", "licence"))
        or path.suffix in (".pdf", ".html", ".htm", ".xml", ".json", ".md", ".png", ".docx")
    )
