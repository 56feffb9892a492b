"""Hashes that tell whether stored work still belongs to a study."""

import hashlib
import json
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import headrace

_LIBRARIES = ("highspy", "pypsa", "linopy", "atlite", "pandas", "numpy")
_PACKAGE = Path(headrace.__file__).parent


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, default=str).encode()).hexdigest()[:20]


def safe_id(name: str) -> str:
    """Stands for a name wherever Snakemake may hand it to a shell, as it does with wildcards."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,59}", name):
        return name
    readable = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:40]
    return f"{readable or 'x'}_{digest(name)[:8]}"


@cache
def versions() -> dict[str, str]:
    """`highspy` is the solver, HiGHS."""
    return {"headrace": headrace.__version__, **{name: version(name) for name in _LIBRARIES}}


@cache
def code_digest() -> str:
    """Changes with the versions, and with any edit to a checkout."""
    files = [file for file in files_under(_PACKAGE) if "__pycache__" not in file.parts]
    return digest(versions(), [file_hash(file) for file in files])


def files_under(path: Path) -> list[Path]:
    """A file itself, the files in a folder, or nothing if there is neither."""
    try:
        found = sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
        return [file for file in found if file.is_file()]
    except OSError:  # reading the file will say what is wrong with it
        return []


def file_stamp(file: Path) -> tuple[str, int, tuple[int, int]]:
    """Quick, and changed by any write.

    `st_ctime` shows even a write that puts the old date back, but on Windows it is the creation.
    """
    status = file.stat()
    return str(file), status.st_size, (status.st_mtime_ns, status.st_ctime_ns)


def file_hash(file: Path) -> str:
    try:
        return _sha256(*file_stamp(file))
    except OSError:
        return "unreadable"


@cache
def _sha256(path: str, size: int, changed_ns: tuple[int, int]) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
