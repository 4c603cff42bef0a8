"""Cells and their parents as Polars expressions. Each row stands alone, so that they stream."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._cells.arrays import Level
from .._cells.hierarchy import checked_level
from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._grids.grids import GridLike, as_grid
from .._tables.kinds import as_table
from .._tables.locator import Locator

if TYPE_CHECKING:
    import polars


def polars_cell(
    lon: str | polars.Expr, lat: str | polars.Expr, level: Level, grid: GridLike = None
) -> polars.Expr:
    """An Int64 expression, named "cell", for the cells of points in degrees; 0 without coordinates.

    >>> import polars
    >>> polars.DataFrame({"x": [4.35, None], "y": 50.85}).select(polars_cell("x", "y", 8))["cell"].to_list()
    [394553150557650944, 0]
    """
    grid = as_grid(grid)
    columns = [_expression(lon, "lon"), _expression(lat, "lat")]
    locator = Locator.of(as_table({"lon": [], "lat": []}), grid, "lon", "lat", None)
    return cells_of_places(columns, locator, grid, checked_level(grid, level))


def polars_parent(cells: str | polars.Expr, level: Level | None = None, grid: GridLike = None) -> polars.Expr:
    """An Int64 expression for the ancestors of ids or tokens at ``level``, or one level up; 0 for no cell."""
    import polars

    known = as_grid(grid)
    level = None if level is None else checked_level(known, level)

    def parents(batch: polars.Series) -> polars.Series:
        return polars.Series(batch.name, known.parent(batch, level), polars.Int64)

    return _expression(cells, "cells").map_batches(parents, polars.Int64, is_elementwise=True)


def cells_of_places(
    columns: Sequence[polars.Expr], locator: Locator, grid: SurfaceGrid, level: int
) -> polars.Expr:
    import polars

    def cells(batch: polars.Series) -> polars.Series:
        places = locator.places(as_table(batch.struct.unnest()))
        if places.bad is not None:  # its position in the batch would mislead
            raise HealpolyError(places.cause)
        return polars.Series("cell", grid.cell(places.lon, places.lat, level), polars.Int64)

    together = polars.struct(column.alias(name) for column, name in zip(columns, locator.columns))
    return together.map_batches(cells, polars.Int64, is_elementwise=True).alias("cell")


def _expression(column: str | polars.Expr, argument: str) -> polars.Expr:
    import polars

    if not isinstance(column, (str, polars.Expr)):
        raise HealpolyError(f"{argument} is a {type(column).__name__}: give a column's name or an expression")
    return polars.col(column) if isinstance(column, str) else column
