"""Rasters into cells, and cells into a raster."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Callable, NamedTuple, cast

from .._cells.arrays import Level
from .._cells.surface_grid import SurfaceGrid, constants_of
from .._engine.grouping import distinct
from .._errors import HealpolyError, warn
from .._geometry.crs import CrsLike
from .._grids.areal_sizing import wanted_for_pixels
from .._grids.grids import Grid, GridLike
from .._grids.size_request import SizeRequest
from .._grids.sizing import Wanted
from .._overlaps.plane import Plane
from .._overlaps.rasters import RasterAgg, RasterBinner, Walk, raster_plan
from .._rasters.opening import RasterLike, Tile, require, tiles_of
from .._reading.cell_files import CellsLike, cells_of, size_of
from .._statistics.plan import Agg
from .._statistics.table import Stated
from .._tables.cell_table import CellTable
from .._tables.frames import result_frame
from .._tables.spread_tables import spread_table
from .._tables.zone_tables import cell_values
from .._writing.staging import check_target, staged

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from .._rasters.geotiff import Canvas


def bin_raster(
    raster: RasterLike,
    level: Level | None = None,
    grid: GridLike = None,
    *,
    agg: RasterAgg | None = None,
    geometry: bool = True,
    crs: CrsLike | None = None,
    like: CellsLike | None = None,
) -> pd.DataFrame:
    """A row for each cell with data: cell, area_km2 (the part that has data), and each band's statistics.

    Each pixel counts by its true overlap with each cell. Needs the extra "raster".

    Parameters
    ----------
    raster
        A path, a folder or a list of tiles, a rasterio dataset, or an xarray object. Time and other
        dimensions become columns.
    level, grid
        Without a level, the size follows from the pixels.
    like
        Instead, a table or file of cells, whose grid and level to take.
    agg
        "sum" for counts, "mean" for measurements, "mode" for classes; also "std", "min", "max" and "shares".
        One, a list, or by band, as in ``{"band1": "mode"}``.
    crs
        For a raster that states none, or two that contradict each other.
    """
    tiles = tiles_of(raster, crs, agg)
    request = SizeRequest(level, grid=grid, like=size_of(like))
    known, level = request.rhombic(lambda known: wanted_for_tiles(tiles, known))
    binner = bin_tiles(tiles, known, level, agg, lambda _: None)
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
    """Write a GeoTIFF with a band for each entry of ``agg``, which is as for ``to_zones``.

    Needs the extra "raster".

    Parameters
    ----------
    like
        A raster whose pixels to take.
    crs, resolution
        Otherwise the pixels' CRS, and their width in its unit. By default they are in degrees, and about half
        as wide as the cells.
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
    from .._rasters.geotiff import Canvas, write_geotiff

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
            canvas = Canvas.like(other.stated_pixels, other.crs)
    values.split_to_one_level()
    with staged(path, overwrite) as target:
        write_geotiff(target, canvas, values, advance)
    return canvas


def wanted_for_tiles(tiles: Sequence[Tile], grid: SurfaceGrid) -> Wanted:
    grids = []
    for tile in tiles:
        with tile.opened(grid, lambda _: None) as raster:
            grids.append(raster.pixels)
    return wanted_for_pixels(grids, constants_of(grid).radius)


def bin_tiles(
    tiles: Sequence[Tile],
    grid: Grid,
    level: int,
    agg: RasterAgg | None,
    advance: Callable[[float], object],
    share: slice = slice(None),
) -> RasterBinner:
    """``advance`` is told the part that is done. Of each tile's windows, only the ``share`` is read."""
    binner, plane = None, Plane(grid, level)
    say = warn if not share.start else lambda _: None
    for tile in tiles:
        with tile.opened(grid, say) as raster:
            plan = raster_plan(grid, level, raster, agg, say)
            binner = binner or RasterBinner(plan)
            if (plan.agg, plan.by) != (binner.plan.agg, binner.plan.by):
                raise HealpolyError("its bands or dimensions are not those of the first tile: bin them apart")
            walk = Walk(plane, raster.pixels, raster.chunk)
            for window in walk.windows[share]:
                binner.add(raster, walk, window)
                advance(1 / len(walk.windows) / len(tiles))
    return cast(RasterBinner, binner)


def binned_table(binner: RasterBinner) -> pa.Table:
    return spread_table(binner.result(warn), {})
