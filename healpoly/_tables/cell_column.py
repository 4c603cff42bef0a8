"""Put new cells into a table without losing or contradicting what it holds."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._grids.records import GRID_COLUMN, Record
from .arrow import Table, from_numpy
from .kinds import names_of


def refuse_foreign_cell_column(names: Sequence[str], record: Record) -> None:
    """A column that healpoly wrote may be replaced; a user's own may not."""
    if "cell" in names and "grid" not in record:
        raise HealpolyError('there is a column "cell" already, which would be lost: rename or drop it')


def with_cells(table: pa.Table, cells: np.ndarray) -> pa.Table:
    if "cell" in table.column_names:
        table = table.drop_columns("cell")
    if not table.num_columns:  # and so without a length
        return pa.table({"cell": from_numpy(cells)})
    return table.append_column("cell", from_numpy(cells))


def with_grid_column_of(table: Table, grid: SurfaceGrid) -> Table:
    """For a table whose cells are new: a column cell_grid must not go on naming the old grid."""
    if GRID_COLUMN not in names_of(table):
        return table
    if isinstance(table, pa.Table):
        return table.set_column(
            table.column_names.index(GRID_COLUMN), GRID_COLUMN, pa.repeat(str(grid), len(table))
        )
    return table.assign(**{GRID_COLUMN: str(grid)})
