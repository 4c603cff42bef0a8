"""Cells as the polygons of vector tiles, in Web Mercator, with whole numbers that grow to the east and south.

A cell goes into every tile that its box reaches, and a cell on the antimeridian as its two halves. No cell is
left out: one that is too small for a ring becomes a small square, and so does one beyond 85.05°, where the
map ends. That square lies just outside the rim, in the margin of the outermost tile.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...._core.engine.grouping import counted, owners, sorted_runs
from ...._core.errors import TooManyCellsError
from ...._core.index.cells.surface_grid import SurfaceGrid, draw_cells
from .messages import varints, zigzag

EXTENT = 8192  # the steps along a tile's side
RIM = math.degrees(math.atan(math.sinh(math.pi)))

_MARGIN = 2048  # a ring that reaches further out of its tile is clipped
_SQUARE = 4 * np.array([[0, 1, 1, 0], [0, 0, 1, 1]])[..., None]
_PAST_RIM = 64
_MOST_FURTHER_PIECES = 1_000_000
_MOVE_TO, _LINE_TO, _CLOSE = 1, 2, 7


class Pieces(NamedTuple):
    rows: np.ndarray  # of the cells
    tiles: np.ndarray  # x << zoom | y
    commands: pa.Array


def in_mercator(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Give x and y, which are 0 at the map's north-western corner and 1 at its south-eastern one."""
    north = np.arcsinh(np.tan(np.radians(np.clip(lat, -89.99, 89.99))))
    return np.stack([0.5 + lon / 360, 0.5 - north / math.tau])


def pieces_of(grid: SurfaceGrid, cells: np.ndarray, zoom: int) -> Iterator[Pieces]:
    size = EXTENT << zoom
    for rows, parts in draw_cells(grid, cells, 4e-3):
        for part in parts:
            # Tiles want rings clockwise, and without the closing point.
            rings = np.rint(in_mercator(*np.ascontiguousarray(part[:, :0:-1].T)) * size).astype(np.int64)
            low, high = rings.min(axis=1), rings.max(axis=1)
            is_beyond = (high[1] <= 0) | (low[1] >= size)
            is_square = is_beyond | ((high - low).min(axis=0) < _SQUARE.max())
            yield from _in_tiles(rows[~is_square], rings[..., ~is_square], zoom)
            corners = np.clip(low[:, is_square], 0, size - _SQUARE.max())
            corners[1] += np.where(corners[1] > 0, _PAST_RIM, -_PAST_RIM) * is_beyond[is_square]
            yield from _in_tiles(rows[is_square], corners[:, None] + _SQUARE, zoom)


def _in_tiles(rows: np.ndarray, rings: np.ndarray, zoom: int) -> Iterator[Pieces]:
    """``rings`` has the shape (2, points, cells)."""
    if not len(rows):
        return
    first = np.clip(rings.min(axis=1) // EXTENT, 0, (1 << zoom) - 1)
    columns, lines = np.clip((rings.max(axis=1) - 1) // EXTENT, 0, (1 << zoom) - 1) - first + 1
    counts = columns * lines
    if counts.sum() > 4 * len(rows) + _MOST_FURTHER_PIECES:
        raise TooManyCellsError(
            f"the largest cells would fill {counts.sum():,} tiles at the zoom of the smallest: "
            "keep cells whose levels are less far apart"
        )
    ring = owners(counts)
    x, y = corners = first[:, ring] + np.divmod(counted(0, counts), lines[ring])
    rows, tiles, rings = rows[ring], x << zoom | y, rings.take(ring, axis=2) - corners[:, None] * EXTENT
    has_repeats = (rings == np.roll(rings, 1, axis=1)).all(axis=0).any(axis=0)
    is_odd = has_repeats | (np.abs(rings - EXTENT // 2) > EXTENT // 2 + _MARGIN).any(axis=(0, 1))
    yield Pieces(rows[~is_odd], tiles[~is_odd], _commands(rings[..., ~is_odd]))
    if is_odd.any():
        for places, clipped in _clipped(rings[..., is_odd]):
            yield Pieces(rows[is_odd][places], tiles[is_odd][places], _commands(clipped))


def _clipped(rings: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Give valid rings within the margin, those of the same length together, and whose they are."""
    import shapely

    box = shapely.box(-_MARGIN, -_MARGIN, EXTENT + _MARGIN, EXTENT + _MARGIN)
    valid = shapely.make_valid(
        shapely.polygons(rings.T.astype(float)), method="structure", keep_collapsed=False
    )
    parts, places = shapely.get_parts(shapely.intersection(valid, box, grid_size=1), return_index=True)
    has_area = shapely.area(parts) > 0
    outlines = shapely.get_exterior_ring(shapely.orient_polygons(parts[has_area]))
    for length, same in sorted_runs(shapely.get_num_coordinates(outlines)):
        points = shapely.get_coordinates(outlines[same]).reshape(-1, length, 2)
        yield places[has_area][same], points[:, :-1].T.astype(np.int64)


def _commands(rings: np.ndarray) -> pa.Array:
    """Move to the first point, draw lines to the others, and close. Each point counts from the one before."""
    _, points, count = rings.shape
    steps = zigzag(np.diff(rings, axis=1, prepend=0)).swapaxes(0, 1).reshape(2 * points, count)
    move, draw, close = (
        np.full(count, times << 3 | command)
        for command, times in [(_MOVE_TO, 1), (_LINE_TO, points - 1), (_CLOSE, 1)]
    )
    return varints(move, *steps[:2], draw, *steps[2:], close)
