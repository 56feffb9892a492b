"""Tells how far long work has got: to the command at every window, and to a log now and then."""

import logging
import threading
import time

logger = logging.getLogger(__name__)

_SECONDS_BETWEEN_LOG_LINES = 30


class Progress:
    """Of one piece of work, which several threads may share."""

    def __init__(self, name: str, total: int) -> None:
        self._name, self._total, self._done = name, int(total), 0
        self._began = self._logged = time.monotonic()
        self._resumed, self._excess, self._cost = 0, 0.0, 0.0
        self._lock = threading.Lock()

    @property
    def has_begun(self) -> bool:
        return self._done > 0

    def resume(self, amount: int) -> None:
        """Count work from a checkpoint, which says nothing of the time left."""
        with self._lock:
            self._done += amount
            self._resumed += amount

    def advance(self, amount: int, excess: float = 0.0, cost: float = 0.0) -> None:
        """Count finished work, with how far its `cost` may lie above its own optimum."""
        with self._lock:
            now, self._done = time.monotonic(), min(self._done + int(amount), self._total)
            self._excess, self._cost = self._excess + excess, self._cost + abs(cost)
            text, rate = self._name, (now - self._began) / max(self._done - self._resumed, 1)
            if self._cost and (gap := self._excess / self._cost) >= 1e-4:
                text += f", gap so far {100 * gap:.2f} %"
            if (left_s := rate * (self._total - self._done)) >= 5:
                left = f"{left_s:.0f} s" if left_s < 100 else f"{left_s / 60:.0f} min"
                text += f", about {left} left"
            level = logging.DEBUG
            if now - self._logged >= _SECONDS_BETWEEN_LOG_LINES:
                level, self._logged = logging.INFO, now
            logger.log(level, "%s", text, extra={"progress": (self._done, self._total)})
