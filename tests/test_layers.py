"""Imports point one way, and the two lowest layers stand on NumPy alone."""

import ast
import sys

import pytest
from helpers import ROOT, run_python

LAYERS = ["_kernels", "_grids", "_tables", "_reading", "_writing", "_plots", "_jobs", "_cli"]
# Imported only by the calls that compile, or that return shapely's objects.
OPTIONAL = {
    "compiler.py": {"numba"},
    "loops.py": {"numba", "llvmlite"},
    "crs.py": {"pyproj"},
    "geometries.py": {"shapely"},
    "drawing.py": {"shapely"},
    "outline.py": {"shapely"},
}


def imports_of(path):
    """(dots, first name) of each import, those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.level, (node.module or node.names[0].name).split(".")[0]


def test_every_folder_is_a_layer():
    assert {path.parent.name for path in (ROOT / "healpoly").glob("*/*.py")} == set(LAYERS)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    below = LAYERS[: LAYERS.index(layer)] + ["__version__"] * (layer == "_cli")
    for path in (ROOT / "healpoly" / layer).glob("*.py"):
        for dots, name in imports_of(path):
            assert name != "healpoly" and (dots < 2 or name in below), f"{path.name} imports {name}"
            if layer in LAYERS[:2] and not dots:
                assert name in {"numpy", *sys.stdlib_module_names, *OPTIONAL.get(path.name, ())}, path.name


def test_the_plugin_imports_only_what_comes_with_qgis():
    paths = list((ROOT / "qgis_plugin/healpoly_qgis").rglob("*.py"))
    names = {name for path in paths for dots, name in imports_of(path) if not dots}
    assert names - sys.stdlib_module_names == {"numpy", "osgeo", "qgis"}


def test_the_lowest_layers_run_with_numpy_alone():
    code = """
import struct, sys

class OnlyNumPy:
    def find_spec(name, *_):
        if name.split(".")[0] not in {"numpy", "healpoly", *sys.stdlib_module_names}:
            raise ModuleNotFoundError(name)

sys.meta_path.insert(0, OnlyNumPy)
import numpy as np
from healpoly import BallGrid, Grid, TriangleGrid
from healpoly._grids.binning import Accumulator, Plan

grid = Grid()
cells = grid.cell(np.linspace(-180, 180, 1_500_000), 10, 1)
counter = Accumulator(Plan.checked(grid, 1))
counter.add(cells.copy(), {})
north = struct.pack("<BIII10d", 1, 3, 1, 5, -180, 0, 180, 0, 180, 90, -180, 90, -180, 0)
print(
    counter.summary().sizes.sum(),
    grid.cover(north, 2).count(2),
    len(grid.disk(grid.cell(0, 0, 9), 1)),
    len(TriangleGrid()._wkb(TriangleGrid().all_cells(1))),
    BallGrid().level(BallGrid().cell([0.1, 0.2, 0.3], 4)),
)
"""
    assert run_python(code).split() == ["1500000", str(96 + 16 // 2), "9", "32", "4"]
