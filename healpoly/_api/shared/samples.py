"""A first look at the input, for what a run must settle first: the size, and the column of times."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Callable

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError, warnings_to
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.report import RowCounts
from ..._core.sizing.automatic import PointSample
from ..._core.times.time_choice import ROWS_LOOKED_AT, TimeColumns
from ..._io.read.points import has_only_ids, ids_in, located, locator_for
from ..._io.read.reader import Input
from ..._io.read.source import ReadOptions, Source
from ..._tables.periods import find_time_column


def sample_points(input: Input, grid: SurfaceGrid, advance: Callable[[float], object]) -> PointSample:
    """Draw the sample from every row, since a file may be sorted by place."""
    sample = PointSample()
    with quietly_again(input) as twin:
        for file in twin.files:
            with twin.opened(file) as source:
                add_source(sample, source, grid, input.options, file.size(), advance)
    return sample


def add_source(
    sample: PointSample,
    source: Source,
    grid: SurfaceGrid,
    options: ReadOptions,
    size: int,
    advance: Callable[[float], object],
) -> None:
    """``advance`` is told the bytes done, of the source's ``size``."""
    if has_only_ids(source, options):
        for batch, cells in ids_in(source, grid, options, [], RowCounts()):
            sample.add_cells(grid, cells)
            advance(batch.progress * size)
        return
    locator = locator_for(source, grid, options)
    for batch, places in located(source, locator, options, locator.columns, RowCounts()):
        sample.add(places.lon, places.lat)
        advance(batch.progress * size)


def latitudes_of_features(input: Input, grid: SurfaceGrid, edges: str | None) -> np.ndarray:
    """Give the latitudes of the features' vertices."""
    from ..._io.read.features import all_geometries  # which loads shapely

    with quietly_again(input) as twin:
        geometries = all_geometries(twin, grid, edges, RowCounts())
        shapes = geometries.shapes(grid, 0)
    return np.concatenate([shapes.edges[1], shapes.points[1]])


def time_column(input: Input) -> TimeColumns:
    """Where there are no rows, any column will do."""
    rows = _first_rows(input)
    return find_time_column(rows, input.options.time_format) if len(rows) else rows.column_names[0]


def _first_rows(input: Input) -> pa.Table:
    """A column that cannot be read is left out, since the run may not use it."""
    names = input.first.schema.names
    try:
        return _first_rows_of(input, names)
    except HealpolyError:
        parts = {}
        for name in names:
            with suppress(HealpolyError):
                parts[name] = _first_rows_of(input, [name])[name][:ROWS_LOOKED_AT]
        if not parts:
            raise
        length = min(map(len, parts.values()))
        return pa.table({name: part[:length] for name, part in parts.items()})


def _first_rows_of(input: Input, names: list[str]) -> pa.Table:
    """They are taken before any condition, so that every choice of rows goes by the same column."""
    with quietly_again(input) as twin:
        twin.options = replace(twin.options, where=())
        for file in twin.files:
            with twin.opened(file) as source:
                is_unique = len(set(names)) == len(names)
                for batch in source.batches(names if is_unique else None):
                    if len(batch.table):
                        return batch.table
        return twin.first.schema.empty_table()


@contextmanager
def quietly_again(input: Input) -> Iterator[Input]:
    """Read the files again in silence. The run itself says what there is to say about them."""
    with warnings_to(lambda _: None), input.again() as twin:
        yield twin
