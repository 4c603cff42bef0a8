"""Binned tables at a coarser level."""

from __future__ import annotations

from typing import Any

import pyarrow as pa

from .._grids.records import recorded_grid
from .._grids.rollup import plan_for, roll_up
from .arrow import array_of, as_table, is_instance, names_of, record_of, to_column
from .binning import result_frame


def rollup(binned: Any, level: int, grid: Any = None, by: Any = None) -> Any:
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
    table = as_table(binned)
    record = record_of(table)
    geometry = table.active_geometry_name if is_instance(table, "geopandas", "GeoDataFrame") else None
    names = [name for name in names_of(table) if name not in (geometry, "geometry")]
    if by is None:
        by = [name for name in record.get("by", []) if name in names]
    plan = plan_for(recorded_grid(record, grid), level, names, by if isinstance(by, (list, tuple)) else [by])
    arrays = {name: array_of(table, name) for name in names if name != "cell"}
    columns = {name: to_column(array, name) for name, array in arrays.items()}
    summary = roll_up(plan, table["cell"], columns, record.get("complete", []))

    types = {name: arrays[name].type for name in plan.by}
    for name, wanted in plan.agg.items():
        kinds = [arrays[f"{name}_{each}"].type for each in ("min", "max", "mean") if each in wanted]
        types[name] = kinds[0] if kinds else pa.null()
    result = result_frame(plan, summary, types, geometry is not None)
    # The merged counts cannot tell which columns were complete where the table had no count of its own.
    result.attrs["healpoly"]["complete"] = [name for name in record.get("complete", []) if name in plan.agg]
    return result
