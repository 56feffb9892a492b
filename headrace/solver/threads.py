"""Solves side by side. HiGHS releases the interpreter's lock, so threads are enough."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

_Result = TypeVar("_Result")


def on_threads(threads: int, work: Callable[..., _Result], *each: Iterable[Any]) -> list[_Result]:
    """As `map`."""
    if threads <= 1:
        return list(map(work, *each))
    with _pool(threads) as pool:
        return list(pool.map(work, *each))


@contextmanager
def in_advance(
    threads: int, work: Callable[[int], _Result], count: int
) -> Iterator[Callable[[int], _Result]]:
    """Yields `work` for the rising numbers below `count`. Each call also starts the next few."""
    if threads <= 1:
        yield work
        return
    started: dict[int, Future[_Result]] = {}

    def result(number: int) -> _Result:
        for later in range(number, min(number + threads + 1, count)):
            if later not in started:
                started[later] = pool.submit(work, later)
        return started.pop(number).result()

    with _pool(threads) as pool:
        yield result


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """After a fault or Ctrl-C it starts nothing more, and waits for nothing."""
    pool = ThreadPoolExecutor(threads)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
