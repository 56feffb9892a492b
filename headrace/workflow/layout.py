"""Where a study's results and unfinished work lie, and what state they are in."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from headrace import shipped, synthetic
from headrace.atomic import write_whole
from headrace.errors import InputError
from headrace.loading import StudyFile
from headrace.notes import Note
from headrace.results.reading import RECORD_FILE, read_versioned
from headrace.results.writing import stored_files
from headrace.study.schema import Study
from headrace.study.shape import paths_in
from headrace.study.weather_use import era5_downloads
from headrace.workflow import fingerprints

WORK_FOLDER = ".work"


@dataclass(frozen=True)
class StudyRun:
    """A study, and the folder of results that it runs into."""

    file: StudyFile
    root: Path
    code: str = field(default_factory=fingerprints.code_digest)

    def __post_init__(self) -> None:
        if self.file.name.startswith(".") or {"{", "}"} & set(self.file.name):
            raise InputError(
                f"{self.file.path.name}: a study's name, which names its folder of results, cannot "
                "start with a dot or hold braces. Rename the file."
            )

    @property
    def id(self) -> str:
        return fingerprints.safe_id(self.file.name)

    @property
    def folder(self) -> Path:
        return self.root / self.file.name

    @property
    def work(self) -> Path:
        return self.root / WORK_FOLDER / self.id

    @property
    def lock_file(self) -> Path:
        return self.work / "lock"

    @property
    def receipts(self) -> Path:
        """The outputs of the rules. Snakemake deletes an output before it remakes it, so the
        results themselves are not outputs, and a failed job leaves them whole."""
        return self.work / "receipts"

    @property
    def missing_cutouts(self) -> list[Path]:
        return [path for path in era5_downloads(self.file.scenarios.values()) if not path.exists()]

    @property
    def lacks_example_data(self) -> bool:
        """Only the shipped examples have their series generated on demand."""
        path = self.file.path
        is_example = path.parent == shipped.EXAMPLES
        return is_example and not all(file.exists() for file in synthetic.files_of(path))

    def stamp(self, names: Iterable[str]) -> str:
        """Changes with anything that may change these scenarios. It opens no file."""
        return fingerprints.digest(self.code, [self.scenarios[name].stamp for name in names])

    @cached_property
    def scenarios(self) -> dict[str, "Scenario"]:
        return {name: Scenario(self, name) for name in self.file.scenarios}


@dataclass(frozen=True)
class Scenario:
    """One scenario of a run."""

    run: StudyRun
    name: str

    @property
    def study(self) -> Study:
        return self.run.file.scenarios[self.name]

    @property
    def reading_notes(self) -> list[Note]:
        return self.run.file.notes.get(self.name, [])

    @property
    def id(self) -> str:
        return fingerprints.safe_id(self.name)

    @property
    def folder(self) -> Path:
        return self.run.folder / self.name

    @property
    def work(self) -> Path:
        return self.run.work / "scenarios" / self.id

    @property
    def attempt(self) -> Path:
        """Work that is valid only for these inputs, settings and versions."""
        return self.work / "attempts" / self.fingerprint

    @cached_property
    def input_paths(self) -> list[Path]:
        return paths_in(self.study)

    @property
    def input_files(self) -> list[Path]:
        return [file for path in self.input_paths for file in fingerprints.files_under(path)]

    @cached_property
    def settings(self) -> dict[str, Any]:
        return self.study.model_dump(mode="json", by_alias=True, exclude_unset=True)

    @property
    def input_hashes(self) -> dict[str, str]:
        beside = self.run.file.path.parent
        return {_relative(file, beside): fingerprints.file_hash(file) for file in self.input_files}

    @property
    def stamp(self) -> str:
        files = [fingerprints.file_stamp(file) for file in self.input_files]
        return fingerprints.digest(self.name, self._as_read, files)

    @property
    def fingerprint(self) -> str:
        return fingerprints.digest(self._as_read, self.input_hashes, self.run.code)

    @property
    def _as_read(self) -> tuple[Any, ...]:
        return self.settings, self.run.file.swept.get(self.name), self.reading_notes

    @property
    def provenance(self) -> dict[str, Any]:
        return {
            "swept": self.run.file.swept.get(self.name, {}),
            "versions": fingerprints.versions(),
            "input_hashes": self.input_hashes,
            "fingerprint": self.fingerprint,
            "study": self.settings,
            "study_with_defaults": self.study.model_dump(mode="json", by_alias=True),
        }

    @property
    def is_stored(self) -> bool:
        """Whether there is a whole result, of whatever inputs, and no order to redo it."""
        names = stored_files(self.folder)
        whole = bool(names) and all((self.folder / name).is_file() for name in names)
        return whole and not (self.work / "redo").exists()

    @property
    def is_current(self) -> bool:
        if not self.is_stored:
            return False
        return read_versioned(self.folder / RECORD_FILE).get("fingerprint") == self.fingerprint

    @property
    def failure(self) -> str | None:
        file = self.work / "failure.txt"
        return file.read_text(encoding="utf-8") if file.exists() else None

    def fail(self, message: str) -> None:
        write_whole(self.work / "failure.txt", message)

    def forget_failure(self) -> None:
        (self.work / "failure.txt").unlink(missing_ok=True)

    def order_redo(self) -> None:
        self.clear_work()
        write_whole(self.work / "redo", "")

    def clear_work(self) -> None:
        shutil.rmtree(self.work / "attempts", ignore_errors=True)
        (self.work / "redo").unlink(missing_ok=True)

    def clear_other_attempts(self) -> None:
        for folder in set(self.work.glob("attempts/*")) - {self.attempt}:
            shutil.rmtree(folder, ignore_errors=True)


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
