"""Stream features' cells, with their attributes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable, Literal

import numpy as np
import pyarrow as pa

from ..._core.engine.checks import refuse_too_many
from ..._core.errors import HealpolyError
from ..._core.index.cells.hierarchy import nested_to_ids
from ..._core.index.geometry.shapes import Shapes
from ..._core.index.grid import Grid
from ..._core.index.regions.cover import cover_each, cover_rows
from ..._core.report import RowCounts
from ..._io.read.features import feature_batches
from ..._io.read.reader import Input
from ..._io.read.source import BATCH_BYTES
from ..._io.read.spatial import other_geometries
from ..._tables.arrow import from_numpy
from ..._tables.cell_column import refuse_foreign_cell_column, with_cells, with_grid_column_of
from ..._tables.kinds import record_of
from ..._tables.storage_types import taken
from ..index.files import conformed

_ROWS_PER_TABLE = 1 << 18
_RANGE = ("low", "high")

Form = Literal["cells", "compact", "ranges"]


@dataclass
class CoverCounts(RowCounts):
    """What became of the features, and how many rows they have given so far."""

    without_cell: int = 0
    cells: int = 0


def covered_tables(
    input: Input,
    grid: Grid,
    level: int,
    mode: str,
    form: Form,
    edges: str | None,
    counts: CoverCounts,
    advance: Callable[[float], object],
) -> Iterator[pa.Table]:
    schema = None
    for file in input.files:
        with input.opened(file) as source:
            if form == "ranges":
                _refuse_range_columns(source.schema.names)
            else:
                refuse_foreign_cell_column(source.schema.names, {**input.record, **record_of(source.schema)})
            first = 0
            for batch, geometries in feature_batches(source, grid, edges, input.options, counts):
                rows, ids = _covered(grid, geometries.shapes(grid, level, first), level, mode, form)
                first += len(geometries.values)
                counts.without_cell += len(geometries.values) - int(np.count_nonzero(np.bincount(rows)))
                counts.cells += len(rows)
                refuse_too_many(counts.cells)
                step = min(_ROWS_PER_TABLE, 1 + BATCH_BYTES * len(batch.table) // (batch.table.nbytes + 1))
                for start in range(0, max(len(rows), 1), step):
                    part = slice(start, start + step)
                    table = _with_ids(taken(batch.table, rows[part]), ids[part])
                    table = table.replace_schema_metadata(other_geometries(source.schema, table.column_names))
                    table = with_grid_column_of(table, grid)
                    schema = schema or table.schema
                    yield conformed(table, schema)
                    advance(batch.progress * file.size() * len(table) / max(len(rows), 1))


def _covered(grid: Grid, shapes: Shapes, level: int, mode: str, form: Form) -> tuple[np.ndarray, np.ndarray]:
    """Give each row's feature, and its cell or its pair of low and high."""
    if form != "ranges":
        return cover_rows(grid, shapes, level, mode, form == "compact")
    feature, start, stop = cover_each(grid, shapes, level, mode)
    low, _ = grid.id_range(nested_to_ids(grid, start, level))
    _, high = grid.id_range(nested_to_ids(grid, stop - 1, level))
    return feature, np.stack([low, high], axis=1)


def _with_ids(table: pa.Table, ids: np.ndarray) -> pa.Table:
    if ids.ndim == 1:
        return with_cells(table, ids)
    return pa.Table.from_arrays([*table.columns, *map(from_numpy, ids.T)], [*table.column_names, *_RANGE])


def _refuse_range_columns(names: Sequence[str]) -> None:
    """Refuse columns named as those of a range, in capitals too, since SQL ignores the case of names."""
    if taken := [name for name in names if name.lower() in _RANGE]:
        raise HealpolyError(f"there is a column {taken[0]!r} already, which ranges need: rename or drop it")
