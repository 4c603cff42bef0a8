"""``index_points`` on Polars's LazyFrames, which stay lazy."""

from __future__ import annotations

from typing import cast

import polars as pl

from ..._core.index.cells.arrays import Level
from ..._core.index.cells.hierarchy import checked_level
from ..._core.index.geometry.crs import CrsLike
from ..._core.index.grid import GridLike
from ..._core.metadata.records import GRID_COLUMN, recorded_grid
from ..._tables.arguments import ColumnLike
from ..._tables.cell_column import indexed_record
from ..._tables.grid_choice import full_record
from ..._tables.locator import Locator
from ..bin.on_polars import Stream
from .expressions import cells_of_places


def index_lazily(
    frame: pl.LazyFrame,
    level: Level,
    grid: GridLike,
    lon: ColumnLike,
    lat: ColumnLike,
    crs: CrsLike | None,
    column: str,
) -> pl.LazyFrame:
    stream = Stream.of(frame, {"lon": lon, "lat": lat})
    stored = full_record(stream.outline())
    grid = recorded_grid(stored, grid)
    level = checked_level(grid, level)
    indexed_record(
        column, stream.empty.column_names, stored, grid, level
    )  # for its refusals: Polars keeps none
    locator = Locator.of(stream.empty, grid, cast(str, lon), cast(str, lat), crs)
    locator.degrees(stream.empty)  # a column of the wrong type is refused now, and not when collected
    columns = [pl.col(name) for name in locator.columns]
    indexed = frame.with_columns(cells_of_places(columns, locator, grid, level).alias(column))
    if GRID_COLUMN in stream.empty.column_names:  # it must not go on naming the old grid
        return indexed.with_columns(pl.lit(str(grid)).alias(GRID_COLUMN))
    return indexed
