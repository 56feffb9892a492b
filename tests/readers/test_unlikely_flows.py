"""A flow in the wrong unit shows beside the turbines' flow."""

import pytest

from headrace.readers import Inputs
from headrace.river_inputs import load_river
from headrace.study.schema import Study


@pytest.mark.parametrize(
    ("inflow_m3s", "warning"),
    [(40_000, "1,000 times"), (0.04, "1/1,000 of"), (20, None), (0, None)],
)
def test_flow_far_from_the_turbines_warns(inflow_m3s, warning):
    curve = {"level_m": [100, 110], "storage_hm3": [10, 20]}
    turbine = {"units": 2, "max_flow_m3s": 20, "efficiency": 0.9}
    study = Study(
        kind="simulation",
        period={"start": "2015-01-01", "end": "2015-01-03"},
        reservoirs={"lake": {"curve": curve, "inflow_m3s": inflow_m3s}},
        plants={"dam": {"reservoir": "lake", "tailwater_m": 0, "turbine": turbine}},
    )
    inputs = Inputs()
    load_river(study, inputs, study.timeline("D"))
    warnings = [note.text for note in inputs.notes if "what its turbines can take" in note.text]
    assert [warning in text for text in warnings] == [True] * (warning is not None)
