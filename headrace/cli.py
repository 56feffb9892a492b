"""The `headrace` command. Each command imports what it needs, so that `--help` is quick."""

import io
import os
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import headrace
from headrace.cores import usable_cores
from headrace.errors import Faults, InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
Studies = Annotated[
    list[Path] | None,
    Argument(metavar="STUDY.yaml...", help="Study files, or folders of them.", show_default=False),
]
_INTERRUPTED = 130
_FIRST_EXAMPLE = "hydro-system"
_ROWS_AT_ONCE = 100_000


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"headrace {headrace.__version__}")
        raise typer.Exit


@app.callback()
def _(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Hydropower scheduling on PyPSA. Start with `headrace init my-study`."""


@app.command()
def run(
    context: typer.Context,
    studies: Studies = None,
    out: Annotated[Path, Option(metavar="DIR", help="Folder of all results.")] = Path("results"),
    cores: Annotated[int | None, Option(min=1, metavar="N", help="All by default.")] = None,
    verbose: Annotated[bool, Option("--verbose", "-v", help="Show Snakemake's output.")] = False,
) -> None:
    """Solve studies and write their reports.

    Only what has changed is run again, and a run that was stopped resumes. Arguments after `--`
    go to Snakemake, such as `-- --profile profiles/slurm`, `-- --dry-run` or `-- --forceall`.
    """
    from headrace.results import StudyResults
    from headrace.workflow.failures import RESUME
    from headrace.workflow.headline import headline
    from headrace.workflow.run_command import run_workflow

    try:
        extra = context.obj or []
        ending = run_workflow(_study_files(studies), out, cores or usable_cores(), extra, verbose)
    except KeyboardInterrupt:
        _tell(f"\nStopped. {RESUME}")
        raise typer.Exit(_INTERRUPTED) from None
    reported = [StudyResults.open(out / study.file.name) for study in ending.reported]
    for results in reported:
        print("", *headline(results), sep="\n", flush=True)
    if ending.faults:
        _tell("", *ending.faults)
    if reported:
        print("", *(f"Report: {results.report_file}" for results in reported), sep="\n")
    raise typer.Exit(ending.exit_code)


@app.command()
def check(studies: Studies = None) -> None:
    """Find every fault in studies and their files, without solving."""
    from headrace.workflow.in_process import check_study

    faults = Faults()
    for path in _study_files(studies):
        with faults.caught():
            for note in check_study(path):
                print(f"{path.name}: {note.level}: {note.text}")
            print(f"{path.name}: no faults.")
    faults.raise_any()


def _setting(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, show_default=False)


@app.command()
def init(
    words: Annotated[list[str] | None, Argument(metavar="DIR", show_default=False)] = None,
    example: Annotated[str | None, _setting("The example to copy.", "NAME")] = None,
    list_examples: Annotated[bool, Option("--list", help="List the examples.")] = False,
    from_entsoe: Annotated[Path | None, _setting("Your downloads from ENTSO-E.", "FOLDER")] = None,
    country: Annotated[list[str] | None, _setting("Such as AT, or NO1 NO2.", "ZONE...")] = None,
    year: Annotated[int | None, _setting("The year of a country's study.", "YEAR")] = None,
) -> None:
    """Start a study from an example, or from the ENTSO-E Transparency Platform.

    --from-entsoe reads the files that you saved from the portal. --country with --year fetches the
    same tables, with your token in ENTSOE_API_KEY. With neither, an example is copied.
    """
    from headrace.workflow.examples import copy_example, example_names

    if list_examples:
        print(*example_names(), sep="\n")
        return
    folder, zones = _folder_and_zones(words or [], country or [])
    if example and (from_entsoe or zones or year):
        raise InputError("--example does not go with --from-entsoe, --country or --year.")
    if from_entsoe or zones or year:
        from headrace.workflow.country import start_country_study

        study = start_country_study(folder, from_entsoe, zones, year)
        print(f"Wrote {study} and its tables. Next:")
    else:
        study = copy_example(example or _FIRST_EXAMPLE, folder)
        print(f"Wrote {study} and its input files. The series are synthetic. Next:")
    print(f"  headrace run {_quoted(study)}")


def _folder_and_zones(words: list[str], countries: list[str]) -> tuple[Path, list[str]]:
    """In `--country AT CH`, the second zone arrives as an argument, before or after the folder."""
    if not words or (len(words) > 1 and not countries):
        raise InputError("Name one folder for the study: `headrace init my-study`.")
    is_code = [bool(re.fullmatch(r"[A-Z]{2}([-_]?\d|[-_][A-Z][\w-]+)?", word)) for word in words]
    at = is_code.index(False) if False in is_code else 0
    zones = [*countries, *words[:at], *words[at + 1 :]]
    return Path(words[at]), [part.strip() for zone in zones for part in zone.split(",") if part]


def _quoted(path: Path) -> str:
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


@app.command()
def bid(
    study: Annotated[Path, Argument(metavar="STUDY.yaml", show_default=False)],
    day: Annotated[
        str | None, _setting("Day of delivery; the one after the prices.", "DATE")
    ] = None,
    level: Annotated[
        list[str] | None, _setting("A store's MWh or a reservoir's hm3 at midnight.", "NAME=VALUE")
    ] = None,
    running: Annotated[list[str] | None, _setting("A unit that is on at midnight.", "NAME")] = None,
    scenario: Annotated[str | None, _setting("Needed if the study has several.", "NAME")] = None,
    out: Annotated[Path | None, _setting("By default bid-<day>.csv.", "FILE")] = None,
) -> None:
    """Write the bid curves for the next day of delivery, from the prices so far."""
    from headrace.bidding.tomorrow import next_bid

    try:
        levels = {name: float(value) for name, value in (x.rsplit("=", 1) for x in level or ())}
    except ValueError:
        raise InputError("--level: expected NAME=VALUE, such as `--level lake=1200`.") from None
    made = next_bid(study, day=day, levels=levels, running=running or (), scenario=scenario)
    _tell(*(f"{note.level}: {note.text}" for note in made.notes))
    print(f"Wrote the bid for {made.day}:", *made.write(out))


@app.command()
def read(
    file: Annotated[Path, Argument(metavar="FILE", show_default=False)],
    column: Annotated[str | None, _setting("Column of the values.", "NAME")] = None,
    timezone: Annotated[str | None, _setting("Zone of the file's stamps.", "TZ")] = None,
    unit: Annotated[str | None, _setting("Unit wanted, such as m3/s.", "UNIT")] = None,
    file_unit: Annotated[str | None, _setting("Unit of the file's values.", "UNIT")] = None,
    sheet: Annotated[str | None, _setting("Sheet of a workbook.", "NAME")] = None,
    encoding: Annotated[str | None, _setting("Such as cp1254.", "NAME")] = None,
    header_row: Annotated[int | None, _setting("Row of the column names.", "N")] = None,
    decimal: Annotated[str | None, _setting("Decimal mark.", "MARK")] = None,
    time_column: Annotated[str | None, _setting("Column of the stamps.", "NAME")] = None,
    date_order: Annotated[str | None, _setting("Such as dmy or mdy.", "ORDER")] = None,
    stamped_at: Annotated[str | None, _setting("start or end of a step.", "WHERE")] = None,
    start: Annotated[str | None, _setting("First stamp of undated rows.", "TIME")] = None,
    step: Annotated[str | None, _setting("Step of undated rows.", "STEP")] = None,
    leap_days: Annotated[bool, Option(help="Whether undated rows have 29 February.")] = True,
    fill: Annotated[str | None, _setting("How to fill gaps.", "HOW")] = None,
    missing: Annotated[list[str] | None, _setting("A further mark of a gap.", "MARK")] = None,
    rows: Annotated[list[str] | None, _setting("Keep only such rows.", "COLUMN=VALUE")] = None,
) -> None:
    """Print a series as Headrace sees it, as CSV `time,value`.

    Times are in UTC where the zone is known, and a gap has an empty value. The options after
    --file-unit are the keys of `{file: ...}` in a study.
    """
    given = {key: value for key, value in locals().items() if value not in (None, [], ())}
    from headrace import readers

    if leap_days:
        del given["leap_days"]
    if rows:
        if not all("=" in row for row in rows):
            raise InputError("--rows: expected COLUMN=VALUE, such as `--rows Area=AT`.")
        given["rows"] = dict(row.split("=", 1) for row in rows)
    series = readers.read(**given)
    _tell(*series.attrs.get("notes", []))
    for first in range(0, len(series), _ROWS_AT_ONCE):
        sys.stdout.write(readers.as_csv(series.iloc[first : first + _ROWS_AT_ONCE], not first))


def _study_files(paths: list[Path] | None) -> list[Path]:
    """A folder stands for the studies in it. No path at all stands for this folder."""
    if not paths:
        nearby = _studies_in(Path(), "*/")
        paths = nearby if len(nearby) == 1 and not _studies_in(Path()) else [Path()]
    files = []
    for path in paths:
        files += (found := _studies_in(path) if path.is_dir() else [path])
        if not found:
            raise InputError(
                f"{path.resolve()} holds no study. Name a study file, or start one with "
                "`headrace init my-study`."
            )
    return files


def _studies_in(folder: Path, below: str = "") -> list[Path]:
    files = sorted(file for end in ("yaml", "yml") for file in folder.glob(f"{below}[!.]*.{end}"))
    return [file for file in files if re.search(rb"(?m)^\W*kind\W*:", file.read_bytes())]


def _tell(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    ours = arguments.index("--") if arguments[:1] == ["run"] and "--" in arguments else None
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.filterwarnings("ignore", category=FutureWarning, module="pypsa|atlite")
    try:
        app(arguments[:ours], "headrace", obj=arguments[ours + 1 :] if ours else [])
    except Exception as error:
        from headrace.workflow.failures import in_words

        if (message := in_words(error)) is None:
            raise
        sys.exit(message)
