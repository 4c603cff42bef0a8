"""Read the tiles of a raster into a binner, window by window."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

from ..._core.errors import HealpolyError
from ..._core.overlaps.plane import Plane
from ..._core.overlaps.rasters import Walk, raster_plan
from ..._io.rasters.choosing import TileBinner
from ..._io.rasters.opening import Tile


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
