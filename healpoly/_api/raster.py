"""The verb raster: cells as a GeoTIFF, by their true overlaps with its pixels."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from .._core.engine.grouping import distinct
from .._core.errors import HealpolyError
from .._core.formats import GEOTIFF, format_of
from .._core.index.cells.rhombic_grid import RhombicGrid
from .._core.index.geometry.crs import CrsLike
from .._core.index.grid import GridLike
from .._core.report import Report
from .._core.statistics.plan import Agg
from .._core.statistics.table import Stated
from .._io.paths import PathLike, output_path
from .._io.rasters.opening import RasterLike, require, tiles_of
from .._io.write.staging import check_target, staged
from .._tables.cell_table import CellTable
from .._tables.zone_tables import cell_values
from .shared.cells import CellInput, CellsLike
from .shared.columns import Columns, with_kinds
from .shared.targets import Targets, warn_before_replacing
from .shared.verb import PERCENT, Progress, no_progress, verb

if TYPE_CHECKING:
    from .._io.rasters.geotiff import Canvas


class RasterRequest(NamedTuple):
    cells: CellInput
    agg: Agg
    targets: Targets
    columns: Columns = None
    like: RasterLike | None = None  # a raster whose pixels to take
    crs: CrsLike | None = None  # otherwise that of the pixels, and their width in it
    resolution: float | None = None
    progress: Progress = no_progress


@verb
def run_raster(request: RasterRequest, report: Report) -> None:
    """Write a band for each statistic."""
    require("rasterio")
    from .._io.rasters.geotiff import write_geotiff

    path = output_path(cast(PathLike, request.targets.output))
    if format_of(path) != GEOTIFF:
        raise HealpolyError(f"the raster is a GeoTIFF: end {path.name} in .tif")
    check_target(path, request.targets.overwrite)

    table = with_kinds(request.cells.read(report), request.columns)
    values = cell_values(table, request.agg)
    canvas = _canvas(request, values.grid, _one_row_each(table))
    values.split_to_one_level()
    with staged(path, request.targets.overwrite) as aside, request.progress(100, PERCENT) as advance:
        write_geotiff(aside, canvas, values, lambda share: advance(100 * share))
        warn_before_replacing(request.targets, report)
    height, width = canvas.shape
    report.fact(f"Wrote {width:,} by {height:,} pixels to {path}")


def _one_row_each(table: CellTable) -> np.ndarray:
    """Give the cells, and refuse them unless each can give its pixels one value."""
    cells = table.cells[table.cells != 0]
    if table.by and len(distinct(cells)) < len(cells):
        raise HealpolyError(
            f"the cells are split by {table.by[0]!r}, and a pixel has one value: take the rows of one"
        )
    if not len(cells):
        raise HealpolyError("there are no cells, so there is nothing to draw")
    return cells


def _canvas(request: RasterRequest, grid: RhombicGrid, cells: np.ndarray) -> Canvas:
    """Give the pixels: those of another raster, or else new ones round the cells."""
    from .._io.rasters.geotiff import Canvas

    if request.like is None:
        return Canvas.around(grid, cells, request.crs, request.resolution)
    tiles = tiles_of(request.like, request.crs, None)
    if request.resolution is not None or len(tiles) > 1:
        raise HealpolyError("like takes one raster, whose pixels need no resolution: give only that")
    with tiles[0].opened(grid, lambda _: None) as other:
        return Canvas.like(other.whole)


def to_raster(
    cells: CellsLike,
    path: str | os.PathLike[str],
    *,
    agg: Agg = None,
    like: RasterLike | None = None,
    crs: CrsLike | None = None,
    resolution: float | None = None,
    grid: GridLike = None,
    overwrite: bool = False,
    columns: Stated = None,
) -> None:
    """Write cells as a GeoTIFF, by their true overlaps with its pixels. Needs the extra "raster".

    Parameters
    ----------
    cells
        A table or a file with a column "cell", and one row for each.
    path
        The file to write, which ends in .tif. A CRS that GeoTIFF cannot hold goes into NAME.tif.aux.xml.
    agg
        Statistics by column, as in ``{"count": "sum"}``; each gives a band. A "sum" is split by area, so that
        the total is kept. The others are "mean", "area_mean", "std", "min", "max", "mode" and "shares".
    like
        A raster whose pixels to take.
    crs, resolution
        Otherwise the pixels' CRS, and their width in its unit. By default they are in degrees, and about half
        as wide as the cells.
    grid
        The cells' grid, where the table has lost its record.
    overwrite
        Replace the file if it exists.
    columns
        What your own columns are, as in ``{"people": "sum"}``.
    """
    targets = Targets.of_call(path, overwrite)
    request = RasterRequest(CellInput(cells, grid), agg, targets, columns, like, crs, resolution)
    run_raster(request).with_warnings()
