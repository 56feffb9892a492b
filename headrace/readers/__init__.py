"""Users' files to clean series and tables.

A file passes through these stages, each of which refuses what it cannot be sure of:

1. `files`: bytes to sheets of text cells (`delimited`, `workbooks`, `arrays`).
2. `layout`: the `header` is found below any `description`, whose `declarations` are kept.
3. `dating`: a stamp as written for each row (`time_columns`, `stamps`, `days`, `wide_format`).
4. `axis`: stamps to unbroken intervals of time (`file_zone`, `clock_changes`, `time_steps`).
5. `series_file`: a column's `numbers` in the wanted unit (`conversion`), as a `record`.
6. `inputs`: `gaps` are judged, and the record is averaged over the study's steps.
"""

from headrace.readers.inputs import Inputs
from headrace.readers.reading import as_csv, read

__all__ = ["Inputs", "as_csv", "read"]
