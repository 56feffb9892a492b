"""Water values under uncertain inflow, by stochastic dual dynamic programming.

`stages` cuts a network's program into stages of load blocks, `inflow_models` says what each may
bring, and `tree` joins the two. `sddp` adds cuts until `training` stops it. The result is a
`Policy`, which `end_value` hands to the windows of a solve.
"""

from headrace.water_values.fitting import fit_water_values
from headrace.water_values.policy import Policy, load_water_values

__all__ = ["Policy", "fit_water_values", "load_water_values"]
