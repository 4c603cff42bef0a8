"""What the plugin carries stands on NumPy alone. import-linter holds the order of the layers."""

import ast
import runpy
import sys
import zipfile

from helpers import ROOT, run_python

CORE = ROOT / "healpoly/_core"
PLUGIN = ROOT / "qgis_plugin/healpoly_qgis"
# Imported only by the calls that compile, or that take or return these libraries' objects.
OPTIONAL = {
    "numba_backend.py": {"numba"},
    "loops.py": {"numba", "llvmlite"},
    "crs.py": {"pyproj"},
    **{
        f"{name}.py": {"shapely"} for name in ("geometries", "drawing", "outline", "surface_grid", "cell_set")
    },
}


def imports_of(path):
    """(dots, first name) of each import, those inside functions too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.level, (node.module or node.names[0].name).split(".")[0]


def test_the_plugin_carries_exactly_the_core(tmp_path):
    build = runpy.run_path(str(ROOT / "qgis_plugin/build.py"))
    with zipfile.ZipFile(build["build"](tmp_path, build["ADDRESSES"])) as archive:
        names = [name for name in archive.namelist() if name.startswith("healpoly_qgis/_core/")]
        carried = {name.removeprefix("healpoly_qgis/_core/"): archive.read(name) for name in names}
    assert "index/formulas/ids.py" in carried
    assert carried == {path.relative_to(CORE).as_posix(): path.read_bytes() for path in CORE.rglob("*.py")}


def test_the_core_imports_numpy_and_itself():
    for path in CORE.rglob("*.py"):
        for dots, name in imports_of(path):
            assert dots or name in {"numpy", *sys.stdlib_module_names, *OPTIONAL.get(path.name, ())}, (
                path.name
            )


def test_the_plugin_reaches_the_library_through_its_core_alone():
    reaching = [path.name for path in PLUGIN.rglob("*.py") if "._core" in path.read_text("utf-8")]
    assert reaching == ["core.py"]


def test_the_plugin_imports_only_what_comes_with_qgis():
    paths = [path for path in PLUGIN.rglob("*.py") if path.name != "core.py"]
    names = {name for path in paths for dots, name in imports_of(path) if not dots}
    assert names - sys.stdlib_module_names == {"numpy", "osgeo", "processing", "qgis"}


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
from healpoly._core.index.cells.surface_grid import cells_as_wkb
from healpoly._core.statistics.accumulator import Accumulator
from healpoly._core.statistics.plan import Plan

grid = Grid()
cells = grid.cell(np.linspace(-180, 180, 1_500_000), 10, 1)
counter = Accumulator(Plan.checked(grid, 1))
counter.add(cells.copy(), {})
north = struct.pack("<BIII10d", 1, 3, 1, 5, -180, 0, 180, 0, 180, 90, -180, 90, -180, 0)
print(
    counter.summary().sizes.sum(),
    grid.cover(north, 2).count(2),
    len(grid.disk(grid.cell(0, 0, 9), 1)),
    len(cells_as_wkb(TriangleGrid(), TriangleGrid().all_cells(1))),
    BallGrid().level(BallGrid().cell([0.1, 0.2, 0.3], 4)),
)
"""
    assert run_python(code).split() == ["1500000", str(96 + 16 // 2), "9", "32", "4"]


def test_the_plugins_core_offers_just_what_the_plugin_uses():
    offered = runpy.run_path(str(PLUGIN / "core.py"))["__all__"]
    trees = [ast.parse(path.read_text("utf-8")) for path in PLUGIN.rglob("*.py")]
    imports = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    used = {alias.name for node in imports if node.level and node.module == "core" for alias in node.names}
    assert sorted(used) == sorted(offered)
