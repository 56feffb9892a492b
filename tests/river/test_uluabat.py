import pytest

import headrace
from headrace.network import build_network
from headrace.network.river_results import balance_error_pu
from headrace.readers import Inputs

REFERENCE_TRY = {"conventional": 77_010_509, "pumped": 85_615_985}


@pytest.mark.slow
@pytest.mark.parametrize("scenario", REFERENCE_TRY)
def test_the_default_method_comes_within_half_a_percent_of_the_reference(studies, scenario):
    study = headrace.load_study(studies / "uluabat-2015.yaml").scenarios[scenario]
    n = build_network(study, Inputs())
    run = headrace.solve(n)
    assert not run.bound_is_slow
    assert 1 <= -run.lower_bound / REFERENCE_TRY[scenario] <= 1.015
    plants, reservoirs = headrace.river_tables(n).values()
    revenue = plants.power_mw @ n.generators_t.marginal_cost["TR market"].to_numpy()
    assert 0.995 <= revenue / REFERENCE_TRY[scenario] <= 1.001
    flows = n.links_t.p0.filter(like="uluabat")
    assert not ((flows > 1e-6) & (flows < 7 - 1e-6)).any(axis=None)
    assert (flows > 1e-6).sum(axis=1).max() == 1
    assert balance_error_pu(n, reservoirs) < 1e-6
    assert reservoirs.storage_hm3.iloc[-1] >= 221.07 - 1e-6
