"""Cells and their parents as Polars expressions. Each row stands alone, so that they stream."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._core.errors import HealpolyError
from ..._core.index.cells.arrays import Integers, Level
from ..._core.index.cells.hierarchy import checked_level
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.grid import GridLike, as_grid
from ..._tables.kinds import as_table
from ..._tables.locator import Locator

if TYPE_CHECKING:
    import polars


def polars_cell(
    lon: str | polars.Expr, lat: str | polars.Expr, level: Level, grid: GridLike = None
) -> polars.Expr:
    """Give an expression for the cells of points. It streams, and serves as a key of groups and joins.

    Parameters
    ----------
    lon, lat
        Columns or expressions, in degrees.
    level
        The cells' level, from 0 to the grid's ``max_level``.
    grid
        A grid or its name. By default ``Grid()``.

    Returns
    -------
    polars.Expr
        Int64 ids, named "cell"; 0 for a row without coordinates.

    Examples
    --------
    >>> import polars
    >>> polars.DataFrame({"x": [4.35, None], "y": 50.85}).select(polars_cell("x", "y", 8))["cell"].to_list()
    [394553150557650944, 0]
    """
    grid = as_grid(grid)
    columns = [_expression(lon, "lon"), _expression(lat, "lat")]
    locator = Locator.of(as_table({"lon": [], "lat": []}), grid, "lon", "lat", None)
    return cells_of_places(columns, locator, grid, checked_level(grid, level))


def polars_parent(cells: str | polars.Expr, level: Level | None = None, grid: GridLike = None) -> polars.Expr:
    """Give an expression for the cells' ancestors.

    Parameters
    ----------
    cells
        A column or an expression, of ids or tokens.
    level
        The ancestors' level. By default one above each cell's own.
    grid
        The cells' grid, or its name. By default ``Grid()``.

    Returns
    -------
    polars.Expr
        Int64 ids, under the name of ``cells``; 0 for no cell.

    Examples
    --------
    >>> import polars
    >>> polars.DataFrame({"cell": [394553150557650944]}).select(polars_parent("cell", 0)).item()
    288230376151711744
    """
    known = as_grid(grid)
    level = None if level is None else checked_level(known, level)
    return _row_by_row(_expression(cells, "cells"), lambda batch: known.parent(batch, level))


def cells_of_places(
    columns: Sequence[polars.Expr], locator: Locator, grid: SurfaceGrid, level: int
) -> polars.Expr:
    import polars

    def cells(batch: polars.Series) -> Integers:
        places = locator.places(as_table(batch.struct.unnest()))
        if places.bad is not None:  # its position in the batch would mislead
            raise HealpolyError(places.cause)
        return grid.cell(places.lon, places.lat, level)

    return _named(_row_by_row(polars.struct(map(_named, columns, locator.columns)), cells), "cell")


def _row_by_row(column: polars.Expr, ids_of: Callable[[polars.Series], Integers]) -> polars.Expr:
    """Polars merges two filters unless it knows that the second can fail, as it does of a strict cast."""
    import polars

    def ids(batch: polars.Series) -> polars.Series:
        return polars.Series(batch.name, np.asarray(ids_of(batch)).view(np.uint64))

    return column.map_batches(ids, polars.UInt64, is_elementwise=True).cast(polars.Int64, strict=True)


def _named(column: polars.Expr, name: str) -> polars.Expr:
    """A join's key may hold no alias."""
    return column.name.map(lambda _: name)


def _expression(column: str | polars.Expr, argument: str) -> polars.Expr:
    import polars

    if not isinstance(column, (str, polars.Expr)):
        raise HealpolyError(f"{argument} is a {type(column).__name__}: give a column's name or an expression")
    return polars.col(column) if isinstance(column, str) else column
