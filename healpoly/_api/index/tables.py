"""Give each row of a table in memory its cell."""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

import numpy as np
import pyarrow as pa

from ..._core.hints import Hint
from ..._core.index.cells.arrays import Level
from ..._core.index.cells.hierarchy import checked_level
from ..._core.index.geometry.crs import CrsLike
from ..._core.index.grid import GridLike
from ..._core.metadata.records import KEY, recorded_grid
from ..._core.report import Report
from ..._tables.arguments import ColumnLike, with_values
from ..._tables.cell_column import indexed_record, with_cells
from ..._tables.grid_choice import full_record
from ..._tables.kinds import TableOrLazy, as_table, is_instance, names_of, with_index_as_columns, with_record
from ..._tables.locator import Locator

if TYPE_CHECKING:
    import polars


def indexed_table(
    table: TableOrLazy,
    level: Level,
    grid: GridLike,
    column: str,
    report: Report,
    lon: ColumnLike = None,
    lat: ColumnLike = None,
    crs: CrsLike | None = None,
) -> TableOrLazy:
    """Give a copy of the table, of the same kind, with the cells in ``column``."""
    rows = as_table(table)
    stored = full_record(rows)
    grid = recorded_grid(stored, grid)
    level = checked_level(grid, level)
    record = indexed_record(column, names_of(rows), stored, grid, level)
    places, (lon, lat) = with_values(rows, {"lon": lon, "lat": lat})
    places = with_index_as_columns(places, [lon, lat])
    cells = grid.cell(*Locator.of(places, grid, lon, lat, crs).degrees(places), level)
    report.lost(len(cells) - int(np.count_nonzero(cells)), "row", f"without coordinates got {Hint.NO_CELL}")

    if is_instance(table, "polars", "DataFrame"):
        return cast("polars.DataFrame", table).with_columns(**{column: cells})
    if isinstance(rows, pa.Table):
        return with_record(with_cells(rows, cells, column), record)
    result = rows.assign(**{column: cells})
    result.attrs = {**rows.attrs, KEY: record}
    return result
