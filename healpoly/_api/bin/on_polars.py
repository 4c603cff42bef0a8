"""``bin_points`` on Polars's LazyFrames, batch by batch, reading only what it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import polars as pl
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.grid import Grid
from ..._core.metadata.records import GRID_COLUMN
from ..._core.sizing.automatic import PointSample
from ..._core.times.time_choice import ROWS_LOOKED_AT
from ..._tables.arguments import ColumnLike, holds_values
from ..._tables.kinds import as_table
from ..._tables.locator import Locator
from ..._tables.names import find_columns
from ..._tables.table_binner import Place, TableBinner, holds_only_ids
from .table_size import sample_of_rows

_ROWS_PER_BATCH = 1 << 17


class Stream(NamedTuple):
    frame: pl.LazyFrame
    empty: pa.Table

    @classmethod
    def of(cls, frame: pl.LazyFrame, columns: Mapping[str, ColumnLike]) -> Stream:
        for argument, column in columns.items():
            if isinstance(column, pl.Expr) or holds_values(column):
                raise HealpolyError(
                    f"with a LazyFrame, {argument} is the name of a column: add it by with_columns() first"
                )
        return cls(frame, as_table(pl.DataFrame(schema=frame.collect_schema())))

    def outline(self) -> pa.Table:
        """Give the columns, and a row for each grid that a column cell_grid names, as the plan needs."""
        if GRID_COLUMN not in self.empty.column_names:
            return self.empty
        grids = self.frame.select(GRID_COLUMN).unique().collect(engine="streaming")
        rows = pl.DataFrame(schema=self.frame.collect_schema()).clear(len(grids))
        return as_table(rows.with_columns(grids[GRID_COLUMN]))

    def add_to(self, binner: TableBinner) -> None:
        plan = binner.plan
        if binner.lacks_time:  # only its values tell that text holds times
            binner.find_time(as_table(self.frame.head(ROWS_LOOKED_AT).collect(engine="streaming")))
        inputs = [name for name in plan.input_names() if not (binner.lacks_time and name == plan.period)]
        columns = self.empty.column_names
        names = [column for name in inputs for column in find_columns(columns, binner.source_of(name))]
        self._read([*self._place_columns(binner.place), *names], binner.add)

    def sample(self, grid: SurfaceGrid, place: Place) -> PointSample:
        sample = PointSample()
        self._read(
            self._place_columns(place), lambda batch: sample.absorb(sample_of_rows(batch, grid, place))
        )
        return sample

    def _place_columns(self, place: Place) -> list[str]:
        if holds_only_ids(self.empty, place):
            return [name for name in ("cell", GRID_COLUMN) if name in self.empty.column_names]
        return list(Locator.of(self.empty, Grid(), *place).columns)

    def _read(self, names: Sequence[str], take: Callable[[pa.Table], None]) -> None:
        """An empty batch comes first, for the columns' types.

        A sink ends with the first error, where an iterator of batches would leave the query running.
        """
        names = list(dict.fromkeys(names))
        take(self.empty.select(names))
        self.frame.select(names).sink_batches(
            lambda batch: take(as_table(batch)), chunk_size=_ROWS_PER_BATCH, engine="streaming"
        )
