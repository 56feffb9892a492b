"""Headrace in a new environment, away from the checkout. `make test-install` runs these."""

import json
import os
import sys

import pytest

from headrace import shipped
from tests.entsoe.country import country, older_layout, saved

pytestmark = pytest.mark.install

# For example: HEADRACE_PYTHONS="python3.11 python3.12 python3.13" make test-install
PYTHONS = os.environ.get("HEADRACE_PYTHONS", sys.executable).split()


@pytest.mark.parametrize(
    ("source", "python"), [*(("wheel", python) for python in PYTHONS), ("git", PYTHONS[-1])]
)
def test_init_and_run_work_in_a_new_environment(source, python, command, tmp_path):
    def succeeds(*arguments, **options):
        done = command(*arguments, env={"PYTHONPATH": ""}, **options)
        assert done.returncode == 0, done.text
        return done

    package = f"git+{shipped.ROOT.as_uri()}"
    if source == "wheel":
        succeeds("uv", "build", "--wheel", "--out-dir", tmp_path, shipped.ROOT)
        (package,) = tmp_path.glob("headrace-*.whl")
    environment, folder = tmp_path / "new environment", tmp_path / "my folder"
    succeeds("uv", "venv", "--python", python, environment)
    pins = ["--constraints", "envs/requirements.txt", "--compile-bytecode"]
    succeeds("uv", "pip", "install", "--python", environment, *pins, package, cwd=shipped.ROOT)

    folder.mkdir()
    # The default example has every rule. One with resources shows that those ship too.
    example = [] if source == "wheel" else ["--example", "coruh-rule-curves"]
    succeeds(environment / "bin" / "headrace", "init", "x y", *example, cwd=folder)
    succeeds(environment / "bin" / "headrace", "run", cwd=folder)
    (summary,) = folder.glob("results/*/summary.json")
    assert json.loads(summary.read_text())["failed"] == {}
    assert summary.with_name("report.html").stat().st_size > 10_000

    saved(older_layout(country()), folder / "downloads")
    succeeds(
        environment / "bin" / "headrace", "init", "at", "--from-entsoe", "downloads", cwd=folder
    )
    succeeds(environment / "bin" / "headrace", "run", "at", cwd=folder)
    assert (folder / "results" / "at-2023" / "report.html").stat().st_size > 10_000
