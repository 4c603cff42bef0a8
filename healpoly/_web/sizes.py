"""How much a page would hold, told from the cells alone and before any tile is made."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._engine.grouping import distinct, starts_of_runs
from .._errors import TooManyCellsError
from .._statistics.columns import grouped_by_category
from .._writing.tiles.pyramid import Pyramid

MOST_BYTES = 400e6

_BYTES_PER_ROW, _BYTES_PER_VALUE, _BYTES_PER_TILE = 10, 6, 250  # as they come out, gzipped and in base64
_LEVELS_IN_TILE = 6  # a tile is about as large as a cell this many levels above its own
_MOST_IN_TILE, _MOST_REPEATED = 60_000, 2_000_000  # rows at their own level, in one tile and over all zooms


def _parents(pyramid: Pyramid, cells: np.ndarray, level: int) -> np.ndarray:
    """Tell which of these sorted cells is the first in its cell of ``level``."""
    return starts_of_runs(cells >> 2 * (pyramid.grid.max_level - max(level, 0)) + 1)


def first_own_zoom(pyramid: Pyramid) -> int:
    """Give the widest zoom at which the cells of the table are few enough to be drawn as they are."""
    cells, zoom = np.sort(pyramid.table.cells), pyramid.last_zoom
    while zoom and len(cells) * (pyramid.last_zoom - zoom + 1) <= _MOST_REPEATED:
        starts = np.flatnonzero(_parents(pyramid, cells, pyramid.levels[zoom - 1] - _LEVELS_IN_TILE))
        # In the widest zooms, one tile spans several base cells.
        in_tile = (
            np.diff(starts, append=len(cells)).max(initial=0) if zoom > 2 else len(cells) / 2 ** (zoom - 1)
        )
        if in_tile > _MOST_IN_TILE:
            break
        zoom -= 1
    return zoom


def checked_bytes(pyramid: Pyramid, tile_sets: Sequence[Sequence[str]], first_own: int) -> float:
    """Estimate the page's size, or refuse it and name a level that would fit."""
    table, cells = pyramid.described, distinct(pyramid.table.cells)
    rows, per_row = len(table.cells), _BYTES_PER_ROW + _BYTES_PER_VALUE * (len(table.columns) - 1)
    kinds = [
        len(grouped_by_category([table.columns[name] for name in by], rows)[0].sizes) for by in tile_sets
    ]
    sizes = []
    for zoom, level in enumerate(pyramid.levels):
        parents, tiles = (_parents(pyramid, cells, each).sum() for each in (level, level - _LEVELS_IN_TILE))
        sets = [min(rows, parents * each) for each in kinds] + [rows] * (
            first_own <= zoom < pyramid.last_zoom
        )
        sizes.append(sum(sets) * per_row + len(sets) * tiles * _BYTES_PER_TILE)
    if sum(sizes) > MOST_BYTES:
        fitting = pyramid.levels[max(int((np.cumsum(sizes) <= MOST_BYTES).sum()) - 1, 0)]
        raise TooManyCellsError(
            f"the page would take about {sum(sizes) / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f}: "
            f"write the tiles alone, to a .pmtiles file, or take level {fitting} or a coarser one"
        )
    return float(sum(sizes))
