"""Bin or cover lines and polygons that come in batches of WKB."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..index.cells.surface_grid import SurfaceGrid
from ..index.geometry.reproject import EdgeRule, in_grid_degrees
from ..index.geometry.shapes import Shapes, read_shapes
from ..index.geometry.transforms import Transform
from ..index.grid import as_rhombic_grid
from ..index.regions.cover import CoverRows, cover_each, rows_of_spans
from ..index.regions.ranges import total_length
from ..index.regions.views import refuse_above
from ..overlaps.features import FeatureBinner, Features
from ..overlaps.summaries import OverlapPlan, checked_overlap_agg
from ..report import Report
from ..sizing.areal import ideal_size_for_features
from ..sizing.automatic import IdealSize, Size
from ..statistics.columns import Column
from ..statistics.definitions import BY_OVERLAP
from ..statistics.meanings import AREA, COUNT, LENGTH
from ..statistics.plan import Agg
from ..statistics.table import CellColumns

NO_GEOMETRY = "with null or empty geometry"


class Outlines(NamedTuple):
    """The geometries of a batch of features."""

    wkb: Sequence[bytes | None]  # None for an empty one
    to_degrees: Transform | None  # None where they are in the grid's own degrees
    edges: str | None = None  # "geodesic", or None for edges that are straight in their CRS
    first_feature: int = 0  # how many came before, for messages
    valid: Sequence[bool] = ()  # which are valid polygons, and so quicker to weigh; by default none

    def features(self) -> Features:
        """Give the form that overlaps are worked out from."""
        valid = np.array(self.valid or [False] * len(self.wkb), bool)
        return Features(read_shapes(self.wkb), self._edge_rule(), valid)

    def in_degrees(self, size: Size) -> Shapes:
        """Give the form that covers are worked out from, as fine as the cells need."""
        return in_grid_degrees(read_shapes(self.wkb), self._edge_rule(), size.grid, size.level)

    def _edge_rule(self) -> EdgeRule:
        return EdgeRule(self.to_degrees, self.edges, self.first_feature)


class FeatureBinning:
    """Statistics of features by cell, weighted by their true overlaps."""

    STATISTICS = BY_OVERLAP
    AMOUNTS = (COUNT, AREA, LENGTH)  # the columns that a result has unasked

    def __init__(self, size: Size, agg: Agg, by: Sequence[str], report: Report) -> None:
        plan = OverlapPlan(as_rhombic_grid(size.grid), size.level, checked_overlap_agg(agg), tuple(by))
        self._binner = FeatureBinner(plan)
        self._report = report

    @staticmethod
    def ideal_size(batches: Iterable[Outlines], grid: SurfaceGrid) -> IdealSize:
        return ideal_size_for_features((batch.features() for batch in batches), as_rhombic_grid(grid))

    def add(self, outlines: Outlines, values: Mapping[str, Column]) -> None:
        """Take in some features, with a column for each category and each name in ``agg``."""
        self._binner.add(outlines.features(), values)

    def result(self, most_cells: int) -> CellColumns:
        self._report.lost(self._binner.without_cell, "feature", f"{NO_GEOMETRY} went into no cell")
        table = self._binner.result()
        refuse_above(len(table.cells), most_cells)
        return table


class Covering:
    """The cells of each feature. ``finish`` reports those that got none."""

    def __init__(self, size: Size, mode: str, compact: bool, most_cells: int, report: Report) -> None:
        self._grid = as_rhombic_grid(size.grid)
        self._size = size
        self._mode = mode
        self._compact = compact
        self._most_cells = most_cells
        self._report = report
        self._cell_count = 0
        self._empty_features = 0
        self._small_features = 0

    def add(self, outlines: Outlines) -> CoverRows:
        """Give a row for each feature and cell, with the feature's place in the batch."""
        level = self._size.level
        spans = cover_each(self._grid, outlines.in_degrees(self._size), level, self._mode)
        if not self._compact:  # before the cells are listed
            refuse_above(self._cell_count + total_length(spans.low, spans.high), self._most_cells)
        rows = rows_of_spans(self._grid, spans, level, self._compact)
        self._cell_count += len(rows.cell)
        refuse_above(self._cell_count, self._most_cells)

        empty = list(outlines.wkb).count(None)
        self._empty_features += empty
        self._small_features += len(outlines.wkb) - empty - len(np.unique(spans.feature))
        return rows

    def finish(self) -> None:
        self._report.lost(self._empty_features, "feature", f"{NO_GEOMETRY} got no cell")
        too_small = 'got no cell, being too small for this level: "overlap" keeps those'
        self._report.lost(self._small_features, "feature", too_small)
