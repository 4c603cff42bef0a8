"""Give each row its cell."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from .._grids.records import KEY, recorded_grid
from .._kernels.errors import HealpolyError
from .arguments import with_values
from .arrow import (
    as_table,
    from_numpy,
    is_dask,
    is_instance,
    names_of,
    with_index_as_columns,
    with_record,
)
from .frames import warn_without_coordinates
from .grid_choice import full_record
from .locator import Locator


def index_points(
    table: Any, level: int, grid: Any = None, lon: Any = None, lat: Any = None, crs: Any = None
) -> Any:
    """A copy of the table with the int64 column "cell".

    Parameters
    ----------
    table
        A pandas, geopandas, Arrow, Polars or Dask table. The result is of the same kind; Dask's is lazy.
    grid
        A grid or its name. By default the one that the table records, or else ``Grid()``.
    lon, lat, crs
        The coordinate columns, by name or as Series, and their CRS. By default the geometry is used, or
        columns with the usual names, in degrees.

    Rows without coordinates get cell 0, and a ``HealpolyWarning`` counts them.

    Examples
    --------
    >>> import pandas as pd
    >>> index_points(pd.DataFrame({"lon": [4.35], "lat": [50.85]}), level=8)
        lon    lat                cell
    0  4.35  50.85  394553150557650944
    """
    if is_dask(table):
        from .on_dask import index_partitions

        return index_partitions(table, level, grid, lon, lat, crs)
    rows = as_table(table)
    stored = full_record(rows)
    grid = recorded_grid(stored, grid)
    level = grid._one_level(level)
    refuse_foreign_cell_column(names_of(rows), stored)
    places, (lon, lat) = with_values(rows, {"lon": lon, "lat": lat})
    places = with_index_as_columns(places, [lon, lat])
    cells = grid.cell(*Locator.of(places, grid, lon, lat, crs).degrees(places), level)
    warn_without_coordinates(len(cells) - int(np.count_nonzero(cells)), "got cell 0")
    record = {"grid": str(grid), "level": level}
    if is_instance(table, "polars", "DataFrame"):
        return table.with_columns(cell=cells)
    if isinstance(rows, pa.Table):
        return with_record(with_cells(rows, cells), record)
    result = rows.assign(cell=cells)
    result.attrs = {**rows.attrs, KEY: record}
    return result


def refuse_foreign_cell_column(names: list[Any], record: dict[str, Any]) -> None:
    """A column that healpoly wrote may be replaced; a user's own may not."""
    if "cell" in names and "grid" not in record:
        raise HealpolyError('there is a column "cell" already, which would be lost: rename or drop it')


def with_cells(table: pa.Table, cells: np.ndarray) -> pa.Table:
    if "cell" in table.column_names:
        table = table.drop_columns("cell")
    if not table.num_columns:  # and so without a length
        return pa.table({"cell": from_numpy(cells)})
    return table.append_column("cell", from_numpy(cells))
