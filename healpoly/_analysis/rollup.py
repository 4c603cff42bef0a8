"""Binned tables at a coarser level."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow as pa

from .._cells.arrays import Level
from .._grids.grids import GridLike
from .._grids.records import GRID_COLUMN
from .._statistics.plan import Names, as_names
from .._statistics.rollup import plan_for, roll_up
from .._tables.arrow import array_of
from .._tables.column_types import ColumnTypes
from .._tables.frames import result_frame
from .._tables.geometry import geometry_column
from .._tables.grid_choice import full_record, grid_of_table
from .._tables.kinds import TableLike, as_cell_table, is_instance, names_of
from .._tables.values import to_column

if TYPE_CHECKING:
    import pandas as pd


def rollup(
    binned: TableLike | pd.Series, level: Level, grid: GridLike = None, by: Names = None
) -> pd.DataFrame:
    """What binning the same points at a coarser ``level`` would give, from the binned table alone.

    count, sum, min and max always combine. A mean does if the column missed no value, or has its count
    beside it; a std needs the mean too. The median, nunique and mode are refused. ``grid`` and ``by``
    are needed only where the table has lost its metadata.

    >>> from healpoly import bin_points
    >>> points = {"lon": [4.35, 4.4], "lat": [50.85, 51.2], "depth": [1, 4]}
    >>> fine = bin_points(points, 12, agg={"depth": "mean"})
    >>> rollup(fine, 3)[["count", "depth_mean"]]
       count  depth_mean
    0      2         2.5
    """
    table = as_cell_table(binned)
    record = full_record(table)
    if isinstance(table, pa.Table):
        geometry = own.name if (own := geometry_column(table.schema)) else None
    else:
        geometry = table.active_geometry_name if is_instance(table, "geopandas", "GeoDataFrame") else None
    if by is None:
        by = [name for name in record.get("by", []) if name in names_of(table)]
    by = as_names(by)
    names = [name for name in names_of(table) if name not in (geometry, "geometry", GRID_COLUMN)]
    plan = plan_for(grid_of_table(table, grid), level, names, by)
    arrays = {name: array_of(table, name) for name in names if name != "cell"}
    columns = {name: to_column(array, name) for name, array in arrays.items()}
    summary = roll_up(plan, table["cell"], columns, record.get("complete", []))

    types = ColumnTypes(plan)
    for name in plan.by:
        types.note(name, arrays[name])
    for name, wanted in plan.agg.items():
        if kept := [each for each in ("min", "max", "sum", "mean") if each in wanted]:
            types.note(name, arrays[f"{name}_{kept[0]}"])
    result = result_frame(
        types.table(summary), plan.grid, geometry is not None and not isinstance(table, pa.Table)
    )
    # The merged counts cannot tell which columns were complete where the table had no count of its own.
    result.attrs["healpoly"]["complete"] = [name for name in record.get("complete", []) if name in plan.agg]
    return result
