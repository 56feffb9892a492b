"""The largest inputs that Headrace takes. They lie well above real use and stop runaway files."""

MAX_FILE_BYTES = 1024**3
"""A data file, both as stored and unpacked."""
MAX_ROWS = 20_000_000
"""Rows of a data file."""
MAX_CELLS = 100_000_000
"""Cells of a table, a sheet or an array."""
MAX_STUDY_BYTES = 1024**2
"""A study file."""
MAX_YAML_DEPTH = 50
"""Levels of nesting in a study file."""
MAX_YAML_VALUES = 1_000_000
"""Values in a study file, with every alias written out."""
MAX_TIME_STEPS = 5_000_000
"""Steps in a period or a series: over 140 years of quarter-hours."""
MAX_SCENARIOS = 10_000
"""Scenarios of one study, with every sweep written out."""
