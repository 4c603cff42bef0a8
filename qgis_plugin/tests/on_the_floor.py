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
    grid, rows, report = core.Grid(), points(), core.Report()
    size, most = core.Size(grid, 7), 10**6
    lon, lat = grid.center(grid.cell(rows["lon"], rows["lat"], 7))
    dates = [f"{1 + each % 28}/{1 + each % 3}/2020" for each in range(len(lon))]
    columns = {
        "x_mean": core.Numbers(rows["x_mean"]),
        "kind": core.Labels.of_objects(rows["Kind_of_place"].tolist()),
        "price": core.Labels.of_objects([f"${abs(value):,.2f}" for value in 30 * lon.round(1)]),
        "long": core.Labels.of_objects([f"{value:.17e}" for value in lat]),
        "weekday": core.Numbers(np.array(core.Periods("weekday").starts(dates, "time"))),
        "month": core.Numbers(np.array(core.Periods("month").starts(dates, "time"))),
    }

    def binned(agg, **options):
        binning = core.PointBinning(core.Plan.checked(grid, 0, agg, **options), report)
        binning.see(np.array([lon, lat]), lon, lat)
        binning.start(size)
        binning.add(lon, lat, {name: columns[name] for name in binning.plan.input_names()})
        return binning.result(most, lambda _, labels: labels.tolist())

    yield binned(
        {"x_mean": core.PointBinning.STATISTICS[:-1], "kind": ["min", "mode", "es50", "shares"]}, by="month"
    ).columns
    yield binned({"price": ["max", "mode", "mean"], "long": "sum"}, by="weekday").columns
    yield binned({}, by="kind", wide=True).columns
    table = binned({"x_mean": ["count", "sum", "mean", "std"]})
    analyses = core.Analyses(report)
    both = analyses.combine({"a": table, "b": analyses.rollup(table, core.SizeRequest())}, core.SizeRequest())
    both = analyses.derive(both, {"rate": ("a_count", "b_x_mean_sum")}, {"change": ("a_count", "b_count")})
    yield analyses.smooth(both, 300_000, None).table.columns
    for column, only_occupied in ("a_count", False), ("a_x_mean_mean", True), ("rate", False):
        yield analyses.hotspots(both, 200_000, column, None, only_occupied).table.columns

    triangle = struct.pack("<BIII8d", 1, 3, 1, 4, 5, 41, 20, 44, 9, 50, 5, 41)
    outlines = core.Outlines([triangle], None, "geodesic", valid=[True])
    values = core.ZoneValues(table, {"count": "sum", "x_mean_mean": "mean"}, report)
    yield values.in_zones(outlines, False).columns
    binning = core.FeatureBinning(core.Size(grid, 6), {"v": core.FeatureBinning.STATISTICS}, [], report)
    binning.add(outlines, {"v": core.Numbers(np.array([3]))})
    yield binning.result(most).columns
    covered = core.Covering(size, "overlap", False, most, report).add(outlines).cell
    chosen = core.SizeRequest().resolved(core.PointSample().add(lon, lat).ideal_size)
    yield {"cell": core.Numbers(covered), "size": core.Labels.of_objects([str(chosen)])}
    yield {"polygon": core.Numbers(np.array(list(map(len, core.cells_as_wkb(grid, covered)))))}

    record = core.StoredRecord.in_file({core.KEY: json.dumps(table.record)})
    record.warn_if_binned(list(table.columns), report)
    yield {"remark": core.Labels.of_objects([report.remarks[-1].text])}

    class Raster:
        metadata = core.BandMetadata({}, {}, None, None)
        bands, steps, chunk = [metadata.band("v", False, False, "", None)], {}, (1, 90)

        def read(self, band, step, window):
            return self.metadata.values((np.arange(45 * 90).reshape(45, 90) % 5)[window], 0, [])

    for transform in (0.5, 0, 0, 0, -0.5, 60), (0.5, 0.1, 0, 0.1, -0.5, 50):
        raster = Raster()
        binning = core.RasterBinning(raster, grid, ["sum", "mean", "mode"], report)
        raster.pixels = binning.place(core.PixelGrid.of_affine(transform, (45, 90)), lambda _: [])
        for window in binning.start(core.Size(grid, 4), most):
            binning.add(window)
        yield binning.result().columns


def results_of(path):
    warnings.simplefilter("error")
    sys.path.insert(0, path)
    for name in zipfile.ZipFile(path).namelist():
        if name.endswith(".py"):
            compile(zipfile.ZipFile(path).read(name), name, "exec")
    core = importlib.import_module("healpoly_qgis.core")
    tables = [core.CellColumns(None, columns, {}, {}) for columns in results(core)]
    return [dict(zip(table.columns, table.as_lists(slice(None), table.columns))) for table in tables]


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
