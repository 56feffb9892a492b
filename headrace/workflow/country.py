"""`headrace init` from ENTSO-E: with its progress, and the estimates that the study rests on."""

import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from headrace.entsoe import NewStudy, study_from_downloads, study_from_service
from headrace.errors import HeadraceError, InputError

_LINES_OF_PROGRESS = 20


def start_country_study(
    folder: Path, downloads: Path | None, zones: Sequence[str], year: int | None
) -> Path:
    """From `downloads` if there are any, and else from the web service. Returns the study."""
    if downloads is not None:
        study = study_from_downloads(folder, downloads, zones, year)
    elif zones and year is not None:
        study = _fetched(folder, zones, year)
    else:
        raise InputError("Give both a zone and a year, such as `--country AT --year 2023`.")
    for line in study.unused:
        print(f"Not used: {line}", file=sys.stderr)
    print("The study rests on these assumptions, which it lists too:")
    for text in study.assumptions:
        print(textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  "))
    return study.path


def _fetched(folder: Path, zones: Sequence[str], year: int) -> NewStudy:
    console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
    columns = BarColumn(), MofNCompleteColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=None)

        def show(done: int, total: int, what: str) -> None:
            bar.update(task, completed=done, total=total, description=what)
            if bar.disable and (done == total or done % (total // _LINES_OF_PROGRESS + 1) == 0):
                console.print(f"ENTSO-E: {done} of {total} requests; {what}")

        try:
            return study_from_service(folder, zones, year, show, console.print)
        except KeyboardInterrupt:
            raise HeadraceError("Stopped. Run the same command again to resume.") from None
