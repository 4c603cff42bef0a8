"""Binned tables at a coarser level."""

from __future__ import annotations

import functools
import warnings
from typing import TYPE_CHECKING

import pyarrow as pa

from .._cells.arrays import Level
from .._cells.hierarchy import checked_level
from .._errors import HealpolyError, HealpolyWarning
from .._grids.grids import GridLike
from .._overlaps.rollup import roll_up_spread, unit_of
from .._statistics.cell_rows import Meaning
from .._statistics.plan import Names, as_names
from .._statistics.rollup import plan_for, roll_up
from .._tables.cell_table import CellTable
from .._tables.column_types import ColumnTypes
from .._tables.kinds import TableLike
from .._tables.values import from_column

if TYPE_CHECKING:
    import pandas as pd

_STILL_TRUE = ("weighted", "every", "smoothed")  # of a record, at a coarser level


def rollup(
    binned: TableLike | pd.Series, level: Level, grid: GridLike = None, by: Names = None
) -> pd.DataFrame:
    """What binning the same points at a coarser ``level`` would give, from the binned table alone.

    count, sum, min and max always combine. A mean does if the column missed no value, or has its count
    beside it; a std needs the mean too. Quantiles, nunique and mode are refused. Results of
    ``bin_raster`` and ``bin_features`` combine too, and their mode does beside the shares. ``grid`` and
    ``by`` are needed only where the table has lost its metadata.

    >>> from healpoly import bin_points
    >>> points = {"lon": [4.35, 4.4], "lat": [50.85, 51.2], "depth": [1, 4]}
    >>> fine = bin_points(points, 12, agg={"depth": "mean"})
    >>> rollup(fine, 3)[["count", "depth_mean"]]
       count  depth_mean
    0      2         2.5
    """
    return rolled_up(CellTable.of(binned, grid), level, by).frame()


def rolled_up(cells: CellTable, level: Level, by: Names = None) -> CellTable:
    names = cells.table.column_names
    by = as_names([name for name in cells.record.get("by", []) if name in names] if by is None else by)
    if unit_of(names):
        return _spread_rolled_up(cells, level, by)
    if any(name.startswith("count_") and Meaning.of(name).category for name in names if name not in by):
        return _wide_rolled_up(cells, level, by)
    plan = plan_for(cells.grid, level, names, by)
    columns = cells.columns(name for name in names if name != "cell")
    summary = roll_up(plan, cells.cells, columns, cells.record.get("complete", []))

    types = ColumnTypes(plan)
    for name in plan.by:
        types.note(name, cells.array(name))
    for name, wanted in plan.agg.items():
        if kept := [each for each in ("min", "max", "sum", "mean") if each in wanted]:
            types.note(name, cells.array(f"{name}_{kept[0]}"))
    result = cells.with_table(types.table(summary))
    # The merged counts cannot tell which columns were complete where the table had no count of its own.
    result.record["complete"] = [name for name in cells.record.get("complete", []) if name in plan.agg]
    result.record.update({key: cells.record[key] for key in _STILL_TRUE if key in cells.record})
    return result


def _spread_rolled_up(cells: CellTable, level: Level, by: list[str]) -> CellTable:
    level, columns = checked_level(cells.grid, level), cells.columns(cells.table.column_names)
    del columns["cell"]
    warn = functools.partial(warnings.warn, category=HealpolyWarning, stacklevel=5)
    found = roll_up_spread(cells.grid, level, cells.cells, columns, by, warn)
    own = {*by, *(name for name in found if name.endswith("_mode"))}
    arrays = {
        name: from_column(each, cells.array(name).type if name in own else None)
        for name, each in found.items()
    }
    return cells._replace(table=pa.table(arrays), record={**cells.record, "level": level, "by": by})


def _wide_rolled_up(cells: CellTable, level: Level, by: list[str]) -> CellTable:
    """Each category's columns are a binned table of their own, over the same cells."""
    endings: dict[str, dict[str, str]] = {"": {}}
    for name in cells.table.column_names:
        ending = "" if name in by else Meaning.of(name).category
        endings.setdefault(ending, {})[name] = name.removesuffix(ending)
    arrays = {}
    for ending, names in endings.items():
        keys = ["cell", *by] if ending else []
        if "count" not in names.values():
            raise HealpolyError(
                f"there is no column {'count' + ending!r}, which {next(iter(names), 'a rollup')} needs: "
                "a rollup takes the result of binning"
            )
        part = cells.table.select([*keys, *names]).rename_columns([*keys, *names.values()])
        coarse = rolled_up(cells._replace(table=part), level, by)
        arrays.update({name: coarse.array(plain) for name, plain in names.items()})
    table = pa.table({name: arrays[name] for name in cells.table.column_names})
    return cells._replace(table=table, record={**cells.record, "level": int(level)})
