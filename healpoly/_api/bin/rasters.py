"""Bin rasters, model grids and swaths, by each pixel's true overlap with each cell."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from ..._core.errors import warn
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of
from ..._core.index.geometry.shapes import checked_box, in_box
from ..._core.index.grid import Grid
from ..._core.overlaps import rasters
from ..._core.overlaps.rasters import RasterAgg, raster_plan
from ..._core.report import Report, RowCounts
from ..._core.sizing.areal import ideal_size_for_pixels
from ..._core.sizing.automatic import IdealSize
from ..._core.sizing.request import SizeRequest
from ..._io.cf.steps import Choice
from ..._io.rasters.choosing import TileBinner
from ..._io.rasters.opening import RasterLike, Tile, tiles_of
from ..._tables.overlap_tables import overlap_table
from ..shared.verb import PERCENT
from .request import Binned, BinRequest, Holding
from .tiles import bin_tiles


def bin_rasters(request: BinRequest, size: SizeRequest, report: Report) -> Binned:
    """Bin all tiles, on this machine or on a cluster."""
    agg = cast("RasterAgg | None", request.agg or None)
    box = None if request.bbox is None else checked_box(request.bbox)
    choice = Choice.of(request.where, request.missing, request.every)
    tiles = tiles_of(cast(RasterLike, request.source), request.crs, agg, choice)
    grid, level = size.rhombic(lambda grid: ideal_size_for_tiles(tiles, grid))
    binner = binner_for(tiles[0], grid, level, agg)

    with request.progress(100, PERCENT) as advance:
        if request.scheduler:
            from .cluster import bin_tiles_on_cluster

            binner = bin_tiles_on_cluster(
                tiles, binner, lambda share: advance(100 * share), request.scheduler
            )
        else:
            binner = bin_tiles(tiles, binner, lambda share: advance(100 * share))
    table = overlap_table(binner.result(report.doubt), {})

    if not len(table):
        report.no_pixels()
    elif box:  # as in a file of cells, the centres decide
        lon, lat = grid.center(table["cell"].to_numpy())
        keep = in_box(lon, lat, box)
        report.reading(RowCounts(read=len(keep), left_out=int(np.count_nonzero(~keep))), ["bbox"])
        table = table.filter(keep)
    return Binned(table, Holding.RASTER)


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
