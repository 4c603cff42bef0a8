"""A rollup for maps, which must also take tables whose cells are of several levels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from .._core.analyses.rollup import coarsened
from .._core.engine.grouping import sorted_runs
from .._core.statistics.columns import grouped_by
from .._core.statistics.table import CellColumns
from .cell_table import CellTable
from .storage_types import filtered


def with_cells_only(table: CellTable) -> CellTable:
    """Leave out the rows that have no cell, and so no place on a map."""
    return table._replace(table=filtered(table.table, table.cells != 0))


def rows_at(table: CellColumns, level: int, by: Sequence[str]) -> int:
    """Count the rows that ``no_finer`` would give."""
    cells = table.grid.parent(table.cells, np.minimum(table.grid.level(table.cells), level))
    return len(grouped_by(cells, 2**63, [table.columns[name] for name in by])[0].sizes)


def no_finer(
    table: CellTable, described: CellColumns, level: int, names: Sequence[str], by: Sequence[str]
) -> CellTable:
    """Combine the cells that are finer than ``level``. ``described`` is the table's, with its ranks."""
    runs = list(sorted_runs(np.minimum(table.grid.level(table.cells), level)))
    if len(runs) < 2:
        return table.with_columns(coarsened(described, runs[0][0] if runs else level, names, by))
    parts = [table.with_columns(coarsened(described.take(rows), own, names, by)) for own, rows in runs]
    return parts[0]._replace(
        table=pa.concat_tables([part.table for part in parts], promote_options="permissive")
    )
