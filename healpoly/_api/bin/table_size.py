"""The grid and the level for binning a table, from what the caller says and from its points."""

from __future__ import annotations

import functools
from typing import Callable

from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.sizing.automatic import PointSample, Size
from ..._core.sizing.request import SizeRequest
from ..._tables.arrow import Table
from ..._tables.grid_choice import full_record, grid_of_table
from ..._tables.kinds import is_dask, with_index_as_columns
from ..._tables.locator import Locator
from ..._tables.table_binner import Place, holds_only_ids, ids_of

Sampler = Callable[[SurfaceGrid, Place], PointSample]


def size_for_table(table: Table, place: Place, request: SizeRequest, sampler: Sampler | None = None) -> Size:
    """A lazy table is read only where the size depends on its points: by ``sampler``, if not by Dask."""
    of_ids, recorded = holds_only_ids(table, place), None
    if of_ids:
        rows = table.head(0) if is_dask(table) else with_index_as_columns(table, ["cell"])
        recorded = grid_of_table(rows, request.grid, full_record(table))
    elif request.grid is None and request.area_km2 is None:
        recorded = full_record(table).get("grid")
    sample = sampler or functools.partial(_sample, table)
    return request.resolved(lambda grid: sample(grid, place).ideal_size(grid), recorded, of_ids)


def sample_of_rows(rows: Table, grid: SurfaceGrid, place: Place) -> PointSample:
    rows = with_index_as_columns(rows, [place.lon, place.lat])
    if holds_only_ids(rows, place):
        return PointSample().add_cells(grid, ids_of(rows, grid))
    return PointSample().add(*Locator.of(rows, grid, *place).degrees(rows))


def _sample(table: Table, grid: SurfaceGrid, place: Place) -> PointSample:
    if not is_dask(table):
        return sample_of_rows(table, grid, place)
    from .on_dask import sample_of_partitions

    return sample_of_partitions(table, functools.partial(sample_of_rows, grid=grid, place=place))
