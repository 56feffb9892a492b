import numpy as np
import pandas as pd
import pypsa
import pytest

from headrace import fit_water_values
from headrace.water_values.replay import GUIDANCES, Replay


@pytest.mark.slow
def test_water_that_a_dry_year_lacks_counts_at_the_fuel_that_would_have_saved_it():
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=40, freq="D"))
    n.snapshot_weightings.loc[:, :] = 24
    n.add("Bus", "grid")
    n.add("Load", "town", bus="grid", p_set=100)
    n.add("Generator", ["gas", "oil"], bus="grid", p_nom=[50, 30], marginal_cost=[40, 160])
    dam = {"p_nom": 100, "max_hours": 2000, "p_min_pu": 0, "state_of_charge_initial": 1e5}
    n.add("StorageUnit", "dam", bus="grid", inflow=70, end_level=1e5, **dam)
    history = {year: pd.DataFrame({"dam": 65.0 + 2 * year}, n.snapshots) for year in range(5)}
    policy = fit_water_values(n, history, "10D", "independent", max_iterations=10, simulations=2)
    replay = Replay(n, policy, history[2], {})
    dry = pd.DataFrame({"dam": np.repeat([50.0, 0.0], 20)}, n.snapshots)
    _, mean_year, foresight = (replay.run(dry, guidance).totals for guidance in GUIDANCES)
    assert foresight["cost_with_water"] == pytest.approx(960 * (50 * 40 + 25 * 160))
    assert mean_year["short_mwh"] > 1000
    owed = mean_year["cost_with_water"] - mean_year["cost"]
    assert owed == pytest.approx(160 * mean_year["short_mwh"])
    assert mean_year["cost_with_water"] >= foresight["cost_with_water"] - 1
