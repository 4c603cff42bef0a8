"""Whether cells lie where their rows do: the test of a grid that no record vouches for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..engine.grouping import starts_of_runs
from ..index.cells.surface_grid import SurfaceGrid
from ..index.geometry.transforms import wrapped

_ROUNDING = 1e-3  # degrees, or about 100 m: coordinates may have been rounded or shifted to another datum
_MOST_GEOMETRIES = 2000


class Vertices(NamedTuple):
    """Holds the vertices of some rows' geometries, or their coordinates, in degrees."""

    lon: np.ndarray
    lat: np.ndarray
    row: np.ndarray  # ascending


class Misplaced(NamedTuple):
    row: int
    place: tuple[float, float]
    of_points: bool


def rows_to_check(count: int) -> np.ndarray:
    """Spread over the table, since it may have been put together from several."""
    return np.unique(np.linspace(0, count - 1, min(count, _MOST_GEOMETRIES)).astype(np.int64))


def first_misplaced(grid: SurfaceGrid, cells: np.ndarray, vertices: Vertices) -> Misplaced | None:
    """A point must lie in its cell. A line or polygon may be a piece or a feature: it need only reach it."""
    usable = (cells[vertices.row] != 0) & np.isfinite(vertices.lon) & (np.abs(vertices.lat) <= 90)
    lon, lat, row = (values[usable] for values in vertices)
    if not len(row):
        return None
    first = np.flatnonzero(starts_of_runs(row))
    cells, of_points = cells[row[first]], len(first) == len(row)
    if of_points:
        wrong = _outside(grid, cells, lon, lat)
    else:
        wrong = _apart(grid, cells, Vertices(lon, lat, np.cumsum(starts_of_runs(row)) - 1), first)
    if not wrong.any():
        return None
    vertex = first[wrong.argmax()]
    return Misplaced(int(row[vertex]), (float(lon[vertex]), float(lat[vertex])), of_points)


def mostly_misplaced(grid: SurfaceGrid, cells: np.ndarray, points: Vertices) -> Misplaced | None:
    """Allow for no rounding, where the cells were worked out from these very points, one to a row.

    That shows another ellipsoid, which moves the cells by a few metres only.
    """
    rows = np.flatnonzero((cells != 0) & np.isfinite(points.lon) & (np.abs(points.lat) <= 90))
    found = grid.cell(points.lon[rows], points.lat[rows], grid.level(cells[rows]))
    wrong = rows[found != cells[rows]]
    if 10 * len(wrong) <= len(rows):
        return None
    row = int(wrong[0])
    return Misplaced(row, (float(points.lon[row]), float(points.lat[row])), of_points=True)


def _outside(grid: SurfaceGrid, cells: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    wrong = grid.cell(lon, lat, grid.level(cells)) != cells
    rows = np.flatnonzero(wrong)
    # At a level whose cells are much wider than the rounding, one of the places round the point is in its.
    coarse = max(int(np.sum(np.sqrt(grid.area(np.arange(grid.max_level + 1))) > 500)) - 1, 0)
    levels = np.minimum(grid.level(cells[rows]), coarse)
    parents = grid.parent(cells[rows], levels)
    for east in (-_ROUNDING, 0, _ROUNDING):
        for north in (-_ROUNDING, 0, _ROUNDING):
            wrong[rows] &= grid.cell(lon[rows] + east, np.clip(lat[rows] + north, -90, 90), levels) != parents
    return wrong


def _apart(grid: SurfaceGrid, cells: np.ndarray, vertices: Vertices, first: np.ndarray) -> np.ndarray:
    """Compare the boxes of the rows and their cells, with longitudes from each cell's centre."""
    middle = grid.center(cells)[0]
    lon, lat = grid.corners(cells)
    corners = np.array([wrapped(lon - middle[:, None]), lat])
    low, high = corners.min(axis=2), corners.max(axis=2)
    points = np.array([wrapped(vertices.lon - middle[vertices.row]), vertices.lat])
    own_low, own_high = np.minimum.reduceat(points, first, axis=1), np.maximum.reduceat(points, first, axis=1)
    apart = ((own_low > high + _ROUNDING) | (own_high < low - _ROUNDING)).any(axis=0)

    # Cells of another ellipsoid have the same size, and lie only a little to the north or south.
    size, shift = high - low, np.abs(own_low[1] + own_high[1] - low[1] - high[1]) / 2
    alike = (np.abs(own_high - own_low - size) < 0.02 * size).all(axis=0)
    shifted = alike & (shift > 2 * _ROUNDING)
    return apart | (shifted & (shifted.mean() > 0.5))
