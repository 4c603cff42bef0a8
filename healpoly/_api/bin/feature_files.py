"""Bin files of polygons or lines, batch by batch."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.overlaps.features import FeatureBinner, Features
from ..._core.overlaps.summaries import OverlapPlan
from ..._core.report import RowCounts
from ..._core.sizing.areal import ideal_size_for_features
from ..._core.sizing.automatic import IdealSize
from ..._core.statistics.definitions import NEED_TALLY
from ..._io.read.features import feature_batches
from ..._io.read.finding import InputFile
from ..._io.read.reader import Input, naming
from ..._io.read.source import Batch, Source
from ..._io.read.text.values import TextColumn, typed
from ..._tables.arrow import array_of, is_text
from ..._tables.names import find_column
from ..._tables.overlap_tables import features_of, overlap_table, overlap_values
from ..shared.samples import quietly_again


def ideal_size_for_input(input: Input, grid: SurfaceGrid, edges: str | None) -> IdealSize:
    with quietly_again(input) as twin:
        return ideal_size_for_features((each[-1] for each in _batches(twin, grid, edges, RowCounts())), grid)


def bin_feature_files(
    input: Input, plan: OverlapPlan, edges: str | None, counts: RowCounts, advance: Callable[[float], object]
) -> pa.Table:
    binner, kinds = FeatureBinner(plan), {}
    for file, source, batch, features in _batches(input, plan.grid, edges, counts):
        with naming(file):
            arrays = {name: _values(source, batch, name, plan, input) for name in [*plan.by, *plan.agg]}
            if len(batch.table):
                binner.add(features, overlap_values(arrays, plan.agg))
        kinds.update({name: array.type for name, array in arrays.items()})
        advance(batch.progress * file.size())
    counts.without_coordinates = binner.without_cell
    table = overlap_table(binner.result(), kinds)
    if input.first.untyped:
        for name in {*plan.by, *(f"{name}_mode" for name in plan.agg)} & set(table.column_names):
            if is_text(table[name].type):
                values = typed(array_of(table, name), input.first.decimal, may_round=False)
                table = table.set_column(table.column_names.index(name), name, values)
    return table


def _batches(
    input: Input, grid: SurfaceGrid, edges: str | None, counts: RowCounts
) -> Iterator[tuple[InputFile, Source, Batch, Features]]:
    for file in input.files:
        with input.opened(file) as source:
            first = 0
            for batch, geometries in feature_batches(source, grid, edges, input.options, counts):
                yield file, source, batch, features_of(geometries, grid, first)
                first += len(batch.table)


def _values(source: Source, batch: Batch, name: str, plan: OverlapPlan, input: Input) -> pa.Array:
    stored = find_column(batch.table.column_names, name)
    if stored in source.conflicts:
        raise HealpolyError(source.conflicts[stored])
    array = array_of(batch.table, stored)
    if not is_text(array.type) or NEED_TALLY.issuperset(plan.agg.get(name, ())):
        return array
    numbers, bad, cause = TextColumn(stored, ["sum"], source, input.options).read(array)
    if bad is not None:
        row = int(bad.argmax())
        raise HealpolyError(f"{batch.place_of(row)}: {array[row].as_py()!r:.60} in column {stored!r} {cause}")
    return numbers.cast(pa.float64(), safe=False)
