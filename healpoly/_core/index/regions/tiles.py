"""The cells whose centres lie inside polygons, painted in compiled loops.

A *tile* is 8 × 8 cells, and one 64-bit word whose bits are in nested order. A run along a ring crosses a tile
on a diagonal, so a few operations paint several cells, and sorted tiles give the ranges at once. The cost
follows the area, but is so small that it beats finding the boundary unless the inside is far larger.

1. ``_find_runs`` finds where each edge crosses each ring of centres. Between two crossings lies a *run* of
   cells that are inside. These are the runs of ``scanline``, from the same formulas.
2. ``_paint`` sets the bits of each run in the tiles that it passes.
3. ``_read`` merges the tiles in nested order, and turns their bits into ranges.

Each loop first counts how much room it needs, since numba's growing lists are slow.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...engine.ops import read_only, trailing_zeros
from ...engine.when_to_compile import Compilation
from ..cells.hierarchy import layout_of
from ..cells.rhombic_grid import RhombicGrid
from ..cells.surface_grid import constants_of
from ..formulas import ids
from ..formulas.bands import Bands
from ..formulas.rhombi import encode
from ..formulas.rings import crossing, ring_shape
from ..formulas.surface import Constants, latitude_depth
from ..geometry.shapes import Shapes
from .boundary import band_constants

_TILE_LEVELS = 3
_MOST_CROSSINGS, _MOST_CELLS = 1 << 20, 1 << 25
_CELLS_PER_CROSSING = 200  # beyond this the boundary is the quicker way
_WORTH_OF_CROSSING = 8  # in elements of a kernel
_FEW = 24  # crossings of a ring, for which an insertion sort is best
_COLUMNS = 4096  # of tiles, whose latest is remembered


def _diagonals() -> np.ndarray:
    """Give a table that has at [x + y, x] the bits of that diagonal's cells before column x.

    The cells of a diagonal between two columns are then the exclusive or of two entries.
    """
    table = np.zeros((15, 9), np.uint64)
    for x, y in np.ndindex(8, 8):
        table[x + y, x + 1 :] |= np.uint64(1 << ids.spread(x) + 2 * ids.spread(y))
    return table


_DIAGONALS = _diagonals()


class Spans(NamedTuple):
    """Half-open ranges of nested numbers, ascending by feature; those of one feature do not touch."""

    feature: np.ndarray
    low: np.ndarray
    high: np.ndarray


def painted(grid: RhombicGrid, shapes: Shapes, level: int, apart: bool) -> Spans | None:
    """Give the cells of polygons, by feature if ``apart``. None means another way is quicker."""
    rings_per_degree = (grid.p + 2) * (grid.k << level) / 180
    crossings = np.abs(shapes.edges[3] - shapes.edges[1]).sum() * rings_per_degree + len(shapes.edge_ring)
    if level < _TILE_LEVELS or crossings > _MOST_CROSSINGS:
        return None
    work = int(crossings * _WORTH_OF_CROSSING)
    find_runs, paint, read = _FIND_RUNS.for_work(work), _PAINT.for_work(work), _READ.for_work(work)
    if not (find_runs and paint and read):
        return None
    on_rings = constants_of(grid).inverse._replace(side=grid.k << level)
    owners = (read_only(np.ascontiguousarray(each)) for each in (shapes.edge_polygon, shapes.edge_feature))
    edges = read_only(np.ascontiguousarray(shapes.edges))
    runs, area = find_runs(edges, *owners, band_constants(grid, level), on_rings)
    if area > min(_CELLS_PER_CROSSING * (crossings + 1000), _MOST_CELLS):
        return None
    tiles = grid.num_cells(level - _TILE_LEVELS)
    marker = layout_of(grid).marker(level - _TILE_LEVELS)
    keys, words = paint(runs, tiles if apart else 0, marker, on_rings)
    return Spans(*read(keys, words, keys.argsort(), tiles))


def _find_runs(
    edges: np.ndarray, polygon: np.ndarray, feature: np.ndarray, bands: Bands, on_rings: Constants
) -> tuple[np.ndarray, float]:
    """Give a row for each run, and the number of cells in them all.

    A row has the feature, the ring, and the first position along the ring that is inside and outside.
    """
    # Find the rings that each edge may cross. The margin allows for rounding, and ``crossing`` decides.
    count, last_ring = len(polygon), (int(bands.surface.p) + 2) * on_rings.side - 1
    first, stop = np.empty(count, np.int64), np.empty(count, np.int64)
    total = 0
    for edge in range(count):
        one = latitude_depth(edges[1, edge], bands.side, bands.surface, bands.forward)
        other = latitude_depth(edges[3, edge], bands.side, bands.surface, bands.forward)
        first[edge] = max(int(np.ceil(min(one, other) - bands.margin)), 1)
        stop[edge] = max(min(int(max(one, other) + bands.margin), last_ring) + 1, first[edge])
        total += stop[edge] - first[edge]

    runs, positions = np.empty((total // 2, 4), np.int64), np.empty(total, np.int64)
    found, area, start = 0, 0.0, 0
    while start < count:
        # Take one polygon: its edges, and the rings from its top to its bottom.
        end, top, bottom = start, first[start], stop[start]
        while end < count and polygon[end] == polygon[start]:
            top, bottom, end = min(top, first[end]), max(bottom, stop[end]), end + 1
        # Sort its crossings by ring, by counting: each ring gets a stretch of ``positions``.
        starts = np.zeros(bottom - top + 1, np.int64)
        for edge in range(start, end):
            for ring in range(first[edge], stop[edge]):
                starts[ring - top + 1] += 1
        for place in range(bottom - top):
            starts[place + 1] += starts[place]
        ends = starts.copy()
        for edge in range(start, end):
            x0, y0, x1, y1 = edges[0, edge], edges[1, edge], edges[2, edge], edges[3, edge]
            if y0 > y1:
                x0, y0, x1, y1 = x1, y1, x0, y0
            for ring in range(first[edge], stop[edge]):
                position, meets, _ = crossing(x0, y0, x1, y1, ring, on_rings)
                if meets:
                    positions[ends[ring - top]] = position
                    ends[ring - top] += 1
        # Sort each ring's crossings from west to east. By the even-odd rule, each pair of them is a run.
        for place in range(bottom - top):
            low, high = starts[place], ends[place]
            gap = (high - low) // _FEW + 1
            while gap:  # Shell's sort, which for the usual few is an insertion sort
                for row in range(low + gap, high):
                    value = positions[row]
                    while row - gap >= low and positions[row - gap] > value:
                        positions[row], row = positions[row - gap], row - gap
                    positions[row] = value
                gap = (gap + 1) // 3
            for row in range(low, high - 1, 2):
                runs[found, 0], runs[found, 1] = feature[start], top + place
                runs[found, 2], runs[found, 3] = positions[row], positions[row + 1]
                found, area = found + 1, area + (positions[row + 1] - positions[row])
        start = end
    return runs[:found], area


def _paint(runs: np.ndarray, tiles: int, marker: int, on_rings: Constants) -> tuple[np.ndarray, np.ndarray]:
    """Give each painted tile's key and word, in no order and maybe repeated.

    A key is feature · ``tiles`` + the tile's nested number.
    """
    surface, side = on_rings.surface, on_rings.side
    faces, across = int(surface.n), side >> _TILE_LEVELS
    shift = trailing_zeros(marker) + 1
    to_leaves = shift >> 1
    room = 0  # a run meets two tiles in eight cells, and at most three more in each rhombus
    for run in range(len(runs)):
        length = runs[run, 3] - runs[run, 2]
        room += min(length, length // 4 + 6 * (length // ring_shape(runs[run, 1], side, surface)[0] + 2))
    keys, words = np.empty(room, np.int64), np.empty(room, np.uint64)
    # Rings come in order, so a tile is mostly the latest of its column.
    latest, latest_place = np.full(_COLUMNS, -1, np.int64), np.empty(_COLUMNS, np.int64)
    count = 0
    for run in range(len(runs)):
        origin, ring, first, stop = runs[run, 0] * tiles, runs[run, 1], runs[run, 2], runs[run, 3]
        width, _ = ring_shape(ring, side, surface)
        stop = min(stop, first + faces * width)  # once round the globe at most
        # A ring passes through two rows of rhombi, and through each rhombus along one diagonal.
        for row in range(max((ring - 1) // side - 1, 0), min((ring - 1) // side, int(surface.p)) + 1):
            diagonal = (row + 2) * side - 1 - ring  # x + y
            for column in range(first // width - 1, stop // width + 2):
                offset = ((2 * column + 1 - (row & 1)) * width - diagonal) >> 1  # position − x
                x, last = max(first - offset, diagonal - side + 1, 0), min(stop - offset, diagonal + 1, side)
                if x >= last:
                    continue
                rhombus = row * faces + column % faces
                # Follow the diagonal from tile to tile: x rises as y falls, until either leaves the tile.
                while x < last:
                    y = diagonal - x
                    length = min(8 - (x & 7), (y & 7) + 1, last - x)
                    line = np.uint64((x & 7) + (y & 7))
                    word = _DIAGONALS[line, np.uint64((x & 7) + length)] ^ _DIAGONALS[line, x & 7]
                    tile = origin + (rhombus * across + (y >> 3)) * across + (x >> 3)
                    slot = ((2 * column - row) * across + (x >> 3) - (y >> 3)) & (_COLUMNS - 1)
                    if latest[slot] != tile:  # only a new tile needs its nested number, which is slow
                        cell = encode(rhombus, x >> 3 << to_leaves, y >> 3 << to_leaves, marker, surface)
                        latest[slot], latest_place[slot] = tile, count
                        keys[count], words[count], count = origin + (cell >> shift), 0, count + 1
                    words[np.uint64(latest_place[slot])] |= word
                    x += length
    return keys[:count], words[:count]


def _read(keys: np.ndarray, words: np.ndarray, order: np.ndarray, tiles: int) -> np.ndarray:
    """Give the rows of ``Spans``, from the tiles in the ``order`` of their keys."""
    # A range starts at each set bit whose lower neighbour is clear. x & (x − 1) clears the lowest set bit.
    one, room = np.uint64(1), 0
    for word in words:
        starts = word & ~(word << one)
        while starts:
            starts, room = starts & (starts - one), room + 1
    spans, count, place = np.empty((3, room), np.int64), 0, 0
    while place < len(order):
        # Merge the words of one tile, which was painted anew if it was no longer the latest of its column.
        key, word = keys[order[place]], np.uint64(0)
        while place < len(order) and keys[order[place]] == key:
            word, place = word | words[order[place]], place + 1
        feature = key // tiles
        origin = (key - feature * tiles) * 64
        starts, lasts = word & ~(word << one), word & ~(word >> one)
        while starts:
            low = origin + np.int64(trailing_zeros(starts))
            # A range that begins where the one before ended, in the tile before, only lengthens that.
            if not (count and spans[2, count - 1] == low and spans[0, count - 1] == feature):
                spans[0, count], spans[1, count], count = feature, low, count + 1
            spans[2, count - 1] = origin + np.int64(trailing_zeros(lasts)) + 1
            starts, lasts = starts & (starts - one), lasts & (lasts - one)
    return spans[:, :count]


_FIND_RUNS = Compilation(lambda compiler: compiler.Routine(_find_runs, allocates=True))
_PAINT = Compilation(lambda compiler: compiler.Routine(_paint, allocates=True))
_READ = Compilation(lambda compiler: compiler.Routine(_read, allocates=True))
