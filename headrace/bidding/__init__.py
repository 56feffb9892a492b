"""Day-ahead bids on a forecast, settled at the real prices."""

from headrace.lazy import on_first_use

_HOME_OF = dict.fromkeys(["build", "check", "run"], "running") | {"next_bid": "tomorrow"}
__all__ = list(_HOME_OF)
__getattr__ = on_first_use(__name__, _HOME_OF)
