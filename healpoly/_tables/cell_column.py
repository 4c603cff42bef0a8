"""Put new cells into a table without losing or contradicting what it holds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.metadata.records import GRID_COLUMN, Record
from .arrow import Table, from_numpy
from .kinds import names_of


def refuse_foreign_cell_column(names: Sequence[str], record: Record) -> None:
    """A column that healpoly wrote may be replaced; a user's own may not."""
    if "cell" in names and "grid" not in record:
        raise HealpolyError('there is a column "cell" already, which would be lost: rename or drop it')


def indexed_record(
    column: str, names: Sequence[str], stored: Record, grid: SurfaceGrid, level: int
) -> Record:
    """Give the record of a table that gets cells in ``column``. Refuse if a user's own column would be lost.

    The level is always that of the column "cell". Where there are others, "cell_columns" lists them all.
    """
    own = stored.get("cell_columns", ["cell"] if "grid" in stored and "cell" in names else [])
    if not isinstance(column, str) or not column.strip() or column in ("geometry", GRID_COLUMN):
        raise HealpolyError(f"{column!r} cannot name a column of cells: give a name such as 'origin'")
    if column == "cell":
        refuse_foreign_cell_column(names, stored)
    elif column in names and column not in own:
        raise HealpolyError(f"there is a column {column!r} already, which would be lost: take another name")
    columns = [name for name in dict.fromkeys([*own, column]) if name == column or name in names]
    record: Record = {} if columns == ["cell"] else {"cell_columns": columns}
    if "cell" in columns or "cell" not in names:  # or a user's own column would pass for cells of that grid
        record["grid"] = str(grid)
    if column == "cell" or ("cell" in columns and "level" in stored):
        record["level"] = level if column == "cell" else stored["level"]
    return record


def with_cells(table: pa.Table, cells: np.ndarray, column: str = "cell") -> pa.Table:
    if column in table.column_names:
        table = table.drop_columns(column)
    if not table.num_columns:  # and so without a length
        return pa.table({column: from_numpy(cells)})
    return table.append_column(column, from_numpy(cells))


def with_grid_column_of(table: Table, grid: SurfaceGrid) -> Table:
    """Correct a column cell_grid in a table whose cells are new: it must not go on naming the old grid."""
    if GRID_COLUMN not in names_of(table):
        return table
    if isinstance(table, pa.Table):
        return table.set_column(
            table.column_names.index(GRID_COLUMN), GRID_COLUMN, pa.repeat(str(grid), len(table))
        )
    return table.assign(**{GRID_COLUMN: str(grid)})
