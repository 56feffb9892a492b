"""Imports point one way; see docs/architecture.md."""

import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "headrace"
LAYERS = [
    {"__main__"},
    {"cli"},
    {"workflow"},
    {"dispatch", "bidding", "rule_curves", "simulation", "entsoe"},
    {"calibration"},
    {"report"},
    {"results"},
    {"network"},
    {"solving"},
    {"water_values"},
    {"plugins"},
    {"horizon"},
    {"river_inputs", "hydraulics"},
    {"wind", "loading"},
    {"readers", "synthetic"},
    {"study"},
    {"timeline"},
    {"river"},
    {"solver"},
    {"outcome", "atomic"},
    {"errors", "notes", "shipped", "__init__"},
    {"lazy", "limits", "arrays", "quiet", "cores"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("headrace."))


def test_each_part_imports_only_those_below_it():
    upward = [
        f"{path.relative_to(PACKAGE)} imports {other}"
        for path in PACKAGE.rglob("*.py")
        for own in [path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
        for other in imported_parts(path)
        if other in DEPTH and other != own and DEPTH[other] <= DEPTH[own]
    ]
    assert upward == []


def test_every_part_has_a_layer():
    parts = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert parts == set(DEPTH)


@pytest.mark.parametrize("part", ["horizon", "river"])
def test_the_core_knows_no_study_reader_or_file_of_a_river_directly_or_not(part):
    reached, left = set(), {part}
    while left:
        reached |= left
        paths = [
            p
            for name in left
            for p in (*PACKAGE.glob(f"{name}.py"), *(PACKAGE / name).rglob("*.py"))
        ]
        left = {
            other for path in paths for other in imported_parts(path) if other in DEPTH
        } - reached
    assert reached - {part} <= {"solver", "arrays", "errors", "notes", "quiet", "lazy", "atomic"}
