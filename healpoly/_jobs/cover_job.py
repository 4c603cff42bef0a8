"""Stream features' cells, with their attributes."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
import pyarrow as pa
import shapely

from .._analysis.search import Region
from .._cells.surface_grid import SurfaceGrid
from .._engine.checks import refuse_too_many
from .._errors import HealpolyError
from .._geometry.crs import same_crs
from .._geometry.geometries import Geometries
from .._grids.grids import Grid
from .._reading.points import RowCounts, located, locator_for, without_bad_rows
from .._reading.reader import Input
from .._reading.source import Batch, ReadOptions, Source
from .._regions.cover import cover_rows
from .._tables.cell_column import refuse_foreign_cell_column, with_cells, with_grid_column_of
from .._tables.kinds import record_of
from .index_job import conformed

_ROWS_PER_TABLE = 1 << 18


@dataclass
class CoverCounts(RowCounts):
    without_cell: int = 0
    cells: int = 0


def covered_tables(
    input: Input,
    grid: Grid,
    level: int,
    mode: str,
    compact: bool,
    edges: str | None,
    counts: CoverCounts,
    advance: Callable[[float], object],
) -> Iterator[pa.Table]:
    schema = None
    for file in input.files:
        with input.opened(file) as source:
            refuse_foreign_cell_column(source.schema.names, {**input.record, **record_of(source.schema)})
            first = 0
            for batch, geometries in feature_batches(source, grid, edges, input.options, counts):
                rows, cells = cover_rows(grid, geometries.shapes(grid, level, first), level, mode, compact)
                first += len(geometries.values)
                counts.without_cell += len(geometries.values) - int(np.count_nonzero(np.bincount(rows)))
                counts.cells += len(cells)
                refuse_too_many(counts.cells)
                for start in range(0, max(len(rows), 1), _ROWS_PER_TABLE):
                    part = slice(start, start + _ROWS_PER_TABLE)
                    arrays = [column.take(rows[part]) for column in batch.table.columns]
                    table = with_cells(pa.Table.from_arrays(arrays, batch.table.column_names), cells[part])
                    table = with_grid_column_of(table, grid)
                    schema = schema or table.schema
                    yield conformed(table, schema)
                    advance(batch.progress * file.size() * len(table) / max(len(rows), 1))


def region_in(input: Input, grid: SurfaceGrid, edges: str | None) -> tuple[Region, int]:
    """All geometries of the input, and the number of rows skipped."""
    counts, found = RowCounts(), []
    for file in input.files:
        with input.opened(file) as source:
            found += [
                geometries for _, geometries in feature_batches(source, grid, edges, input.options, counts)
            ]
    return Region(grid, joined_geometries(found).on_surface(grid)), counts.skipped


def joined_geometries(found: Sequence[Geometries]) -> Geometries:
    if not all(same_crs(found[0].crs, each.crs) and found[0].edges == each.edges for each in found):
        raise HealpolyError("the CRS or the edges of a file are not those of the first file: make them alike")
    return found[0]._replace(values=np.concatenate([each.values for each in found]))


def feature_batches(
    source: Source, grid: SurfaceGrid, edges: str | None, options: ReadOptions, counts: RowCounts
) -> Iterator[tuple[Batch, Geometries]]:
    """Batches of attributes, with their geometries. The first is empty."""
    locator = locator_for(source, grid, options)
    nothing = Batch(source.schema.empty_table(), str, 0)
    if len(locator.columns) == 2:
        yield nothing, Geometries(np.empty(0, object))
        for batch, places in located(source, locator, options, None, counts):
            missing = np.isnan(places.lon + places.lat)
            points = shapely.points(places.lon, places.lat)
            points[missing] = None
            yield batch, Geometries(points)
        return
    for batch in itertools.chain([nothing], source.batches()):
        geometries, bad = locator.geometries(batch.table)
        counts.read += len(bad)
        if bad.any():
            batch, rows = without_bad_rows(
                batch, bad, "the geometry is not valid WKT or WKB", options, counts
            )
            geometries = geometries[rows]
        attributes = batch._replace(table=batch.table.drop_columns(locator.columns))
        yield attributes, Geometries(geometries, locator.crs, edges or locator.edges)
    counts.count_malformed(source)
