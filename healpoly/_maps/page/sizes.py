"""How much a page would hold, told from the cells alone and before any tile is made."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._core.engine.grouping import Groups, distinct, starts_of_runs
from ..._core.errors import TooManyCellsError
from ..._core.statistics.columns import grouped_by_category
from ..._io.write.tiles.pyramid import Pyramid
from ..._io.write.tiles.shapes import in_mercator

MOST_BYTES = 400e6

_BYTES_PER_ROW, _BYTES_PER_VALUE, _BYTES_PER_TILE = 10, 6, 250  # as they come out, gzipped and in base64
_LEVELS_IN_TILE = 6  # a tile is about as large as a cell this many levels above its own
_MOST_IN_TILE, _MOST_REPEATED = 60_000, 2_000_000  # rows at their own level, in one tile and over all zooms
_SAMPLE = 100_000  # rows


def first_own_zoom(pyramid: Pyramid) -> int:
    """Give the widest zoom that gets the table's own cells, for the columns that cannot be combined."""
    cells, zoom = pyramid.table.cells, pyramid.last_zoom
    if pyramid.combinable and not pyramid.at_own_level:
        return zoom
    step = len(cells) // _SAMPLE + 1
    places = in_mercator(*pyramid.grid.center(cells[::step])).clip(0, 1 - 1e-12)
    while zoom and len(cells) * (pyramid.last_zoom - zoom + 1) <= _MOST_REPEATED:
        side = 1 << zoom - 1
        if (
            Groups(list((places * side).astype(np.int64)), [side, side]).sizes.max(initial=0) * step
            > _MOST_IN_TILE
        ):
            break
        zoom -= 1
    return zoom


def checked_bytes(pyramid: Pyramid, tile_sets: Sequence[Sequence[str]], first_own: int) -> float:
    """Estimate the page's size, or refuse it and name a level that would fit."""
    table, cells = pyramid.described, distinct(pyramid.table.cells)
    rows, per_row = len(table.cells), _BYTES_PER_ROW + _BYTES_PER_VALUE * (len(table.columns) - 1)
    kinds = [
        len(grouped_by_category([table.columns[each] for each in by], rows)[0].sizes) for by in tile_sets
    ]

    def parents(level: int) -> int:
        return int(starts_of_runs(cells >> 2 * (pyramid.grid.max_level - max(level, 0)) + 1).sum())

    sizes = []
    for zoom, level in enumerate(pyramid.levels):
        sets = [min(rows, parents(level) * each) for each in kinds]
        sets += [rows] * (first_own <= zoom < pyramid.last_zoom)
        tiles = min(parents(level - _LEVELS_IN_TILE), 4**zoom)
        sizes.append(sum(sets) * per_row + len(sets) * tiles * _BYTES_PER_TILE)
    if sum(sizes) > MOST_BYTES:
        fitting = pyramid.levels[max(int((np.cumsum(sizes) <= MOST_BYTES).sum()) - 1, 0)]
        raise TooManyCellsError(
            f"the page would take about {sum(sizes) / 1e6:,.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f}: "
            f"write the tiles alone, to a .pmtiles file, or take level {fitting} or a coarser one"
        )
    return float(sum(sizes))
