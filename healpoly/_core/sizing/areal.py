"""The cell area that suits a raster or some features, and latitudes that stand for them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..index.cells.surface_grid import SurfaceGrid
from ..index.geometry.reproject import in_grid_degrees
from ..index.regions.cover import share_of_globe
from ..overlaps.features import Features
from ..overlaps.rasters import Pixels, footprint_of
from .automatic import IdealSize, PointSample, area_for_points

_PIXELS_PER_CELL = 4
_MOST_CELLS = 500_000
_CELLS_OF_POLYGONS = 3000


def ideal_size_for_pixels(tiles: Iterable[Pixels], radius: float) -> IdealSize:
    """Aim at a few pixels a cell, unless that makes more cells than a map can show."""
    prints = [footprint_of(pixels, radius) for pixels in tiles]
    covered = min(sum(each.total_km2 for each in prints), 4 * np.pi * radius**2 / 1e6)  # orbits overlap
    area = max(_PIXELS_PER_CELL * prints[0].pixel_km2, covered / _MOST_CELLS)
    return IdealSize(
        area, np.concatenate([each.lon for each in prints]), np.concatenate([each.lat for each in prints])
    )


def ideal_size_for_features(batches: Iterable[Features], grid: SurfaceGrid) -> IdealSize:
    """Let polygons fill a few thousand cells, unless they are small and far apart.

    Other features are sized as points are.
    """
    sample, km2 = PointSample(), 0.0
    for features in batches:
        shapes = in_grid_degrees(features.shapes, features.edge_rule._replace(warn=lambda _: None), grid, 0)
        sample.add(shapes.edges[0], shapes.edges[1])
        km2 += share_of_globe(shapes) * grid.area(0) * grid.num_cells(0) / 1e6
    area = area_for_points(sample, grid)
    if km2 > area:
        area = km2 / _CELLS_OF_POLYGONS
    return IdealSize(area, sample.lon, sample.lat)
