"""An outcome to its files."""

import json
import math
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any

from headrace.atomic import whole_file, write_whole
from headrace.errors import InputError
from headrace.outcome import Outcome
from headrace.results.network_file import write_network
from headrace.results.reading import (
    FORMAT,
    NETWORK_FILE,
    RECORD_FILE,
    SUMMARY_FILE,
    StudyResults,
    read_versioned,
)


def store_scenario(
    folder: Path,
    outcome: Outcome,
    provenance: dict[str, Any],
    scratch: Path | None = None,
    threads: int = 1,
) -> None:
    """Write every file aside first, so that a failure leaves the earlier result as it was."""
    if odd := [name for name in outcome.tables if not re.fullmatch(r"[a-z0-9_]+", name)]:
        raise ValueError(f"a table's name must be a fixed word in lower case: {odd}")
    files = [f"{name}.csv" for name in outcome.tables]
    files += [] if outcome.network is None else [NETWORK_FILE]
    files += list(outcome.files)
    outdated = set(stored_files(folder)) - set(files)
    with ExitStack() as pending:  # puts the files in place in reverse, the record last
        aside = {
            name: pending.enter_context(whole_file(folder / name, scratch))
            for name in (RECORD_FILE, *files)
        }
        if outcome.network is not None:
            outcome.network.meta = {**outcome.network.meta, "headrace": _plain(provenance)}
        tables = _write_tables_and_network(outcome, aside, threads)
        for name, content in outcome.files.items():
            aside[name].write_bytes(content.encode() if isinstance(content, str) else content)
        record = {
            "format": FORMAT,
            "scenario": folder.name,
            "summary": outcome.summary,
            "notes": [asdict(note) for note in dict.fromkeys(outcome.notes)],
            **provenance,
            "files": files,
            "tables": tables,
        }
        aside[RECORD_FILE].write_text(as_json(record), encoding="utf-8")
        # Without its record, a folder that is part old and part new is not taken for a result.
        for name in (RECORD_FILE, *outdated):
            (folder / name).unlink(missing_ok=True)


def _write_tables_and_network(
    outcome: Outcome, paths: dict[str, Path], threads: int
) -> dict[str, Any]:
    """Gives each table's columns. Arrow and netCDF both release the interpreter's lock."""
    from headrace.results.tables import write_table

    def write_tables() -> dict[str, Any]:
        tables = outcome.tables.items()
        return {name: write_table(table, paths[f"{name}.csv"]) for name, table in tables}

    with ThreadPoolExecutor(1) as pool:
        columns = pool.submit(write_tables).result if threads > 1 else write_tables
        if outcome.network is not None:
            write_network(outcome.network, paths[NETWORK_FILE])
        return columns()


def stored_files(folder: Path) -> list[str]:
    """The files of the result in a scenario's folder, its record among them."""
    with suppress(InputError):
        names = read_versioned(folder / RECORD_FILE)["files"]
        return [RECORD_FILE, *(Path(name).name for name in names)]
    return []


def store_summary(
    results: StudyResults, further: dict[str, dict[str, Any]], scratch: Path | None = None
) -> None:
    """Write each scenario's figures, with the `further` ones that compare it with others."""
    summary = {
        "format": FORMAT,
        "study": results.name,
        "kind": results.kind,
        "synthetic": any(result.study.synthetic for result in results.scenarios.values()),
        "scenarios": {
            name: result.summary | further.get(name, {})
            for name, result in results.scenarios.items()
        },
        "failed": results.failed,
    }
    write_whole(results.folder / SUMMARY_FILE, as_json(summary), scratch)


def as_json(content: Any) -> str:
    return json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """Only what JSON has. A number that is not finite becomes null."""
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value
