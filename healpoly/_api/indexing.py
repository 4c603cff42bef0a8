"""Give each row its cell."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
import pyarrow as pa

from .._core.index.cells.arrays import Level
from .._core.index.cells.hierarchy import checked_level
from .._core.index.geometry.crs import CrsLike, crs_text
from .._core.index.grid import GridLike
from .._core.metadata.records import KEY, recorded_grid
from .._io.read.cell_files import CellsLike
from .._io.read.scans import FileLike, is_file_like
from .._tables.arguments import ColumnLike, with_values
from .._tables.cell_column import indexed_record, with_cells
from .._tables.frames import warn_without_coordinates
from .._tables.grid_choice import full_record
from .._tables.kinds import (
    TableOrLazy,
    as_table,
    is_dask,
    is_instance,
    is_lazy_polars,
    names_of,
    with_index_as_columns,
    with_record,
)
from .._tables.locator import Locator
from .files import column_name, frame_of_file, level_and_grid

if TYPE_CHECKING:
    import dask.dataframe as dd
    import polars

_Table = TypeVar("_Table", bound=TableOrLazy)


def index_points(
    table: _Table | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    lon: ColumnLike = None,
    lat: ColumnLike = None,
    crs: CrsLike | None = None,
    *,
    like: CellsLike | None = None,
    column: str = "cell",
) -> _Table:
    """Give a copy of the table with each point's cell, as an int64 column.

    Parameters
    ----------
    table
        A pandas, geopandas, Arrow, Polars or Dask table; or a path or ``scan``, which is read whole.
    level
        The cells' level, from 0 to the grid's ``max_level``.
    grid
        A grid or its name. By default the one that the table records, or else ``Grid()``.
    lon, lat, crs
        The coordinate columns, by name or as Series, and their CRS. By default the geometry is used, or
        columns with the usual names, in degrees.
    like
        In place of ``level`` and ``grid``: a table or file of cells, whose own to take.
    column
        The new column's name, such as "origin" where a row has several places.

    Returns
    -------
    table
        Of the same kind: lazy for Dask and for a LazyFrame, and a GeoDataFrame for a file. Rows without
        coordinates get cell 0, and a ``HealpolyWarning`` counts them, except in a LazyFrame.

    Examples
    --------
    >>> import pandas as pd
    >>> index_points(pd.DataFrame({"lon": [4.35], "lat": [50.85]}), level=8)
        lon    lat                cell
    0  4.35  50.85  394553150557650944
    """
    level, grid = level_and_grid(level, grid, like)
    if is_file_like(table):
        points = frame_of_file(table, grid, lon=column_name(lon), lat=column_name(lat), crs=crs_text(crs))
        return cast(_Table, index_points(points, level, grid, column=column))
    if is_dask(table):
        from .on_dask import index_partitions

        grid = full_record(table).get("grid") if grid is None else grid
        index = functools.partial(index_points, level=level, grid=grid, crs=crs, column=column)
        return cast(_Table, index_partitions(cast("dd.DataFrame", table), index, lon, lat))
    if is_lazy_polars(table):
        from .on_polars import index_lazily

        return cast(_Table, index_lazily(cast("polars.LazyFrame", table), level, grid, lon, lat, crs, column))
    rows = as_table(table)
    stored = full_record(rows)
    grid = recorded_grid(stored, grid)
    level = checked_level(grid, level)
    record = indexed_record(column, names_of(rows), stored, grid, level)
    places, (lon, lat) = with_values(rows, {"lon": lon, "lat": lat})
    places = with_index_as_columns(places, [lon, lat])
    cells = grid.cell(*Locator.of(places, grid, lon, lat, crs).degrees(places), level)
    warn_without_coordinates(len(cells) - int(np.count_nonzero(cells)), "got cell 0")
    if is_instance(table, "polars", "DataFrame"):
        return cast(_Table, cast("polars.DataFrame", table).with_columns(**{column: cells}))
    if isinstance(rows, pa.Table):
        return with_record(with_cells(rows, cells, column), record)
    result = rows.assign(**{column: cells})
    result.attrs = {**rows.attrs, KEY: record}
    return result
