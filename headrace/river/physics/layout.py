"""Where each figure lies in the flat arrays that the compiled kernels read.

One array holds a whole lake or powerhouse, because Numba passes one array far faster than a
tuple of them. Slots that end in `_AT` hold the position of another part.
"""

# A curve: its form, its size n, then n coefficients, or n x values and n y values.
POLYNOMIAL, POINTS_HELD, POINTS_EXTENDED = 0, 1, 2

# A lake
LEVEL_AT, AREA_AT = 0, 1

# A powerhouse. It has no tailwater curve (position 0) if the lake below sets the level.
TAILWATER_AT, SHARED_LOSS_AT, TURBINES_AT, PUMPS_AT = 0, 1, 2, 3

# A bank of turbines or of pumps, followed by its groups of like units
GROUPS, IS_PUMP, BANK_MAX_MW, LINEUPS, FIRST_LINEUP, BANK_SIZE = 0, 1, 2, 3, 4, 5

# A group
COUNT, MIN_FLOW, MAX_FLOW, MAX_MW, EFFICIENCY_AT, PENSTOCK_LOSS_AT, GROUP_SIZE = range(7)
