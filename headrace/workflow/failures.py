"""Failures in words."""

import errno
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping

from headrace.errors import HeadraceError
from headrace.loading import StudyFile

RESUME = "Finished work is kept: run the same command again to resume."
DISK_FULL = f"The disk is full. Earlier results are whole. Free some space. {RESUME}"
_NO_ROOM = [code for code, name in errno.errorcode.items() if name in ("ENOSPC", "EDQUOT", "EFBIG")]
_MOST_NAMED = 5


def in_words(error: Exception) -> str | None:
    """What the user can do about an error; None if it is a fault of Headrace's own."""
    if isinstance(error, HeadraceError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Out of memory. Run fewer jobs at once (`--cores`), or on a larger machine."
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return DISK_FULL
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path and its permissions."
    return None


def tells_of_a_full_disk(output: str) -> bool:
    return DISK_FULL in output or any(os.strerror(code) in output for code in _NO_ROOM)


def grouped_faults(file: StudyFile, failed: Mapping[str, Iterable[str]]) -> list[str]:
    """Each fault once, with the study's name and, unless it hits all, the scenarios it hits."""
    hit: dict[str, list[str]] = defaultdict(list)
    for name, faults in failed.items():
        for fault in dict.fromkeys(faults):
            hit[fault].append(name)
    return [f"{_place(file, names)}: {fault}" for fault, names in hit.items()]


def _place(file: StudyFile, names: list[str]) -> str:
    if len(names) == len(file.scenarios):
        return file.path.name
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    plural = "s" if len(names) > 1 else ""
    return f"{file.path.name}, scenario{plural} {', '.join(names[:_MOST_NAMED])}{more}"
