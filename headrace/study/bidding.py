"""Settings of day-ahead bidding."""

from datetime import date
from math import inf
from typing import Literal, Self

from pydantic import Field, model_validator

from headrace.study.section import Section
from headrace.study.series import FileSeries, Series

Method = Literal["perfect", "previous_day", "previous_week", "lstm", "lear", "ensemble"]


class Lstm(Section):
    """The 24 networks of `forecast: lstm`."""

    units: int = Field(3, ge=1)
    """Size of each network's memory."""
    epochs: int = Field(150, ge=1)
    """Most passes through the history."""
    patience: int = Field(25, ge=1)
    """A network stops after this many epochs without a smaller training error."""
    batch_size: int = Field(128, ge=1)
    """Most days in one update."""
    learning_rate: float = Field(0.01, gt=0)
    """Step size of Adam."""
    scaling: Literal["relative", "absolute"] = "relative"
    """`relative` measures prices from the median of each bid's inputs, and clips spikes.
    `absolute` maps the history's lowest and highest price to 0 and 1, as Ercan (2020) does."""
    seed: int = Field(350, ge=0)
    """Fixes the first weights and the order of the days."""


class Lear(Section):
    """Fitting of `forecast: lear` and `forecast: ensemble`."""

    history_days: int = Field(728, ge=56)
    """Each fit uses the latest days, up to this many."""
    refit_days: int = Field(14, ge=1)
    """Days from one fit to the next. The ensemble's trees are refitted at every fourth."""


class WindError(Section):
    """A made-up wind forecast: the real power plus a random error."""

    error_pu: float = Field(ge=0, le=1)
    """Standard deviation of the error, as a share of each farm's rated power."""
    seed: int = Field(0, ge=0)
    """Fixes the errors."""


class WindSeries(Section):
    """Your own day-ahead wind forecast. Each farm stands under one of the two keys."""

    available_pu: dict[str, Series] = Field(default_factory=dict)
    """By farm, the forecast power after losses, as a share of the rated power."""
    speed_ms: dict[str, Series] = Field(default_factory=dict)
    """By farm, the forecast of its own `speed_ms`, at the same height."""


class Imbalance(Section):
    """Prices for energy that was delivered but not bid, or bid but not delivered."""

    surplus_price: Series | None = None
    """Paid to the plant for each MWh above its bid."""
    shortfall_price: Series | None = None
    """Paid by the plant for each MWh below its bid."""
    penalty_pu: float | None = Field(None, ge=0)
    """Instead of the two prices: the day-ahead price, made worse by this share of its size."""

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        prices = sum(price is not None for price in (self.surplus_price, self.shortfall_price))
        if prices != (2 if self.penalty_pu is None else 0):
            raise ValueError("give both `surplus_price` and `shortfall_price`, or `penalty_pu`")
        return self


class MarketRules(Section):
    """What the exchange accepts of `bids: curves`."""

    max_points: int = Field(32, ge=1)
    """Most points in one step's curve, the first included."""
    min_price: float | None = None
    """Lowest price of a bid, at which each curve begins; no limit by default."""
    max_price: float | None = None
    """Highest price of a bid; no limit by default."""
    price_tick: float = Field(0.01, ge=1e-6)
    """Prices are whole multiples of this."""
    quantity_tick_mw: float = Field(0.1, ge=1e-6)
    """Quantities are whole multiples of this."""
    max_blocks: int = Field(12, ge=0)
    """Most blocks in a day's exclusive group, for generators with commitment. With 0 they are bid
    in the curves."""

    @model_validator(mode="after")
    def _limits_fit(self) -> Self:
        if self.price_range[0] >= self.price_range[1]:
            raise ValueError("`min_price` must lie below `max_price`")
        for limit in (self.min_price, self.max_price):
            if limit and abs(limit / self.price_tick - round(limit / self.price_tick)) > 1e-4:
                raise ValueError(f"the limit {limit:g} is not a whole multiple of `price_tick`")
        return self

    @property
    def price_range(self) -> tuple[float, float]:
        lowest, highest = self.min_price, self.max_price
        return -inf if lowest is None else lowest, inf if highest is None else highest


class Bidding(Section):
    """How each day's bid is made and settled."""

    bids: Literal["quantities", "curves"] = "quantities"
    """`curves` gives each step a rising curve of price and quantity, and earns more. `quantities`
    are accepted at any price, as in Ercan (2020)."""
    market: MarketRules = Field(default_factory=MarketRules)
    """The exchange's rules for curves."""
    price_scenarios: int = Field(20, ge=1, le=56)
    """Over how many scenarios of the day's prices the curves are optimised."""
    forecast: Method | FileSeries = "lear"
    """A method of forecasting the price, or a file with your own day-ahead forecasts."""
    predictors: dict[str, FileSeries] = Field(default_factory=dict)
    """Day-ahead forecasts that help `lear` and `ensemble`, such as those of the zone's load and
    wind, under any names. Each value must have been published before its day's deadline."""
    holidays: str | list[date] | None = None
    """Public holidays, for `lear` and `ensemble`: a country such as `TR`, a region such as
    `DE-BY`, or a list of dates."""
    deadline_hour: int = Field(12, ge=0, le=24)
    """A bid may use the prices up to this hour of the day before delivery. With 24 it may use that
    whole day, whose auction has already cleared."""
    look_ahead_days: int = Field(0, ge=0, le=14)
    """Days after the day of delivery that each bid plans for as well; with curves, 1 by default."""
    end_value_per_mwh: Series | Literal["forecast"] | None = None
    """Worth of a MWh that could still be generated from the water left when a plan ends.
    `forecast` takes the plan's mean forecast price. By default curves find each store's water
    value themselves, and to quantities the water is worth nothing."""
    keep_one_hour_reserve: bool = False
    """After each step, a store holds the water, and the room, for one more hour at that power."""
    wind_forecast: Literal["perfect"] | WindError | WindSeries = "perfect"
    """The wind that the bid expects."""
    imbalance: Imbalance | None = None
    """Prices of what is delivered beside the bid. Quantities need them with a wind forecast; for
    curves the default is a `penalty_pu` of 0.1."""
    lstm: Lstm = Field(default_factory=Lstm)
    """Training of `forecast: lstm`."""
    lear: Lear = Field(default_factory=Lear)
    """Fitting of `forecast: lear` and `forecast: ensemble`."""

    @property
    def days_ahead(self) -> int:
        """`look_ahead_days`, with its default."""
        is_default = "look_ahead_days" not in self.model_fields_set
        return 1 if is_default and self.bids == "curves" else self.look_ahead_days

    @property
    def finds_water_values(self) -> bool:
        return self.bids == "curves" and self.end_value_per_mwh is None
