"""The grid and the level for binning a table, from what the caller says and from its points."""

from __future__ import annotations

from .._cells.arrays import Level
from .._cells.fitting import nearest_level
from .._cells.hierarchy import checked_level
from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._grids.grids import Grid, GridLike, as_grid
from .._grids.sizing import PointSample, Size, size_for_points, squarest_size
from .._tables.arrow import Table
from .._tables.grid_choice import full_record, grid_of_table
from .._tables.kinds import is_dask, with_index_as_columns
from .._tables.locator import Locator
from .._tables.table_binner import Place, holds_only_ids, ids_of

AUTO = "auto"


def size_for_table(
    table: Table,
    place: Place,
    level: Level | None,
    grid: GridLike,
    area_km2: float | None,
    latitude: float | str | None,
) -> Size:
    """A Dask frame is read here only where the size depends on its points."""
    if level is not None and area_km2 is not None:
        raise HealpolyError("give only one of level and area_km2")
    if latitude is not None and (area_km2 is None or grid is not None):
        raise HealpolyError("latitude fits a grid: give it with area_km2, and without grid")
    if isinstance(latitude, str) and latitude != AUTO:
        raise HealpolyError(f'latitude is {latitude!r}: give degrees, or "{AUTO}"')
    of_ids = holds_only_ids(table, place)
    if of_ids:
        if latitude is not None:
            raise HealpolyError("the table holds cells, which stay on their own grid: leave latitude out")
        rows = table.head(0) if is_dask(table) else with_index_as_columns(table, ["cell"])
        grid = grid_of_table(rows, grid, full_record(table))
    elif grid is None and area_km2 is None:
        grid = full_record(table).get("grid")
    known = None if grid is None else as_grid(grid)

    if level is not None:
        return Size(as_grid(known), checked_level(as_grid(known), level))
    if area_km2 is None:
        return size_for_points(_sample(table, as_grid(known), place), known)
    if known is not None:
        return Size(known, nearest_level(known, area_km2))
    if isinstance(latitude, str):
        return squarest_size(area_km2, _sample(table, Grid(), place).lat)
    return Size(*Grid.fit(area_km2, latitude))


def _sample(table: Table, grid: SurfaceGrid, place: Place) -> PointSample:
    def of_rows(rows: Table) -> PointSample:
        rows = with_index_as_columns(rows, [place.lon, place.lat])
        if holds_only_ids(rows, place):
            return PointSample().add_cells(grid, ids_of(rows, grid))
        return PointSample().add(*Locator.of(rows, grid, *place).degrees(rows))

    if not is_dask(table):
        return of_rows(table)
    from .on_dask import sample_of_partitions

    return sample_of_partitions(table, of_rows)
