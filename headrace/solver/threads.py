"""Solves side by side. HiGHS releases the interpreter's lock, so threads are enough."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def on_threads(threads: int, work: Callable[..., _Result], *each: Iterable[Any]) -> list[_Result]:
    """As `map`. After a fault or Ctrl-C it starts nothing more, and waits for nothing."""
    if threads <= 1:
        return list(map(work, *each))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(work, *each))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
