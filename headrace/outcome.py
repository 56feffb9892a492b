"""What every study kind is given for a scenario, and what it gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from headrace.notes import Note

if TYPE_CHECKING:
    import pandas as pd
    import pypsa


@dataclass(frozen=True)
class Job:
    """The means at hand for one scenario. None of them changes the result."""

    threads: int = 1
    checkpoint_dir: Path | None = None
    cache_dir: Path | None = None  # shared by a study's scenarios, for trained models
    network_file: Path | None = None  # from the build rule; without it the kind builds its own
    network: "pypsa.Network | None" = None  # as the check built it, in place of that file


@dataclass
class Outcome:
    """A scenario's results. Each table is stored as `<name>.csv`, without its index."""

    summary: dict[str, Any]
    tables: "dict[str, pd.DataFrame]" = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    network: "pypsa.Network | None" = None
    files: dict[str, str | bytes] = field(default_factory=dict)  # further ones, by name
