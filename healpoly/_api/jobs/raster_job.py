"""Rasters into cells, and cells into a raster."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple

from ..._core.engine.grouping import distinct
from ..._core.errors import HealpolyError, warn
from ..._core.index.cells.arrays import Level
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of
from ..._core.index.geometry.crs import CrsLike
from ..._core.index.grid import Grid, GridLike
from ..._core.overlaps import rasters
from ..._core.overlaps.plane import Plane
from ..._core.overlaps.rasters import RasterAgg, Walk, raster_plan
from ..._core.sizing.areal import ideal_size_for_pixels
from ..._core.sizing.automatic import IdealSize
from ..._core.sizing.request import SizeRequest
from ..._core.statistics.plan import Agg
from ..._core.statistics.table import Stated
from ..._io.cf.steps import Choice
from ..._io.rasters.choosing import TileBinner
from ..._io.rasters.opening import RasterLike, Tile, require, tiles_of
from ..._io.read.cell_files import CellsLike, cells_of, size_of
from ..._io.write.staging import check_target, staged
from ..._tables.cell_table import CellTable
from ..._tables.conditions import Where
from ..._tables.frames import result_frame
from ..._tables.overlap_tables import overlap_table
from ..._tables.zone_tables import cell_values

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from ..._io.rasters.geotiff import Canvas


def bin_raster(
    raster: RasterLike,
    level: Level | None = None,
    grid: GridLike = None,
    *,
    agg: RasterAgg | None = None,
    geometry: bool = True,
    crs: CrsLike | None = None,
    like: CellsLike | None = None,
    where: Where = None,
    missing: float | Iterable[float] | None = None,
    every: str | None = None,
) -> pd.DataFrame:
    """Bin a raster, a model's grid or a satellite's swath, by each pixel's true overlap with each cell.

    Needs the extra "raster".

    Parameters
    ----------
    raster
        A file, a folder, a glob or a list of tiles or orbits; a rasterio dataset; or an xarray object.
    level, grid
        The cells' level, and a grid or its name. Without a level, a cell holds about four pixels.
    agg
        "sum" for counts, "mean" for measurements, "mode" for classes; also "std", "min", "max" and "shares".
        One, a list, or by band or variable, as in ``{"band1": "mode"}``.
    geometry
        False gives a plain DataFrame, without the cells' polygons.
    crs
        For a raster that states none, or two that contradict each other.
    like
        In place of a level and a grid: a table or file of cells, whose own to take.
    where
        A condition on a variable, a band or a dimension, such as ``"qa_value>0.75"`` or ``"time>=2020-06"``,
        or a list of them that must all hold. Pixels that fail have no data.
    missing
        A stored value that means no data though the file does not say so, or a list of them.
    every
        "hour", "day", "week", "month" or "year": average the time steps of each period.

    Returns
    -------
    GeoDataFrame
        A row for each cell with data, and for each time or other step: cell, area_km2 (the part that has
        data), and each band's statistics.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> axes = {"time": xr.date_range("2030-01-01", periods=59), "lat": [60, 61], "lon": [40, 41]}
    >>> rain = xr.DataArray(np.arange(59.0)[:, None, None] * np.ones((2, 2)), axes, name="rain")
    >>> bin_raster(rain, 0, agg="mean", every="month")["rain_mean"].round(6).tolist()
    [15.0, 44.5]
    """
    tiles = tiles_of(raster, crs, agg, Choice.of(where, missing, every))
    request = SizeRequest(level, grid=grid, like=size_of(like))
    known, level = request.rhombic(lambda known: ideal_size_for_tiles(tiles, known))
    binner = bin_tiles(tiles, binner_for(tiles[0], known, level, agg), lambda _: None)
    return result_frame(binned_table(binner), known, geometry)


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
    write_raster(
        cells_of(cells, grid, columns),
        agg,
        Path(path),
        Pixels(like, crs, resolution),
        overwrite,
        lambda _: None,
    )


class Pixels(NamedTuple):
    """As the caller asks for them."""

    like: RasterLike | None
    crs: CrsLike | None
    resolution: float | None


def write_raster(
    table: CellTable,
    agg: Agg,
    path: Path,
    pixels: Pixels,
    overwrite: bool,
    advance: Callable[[float], object],
) -> Canvas:
    require("rasterio")
    from ..._io.rasters.geotiff import Canvas, write_geotiff

    if path.suffix.lower() not in (".tif", ".tiff"):
        raise HealpolyError(f"the raster is a GeoTIFF: end {path.name} in .tif")
    check_target(path, overwrite)
    values, cells, by = cell_values(table, agg), table.cells[table.cells != 0], table.by
    if by and len(distinct(cells)) < len(cells):
        raise HealpolyError(
            f"the cells are split by {by[0]!r}, and a pixel has one value: take the rows of one"
        )
    if not len(cells):
        raise HealpolyError("there are no cells, so there is nothing to draw")
    if pixels.like is None:
        canvas = Canvas.around(values.grid, cells, pixels.crs, pixels.resolution)
    elif pixels.resolution is not None or len(tiles := tiles_of(pixels.like, pixels.crs, None)) > 1:
        raise HealpolyError("like takes one raster, whose pixels need no resolution: give only that")
    else:
        with tiles[0].opened(values.grid, lambda _: None) as other:
            canvas = Canvas.like(other.whole)
    values.split_to_one_level()
    with staged(path, overwrite) as target:
        write_geotiff(target, canvas, values, advance)
    return canvas


def ideal_size_for_tiles(tiles: Sequence[Tile], grid: SurfaceGrid) -> IdealSize:
    def pixels_of(tile: Tile) -> rasters.Pixels:
        with tile.opened(grid, lambda _: None) as raster:
            return raster.pixels

    return ideal_size_for_pixels(map(pixels_of, tiles), constants_of(grid).radius)


def binner_for(first: Tile, grid: Grid, level: int, agg: RasterAgg | None) -> TileBinner:
    """Give an empty binner for the bands and dimensions of the first tile."""
    with first.opened(grid, lambda _: None) as raster:
        return TileBinner(
            raster_plan(grid, level, raster, agg, warn), sorted(raster.spare), first.choice.every
        )


def bin_tiles(
    tiles: Sequence[Tile], binner: TileBinner, advance: Callable[[float], object], share: slice = slice(None)
) -> TileBinner:
    """``advance`` is told the part that is done. Of each tile's windows, only the ``share`` is read."""
    plan = binner.plan
    for tile in tiles:
        with tile.opened(plan.grid, binner.notes.setdefault) as raster:
            raster_plan(plan.grid, plan.level, raster, plan.agg, lambda _: None)  # which checks the bands
            if tile.variables is None and len(raster.bands) > len(plan.agg):
                raise HealpolyError("its bands are not those of the first tile: bin them apart")
            binner.admit(raster)
            if not len(raster.chosen):
                advance(1 / len(tiles))
                continue
            walk = Walk(Plane(plan.grid, plan.level), raster.pixels, raster.chunk)
            for window in walk.windows[share]:
                binner.add(raster, walk, window)
                advance(1 / len(walk.windows) / len(tiles))
    return binner


def binned_table(binner: TileBinner) -> pa.Table:
    return overlap_table(binner.result(warn), {})
