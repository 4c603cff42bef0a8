"""What a cover promises, and how it is found at the cost of the boundary alone.

    center    the cells whose centre is inside; a west or south edge counts as inside
    overlap   those, and every cell that the boundary enters or touches
    within    those, less every cell that the boundary enters

A cell of any level that holds no boundary cell is wholly inside or wholly outside. So the boundary
cells and their ancestors cut the nested numbers into stretches of one kind, and the scan line is asked
about one cell of each. Many features go at once, as keys feature · num_cells + nested number.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine import settings
from ...engine.checks import one_of
from ...engine.grouping import distinct, starts_of_runs
from ...engine.sorting import sort_in_place
from ...errors import TooManyCellsError
from ...hints import Hint
from ..cells.hierarchy import checked_level, layout_of, nested_to_ids
from ..cells.rhombic_grid import RhombicGrid
from ..geometry.rims import edges_that_bound
from ..geometry.shapes import LINE, Shapes
from . import ranges
from .boundary import cells_along, met_by_edges
from .cell_set import LeafRanges, from_bounds
from .few_centers import few_centers
from .scanline import Runs
from .tiles import Spans, painted

MODES = ("center", "overlap", "within")

_BOUNDARY_PER_BATCH = 100_000
_LISTED_PER_RUN, _ALWAYS_LISTED = 16, 15_000
_COST_OF_BOUNDARY_CELL = 40  # in memory, against a listed cell


class Stretches(NamedTuple):
    """Half-open ranges of nested numbers, ascending within each feature."""

    feature: np.ndarray
    low: np.ndarray
    high: np.ndarray
    on_boundary: np.ndarray  # each of these is one cell that the boundary enters or touches


class CoverRows(NamedTuple):
    """A row for each feature and cell, ascending."""

    feature: np.ndarray
    cell: np.ndarray


def cover_union(grid: RhombicGrid, shapes: Shapes, level: int, mode: str) -> LeafRanges:
    level = checked_level(grid, level)
    shift = 2 * (grid.max_level - level)
    if mode == "center" and _only_polygons(shapes):
        if (few := few_centers(grid, shapes, level)) is not None:
            return from_bounds(LeafRanges, grid, np.array(few, np.int64))
        if spans := painted(grid, shapes, level, apart=False):
            return from_bounds(LeafRanges, grid, ranges.bounds_from(spans.low, spans.high) << shift)
    if mode == "within":  # a cell may lie partly in one feature and partly in the next
        shapes = shapes.as_one_feature()
    _, low, high = cover_each(grid, shapes, level, mode)
    return from_bounds(LeafRanges, grid, ranges.union_of(low, high) << shift)


def _only_polygons(shapes: Shapes) -> bool:
    return not len(shapes.point_feature) and shapes.edge_polygon.min(initial=0) != LINE


def cover_rows(grid: RhombicGrid, shapes: Shapes, level: int, mode: str, compact: bool) -> CoverRows:
    return rows_of_spans(grid, cover_each(grid, shapes, level, mode), level, compact)


def rows_of_spans(grid: RhombicGrid, spans: Spans, level: int, compact: bool) -> CoverRows:
    feature, low, high = spans
    if compact:
        index, cells = ranges.compacted(grid, low, high, level)
        return CoverRows(feature[index], cells)
    cells = ranges.listed(grid, low, high, level)
    return CoverRows(np.repeat(feature, high - low), cells)


def cover_each(grid: RhombicGrid, shapes: Shapes, level: int, mode: str) -> Spans:
    feature, low, high, _ = stretches(grid, shapes, level, mode, marked=False)
    starts = starts_of_runs(feature)
    starts[1:] |= low[1:] != high[:-1]
    return Spans(feature[starts], low[starts], high[np.roll(starts, -1)])


def stretches(grid: RhombicGrid, shapes: Shapes, level: int, mode: str, marked: bool = True) -> Stretches:
    """Unless ``marked``, ``on_boundary`` means nothing."""
    level, mode = checked_level(grid, level), one_of(mode, "mode", MODES)
    nothing = np.empty(0, np.int64)
    found = [Stretches(nothing, nothing, nothing, np.empty(0, bool))]
    for start, stop in feature_batches(grid, shapes, level):
        part = shapes if stop - start == shapes.features else shapes.part(start, stop)
        batch = _stretches_of_batch(grid, part, level, mode, marked)
        found.append(batch._replace(feature=batch.feature + start))
    return found[1] if len(found) == 2 else Stretches(*map(np.concatenate, zip(*found)))


def feature_batches(grid: RhombicGrid, shapes: Shapes, level: int) -> Iterator[tuple[int, int]]:
    work = np.bincount(shapes.edge_feature, cells_along(grid, shapes.edges, level), shapes.features)
    limit = settings.max_cells() // _COST_OF_BOUNDARY_CELL
    # Features go batch by batch, so that all together need memory for their results alone.
    if max(work.max(initial=0), work.sum() / 10) > max(limit, _BOUNDARY_PER_BATCH):
        inside = float(f"{share_of_globe(shapes) * grid.num_cells(level):.2g}")
        raise TooManyCellsError(
            f"at level {level} the boundary alone meets about {int(work.sum()):,} cells, and the cover would "
            f"hold about {inside:,.0f}. The limit for one boundary is {limit:,}, "
            f"1/{_COST_OF_BOUNDARY_CELL} of HEALPOLY_MAX_CELLS: take a coarser level or a smaller region, "
            f"or raise that variable {Hint.ENVIRONMENT}"
        )
    done, start = np.cumsum(work + grid.n * (grid.p + 1)), 0
    while start < shapes.features:
        stop = int(np.searchsorted(done, done[start] + _BOUNDARY_PER_BATCH, "right"))
        stop = min(stop, start + 2**62 // grid.num_cells(level))
        yield start, stop
        start = stop


def share_of_globe(shapes: Shapes) -> float:
    """Give the share of the globe that the polygons cover: roughly, by the shoelace formula on an equal-area
    cylinder.
    """
    polygon = shapes.edge_polygon != LINE
    x0, y0, x1, y1 = np.radians(shapes.edges[:, polygon])
    areas = np.bincount(shapes.edge_polygon[polygon], (x1 - x0) * (np.sin(y0) + np.sin(y1)) / 2)
    return float(np.abs(areas).sum() / (4 * np.pi))


def _listed(grid: RhombicGrid, runs: Runs, level: int) -> Stretches:
    """List each cell by itself, which costs less than finding the boundary where few cells lie within it."""
    total, keys = grid.num_cells(level), runs.keys()
    feature = keys // total
    origin = feature * total
    nested = grid.from_ring(keys - origin, level) >> layout_of(grid).marker(level).bit_length()
    nested = sort_in_place(nested + origin) - origin
    return Stretches(feature, nested, nested + 1, np.zeros(len(keys), bool))


def _stretches_of_batch(grid: RhombicGrid, shapes: Shapes, level: int, mode: str, marked: bool) -> Stretches:
    only_centers = mode == "center" and not marked and _only_polygons(shapes)
    if only_centers and (spans := painted(grid, shapes, level, apart=True)):
        return Stretches(*spans, np.zeros(len(spans.low), bool))
    runs = Runs(grid, shapes, level)
    if only_centers and runs.size() <= _LISTED_PER_RUN * (len(runs) + len(shapes.edge_ring)) + _ALWAYS_LISTED:
        return _listed(grid, runs, level)
    return _around_boundary(grid, shapes, runs, level, mode)


def _around_boundary(grid: RhombicGrid, shapes: Shapes, runs: Runs, level: int, mode: str) -> Stretches:
    total = grid.num_cells(level)
    of_polygons = shapes.edge_polygon != LINE
    boundary = _met(grid, shapes.edges, shapes.edge_feature, of_polygons, level)
    others = _met(grid, shapes.edges, shapes.edge_feature, ~of_polygons, level)
    if len(shapes.point_feature):
        points = (
            grid.to_nested(grid.cell(shapes.points[0], shapes.points[1], level))
            + shapes.point_feature * total
        )
        others = np.concatenate([others, points])
    if len(others):
        boundary = distinct(np.concatenate([boundary, others]))

    cuts = _cuts(grid, boundary, shapes.features, level)
    low, high = cuts[:-1], cuts[1:]
    feature = low // total
    origin = feature * total
    inside = runs.hold(grid.to_ring(nested_to_ids(grid, low - origin, level)) + origin)
    on_boundary = np.zeros(len(low), bool)
    on_boundary[np.searchsorted(cuts, boundary)] = True
    if mode == "overlap":
        inside |= on_boundary
    elif mode == "center":
        inside[np.searchsorted(cuts, others)] = True
    else:
        inside[_positions(low, met_by_edges(grid, *edges_that_bound(shapes), level, touching=False))] = False
    keep = np.flatnonzero(inside)
    origin = origin[keep]
    return Stretches(feature[keep], low[keep] - origin, high[keep] - origin, on_boundary[keep])


def _met(
    grid: RhombicGrid, edges: np.ndarray, feature: np.ndarray, chosen: np.ndarray, level: int
) -> np.ndarray:
    if not chosen.any():
        return feature[:0]
    if not chosen.all():
        edges, feature = edges[:, chosen], feature[chosen]
    return met_by_edges(grid, edges, feature, level, touching=True)


def _positions(starts: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return np.searchsorted(starts, keys, "right") - 1


def _cuts(grid: RhombicGrid, boundary: np.ndarray, features: int, level: int) -> np.ndarray:
    """Between two cuts lie siblings that touch each other, base cells in one line, or whole lines."""
    blocks, size = boundary, 1
    cuts = [blocks, blocks + 1]
    factors = [4] * level
    if grid.k > 1:
        factors.append(grid.k)
    for factor in factors:
        blocks, size = blocks // factor, size * factor
        blocks = blocks[starts_of_runs(blocks)]
        cuts += [blocks * size, blocks * size + size]
    rhombi = np.arange(features * grid.n * (grid.p + 1) + 1, dtype=np.int64)
    return distinct(np.concatenate([*cuts, rhombi * (grid.k**2 << 2 * level)]))
