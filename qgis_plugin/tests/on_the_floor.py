"""Run the ZIP's core on another Python, with an old NumPy, and compare what it gives with this one's.

Usage: on_the_floor.py ZIP PYTHON. That Python runs this file too, with the ZIP alone.
"""

import importlib
import json
import math
import struct
import subprocess
import sys
import warnings
import zipfile

import numpy as np
from sample_chains import points


def results(core):
    grid, rows, said = core.Grid(), points(), []
    cells = grid.cell(rows["lon"], rows["lat"], 7)
    days = core.read_column([f"{1 + each % 28}/{1 + each % 3}/2020" for each in range(len(cells))], "time")
    columns = {
        "x_mean": core.Numbers(rows["x_mean"]),
        "kind": core.Labels.of_objects(rows["Kind_of_place"].tolist()),
        "month": core.Numbers(core.period_starts(days.first, "month").astype(np.int64)),
    }

    def binned(agg, **options):
        accumulator = core.Accumulator(plan := core.Plan.checked(grid, 7, agg, **options))
        accumulator.add(cells.copy(), columns)
        return core.binned_columns(plan, accumulator.summary())

    yield binned({"x_mean": core.OF_POINTS, "kind": ["min", "mode", "es50"]}, by="month").columns
    yield core.widened(binned({}, by="kind"), lambda _, labels: labels.tolist()).columns
    table = binned({"x_mean": ["sum", "mean", "std"]})
    both = core.combined({"a": table, "b": core.roll_up(table, 6, said.append)}, None, said.append)
    both = core.with_derived(both, {"rate": ("a_count", "b_x_mean_sum")}, {"change": ("a_count", "b_count")})
    yield core.smooth_columns(both, 300_000, None, said.append).rows.columns
    for column, within in ("a_count", None), ("a_x_mean_mean", core.OCCUPIED), ("rate", None):
        yield core.hotspot_columns(both, 200_000, column, within, said.append).rows.columns

    triangle = struct.pack("<BIII8d", 1, 3, 1, 4, 7, 43, 12, 44, 9, 48, 7, 43)
    shapes, course = core.read_shapes([triangle]), core.EdgeRule(None, "geodesic")
    features = core.Features(shapes, course, np.ones(1, bool))
    values = core.CellValues(grid, table, {"count": "sum", "x_mean_mean": "mean"}, said.append)
    yield core.zone_rows(values, features).columns
    binner = core.FeatureBinner(core.OverlapPlan(grid, 6, {"v": core.BY_OVERLAP}))
    binner.add(features, {"v": core.Numbers(np.array([3]))})
    yield binner.result().columns
    covered = core.cover_union(grid, core.in_grid_degrees(shapes, course, grid, 7), 7, "overlap").cells(7)
    size = core.SizeRequest().resolved(
        lambda _: core.ideal_size_for_points(core.PointSample().add(*grid.center(cells)))
    )
    yield {"cell": core.Numbers(covered), "size": core.Labels.of_objects([str(size)])}
    yield {"polygon": core.Numbers(np.array(list(map(len, core.cells_as_wkb(grid, covered)))))}

    class Raster:
        bands, steps, chunk = [core.Band("v")], {}, (1, 90)

        def read(self, band, step, window):
            return core.stored_values((np.arange(45 * 90).reshape(45, 90) % 5)[window], [0], {}, [])

    for transform in (0.5, 0, 0, 0, -0.5, 60), (0.5, 0.1, 0, 0.1, -0.5, 50):
        raster = Raster()
        raster.pixels = core.checked_pixels(core.PixelGrid.of_affine(transform, (45, 90)), said.append)
        binner = core.RasterBinner(core.raster_plan(grid, 4, raster, ["sum", "mean", "mode"], said.append))
        walk = core.Walk(core.Plane(grid, 4), raster.pixels, raster.chunk)
        for window in walk.windows:
            binner.add(raster, walk, window)
        yield binner.result(said.append).columns


def results_of(path):
    warnings.simplefilter("error")
    sys.path.insert(0, path)
    for name in zipfile.ZipFile(path).namelist():
        if name.endswith(".py"):
            compile(zipfile.ZipFile(path).read(name), name, "exec")
    core = importlib.import_module("healpoly_qgis.core")
    return [{name: core.as_list(column) for name, column in table.items()} for table in results(core)]


if __name__ == "__main__":
    if len(sys.argv) == 2:
        print(
            json.dumps([f"Python {sys.version.split()[0]}, NumPy {np.__version__}", results_of(sys.argv[1])])
        )
        sys.exit()
    versions, found = json.loads(subprocess.check_output([sys.argv[2], __file__, sys.argv[1]]))
    for old, new in zip(found, results_of(sys.argv[1]), strict=True):
        assert list(old) == list(new) and old.get("cell") == new.get("cell")
        for name in new:
            assert new[name] and len(old[name]) == len(new[name]), name
            for ours, theirs in zip(old[name], new[name]):
                assert ours == theirs or math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=1e-12), name
    print(f"{len(found)} results are the same on {versions}")
