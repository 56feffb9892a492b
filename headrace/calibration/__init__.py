"""Supply curves and hydro equivalents, fitted to a record and applied to any other study.

`screening` finds the readings that can be trusted, `fitting` turns them into a `Calibration`,
`file` stores that, and `applying` gives each generator and store its part of it.
"""
