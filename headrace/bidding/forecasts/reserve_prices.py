"""The prices of the reserves that a bid offers: the real ones, and what it expects of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

from headrace.bidding.forecasts.history import DAY, Floats, History, at_steps
from headrace.bidding.forecasts.prices import price_history
from headrace.notes import Note
from headrace.plugins.reserves import Product, products_of
from headrace.readers import Inputs
from headrace.study.schema import Study
from headrace.study.series import FileSeries
from headrace.timeline import Timeline

MEAN_DAYS = 7


@dataclass(frozen=True, eq=False)
class ReservePrices:
    """The priced products of a network.

    Attributes
    ----------
    real
        Step x product.
    histories
        For each product its record; None for a tariff, which is known in advance.
    """

    timeline: Timeline
    products: list[Product]
    real: Floats
    histories: list[History | None]

    @classmethod
    def load(
        cls, n: pypsa.Network | None, study: Study, timeline: Timeline, inputs: Inputs
    ) -> "ReservePrices":
        products = [] if n is None else [p for p in products_of(n) if p.is_priced]
        real, histories = np.zeros((len(timeline), len(products))), list[History | None]()
        for number, product in enumerate(products):
            assert n is not None
            real[:, number], history = product.given(n), None
            where, given = f"reserves.{product.name}.price", study.reserves.get(product.name)
            if given is not None and isinstance(given.price, FileSeries):
                history = price_history(study, given.price, timeline, inputs, where, None)
            elif given is None and product.constant is None:
                record = pd.Series(real[:, number], timeline.starts)
                history = History.of(record, timeline, study.bidding.deadline_hour)
            histories.append(history)
            is_forecast = history is not None and study.bidding.forecast != "perfect"
            if history and is_forecast and history.day_of(timeline.starts)[0] < history.lag_days:
                text = f"{where}: no prices before the period, so the first bids offer none of it."
                inputs.notes.append(Note("warning", text))
        return cls(timeline, products, real, histories)

    def expected(self, start: int, stop: int, is_perfect: bool = False) -> Floats:
        """Step x product, for a bid whose day begins at `start`.

        It is the mean at each time of day over the last week known, and zero if none is known.
        """
        prices, plan = self.real[start:stop].copy(), Timeline(self.timeline.edges[start : stop + 1])
        for number, history in enumerate([] if is_perfect else self.histories):
            if history is not None:
                first, last = history.day_of(plan.starts[[0, -1]])
                week = history.known(first, MEAN_DAYS)
                days = np.tile(week.sum(axis=0) / max(len(week), 1), (last - first + 1, 1))
                prices[:, number] = at_steps(days, plan, history.first_day + first * DAY)
        return prices
