"""Where each figure lies in the flat arrays that the compiled kernels read.

One array holds a whole lake or powerhouse, because Numba passes one array far faster than a
tuple of them. Slots that end in `_AT` hold the position of another part.
"""

# A curve: its form, its size n, then n coefficients, or n x values and n y values.
POLYNOMIAL, POINTS_HELD, POINTS_EXTENDED = 0, 1, 2
# A hill chart: its form, its rows and columns, its values, and a table's flows and heads.
HILL_POLYNOMIAL, HILL_TABLE = 3, 4

# A lake
LEVEL_AT, AREA_AT = 0, 1

# A spillway: its size n, and then n storages, n least flows and n greatest. None has the size 0.
LEAST_SPILL, MOST_SPILL = 1, 2

# A powerhouse. It has no tailwater curve (position 0) if the lake below sets the level.
TAILWATER_AT, SHARED_LOSS_AT, TURBINES_AT, PUMPS_AT = 0, 1, 2, 3

# A bank of turbines or of pumps, followed by its groups of like units
GROUPS, IS_PUMP, BANK_MAX_MW, LINEUPS, FIRST_LINEUP, BANK_SIZE = 0, 1, 2, 3, 4, 5

# A group. Units with forbidden zones are a group for each range, and all but the first SHARE_UNITS.
COUNT, MIN_FLOW, MAX_FLOW, MAX_MW, EFFICIENCY_AT, PENSTOCK_LOSS_AT = range(6)
HAS_LIMITS, SHARES_UNITS, MIN_MW, FIXED_SPEED = range(6, 10)
# Its limits against net head, each at position 0 if there is none
MIN_FLOW_AT, MAX_FLOW_AT, MIN_MW_AT, MAX_MW_AT, GROUP_SIZE = range(10, 15)
