"""Settings of day-ahead bidding."""

from datetime import date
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


class Bidding(Section):
    """How each day's bid is made and settled."""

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
    """Days after the day of delivery that each bid plans for as well."""
    end_value_per_mwh: Series | Literal["forecast"] | None = None
    """Worth of a MWh that could still be generated from the water left when a plan ends.
    `forecast` takes the plan's mean forecast price. By default it is worth nothing."""
    keep_one_hour_reserve: bool = False
    """After each step, a store holds the water, and the room, for one more hour at that power."""
    wind_forecast: Literal["perfect"] | WindError | WindSeries = "perfect"
    """The wind that the bid expects."""
    imbalance: Imbalance | None = None
    """Needed unless the wind forecast is perfect."""
    lstm: Lstm = Field(default_factory=Lstm)
    """Training of `forecast: lstm`."""
    lear: Lear = Field(default_factory=Lear)
    """Fitting of `forecast: lear` and `forecast: ensemble`."""

    @property
    def days_ahead(self) -> int:
        """`look_ahead_days`, with its default."""
        return self.look_ahead_days
