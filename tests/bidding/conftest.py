import numpy as np
import pandas as pd
import pytest

from headrace import bidding
from headrace.bidding.market import Market
from headrace.bidding.planning import Planner
from headrace.outcome import Job
from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.schema import Study

STORE = {"zone": "grid", "turbine_mw": 10, "pump_mw": 10, "capacity_mwh": 1000, "start_mwh": 0}


class Desk:
    """Writes series to files, and bids small studies on them."""

    def __init__(self, folder):
        self.folder = folder

    def file(self, values, start="2030-01-07", step="h", timezone=None):
        times = pd.date_range(start, periods=len(values), freq=step, tz=timezone)
        path = self.folder / f"{len(list(self.folder.iterdir()))}.csv"
        stamps = [time.isoformat() for time in times]
        pd.DataFrame({"time": stamps, "value": values}).to_csv(path, index=False)
        return {"file": path}

    def farm(self, power_mw, **keys):
        """A farm whose power in MW is the wind speed times ten."""
        curve = {"speed_ms": [0, 10, 25], "power_mw": [0, 10, 10]}
        heights = {"hub_height_m": 100, "speed_height_m": 100, "shear_exponent": 0.14}
        speed = self.file(np.asarray(power_mw) / 10)
        return {"turbines": 10, "power_curve": curve, "speed_ms": speed, **heights, **keys}

    def study(self, price, days=1, *, first_day=0, store=(), zone=(), bid=(), **sections):
        """`price` starts on Monday 7 January 2030, and the period `first_day` days later."""
        start = pd.Timestamp("2030-01-07") + pd.Timedelta(days=first_day)
        price = price if isinstance(price, dict | float) else self.file(price)
        data = {
            "kind": "bidding",
            "period": {"start": start, "end": start + pd.Timedelta(days=days)},
            "zones": {"grid": {"price": price, **dict(zone)}},
            "storage": {} if store is None else {"lake": STORE | dict(store)},
            "bidding": {"forecast": "perfect", **dict(bid)},
        }
        return Study.model_validate(data | sections)

    def bid(self, *args, **keys):
        return bidding.run(self.study(*args, **keys), Inputs(), Job())

    @staticmethod
    def planner(study):
        """For many bids of one plant, since stating its problem costs more than bidding."""
        inputs, timeline = Inputs(), study.timeline()
        n = bidding.build(study, inputs)
        market = Market.load(n, study, timeline, inputs)
        return Planner(n, study, market, load_river(study, inputs, timeline))

    def check(self, *args, **keys):
        inputs = Inputs()
        bidding.check(self.study(*args, **keys), inputs)
        return [note.text for note in inputs.notes if note.level == "warning"]

    @staticmethod
    def day(usual, **hours):
        """24 values, such as `day(50, h3=10)`."""
        return [float(hours.get(f"h{hour}", usual)) for hour in range(24)]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="module")
def shared_desk(tmp_path_factory):
    return Desk(tmp_path_factory.mktemp("desk"))
