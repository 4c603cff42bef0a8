"""Bin files of polygons or lines, batch by batch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Callable

import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.overlaps.features import FeatureBinner, Features
from ..._core.overlaps.summaries import OverlapPlan
from ..._core.report import RowCounts
from ..._core.sizing.areal import ideal_size_for_features
from ..._core.sizing.automatic import IdealSize
from ..._core.statistics.definitions import NEED_NUMBERS
from ..._core.statistics.text_amounts import by_overlap
from ..._io.read.choosing import origin_of
from ..._io.read.features import feature_batches
from ..._io.read.finding import InputFile
from ..._io.read.reader import Input, naming
from ..._io.read.source import Batch, Source
from ..._tables.arrow import array_of, is_text
from ..._tables.names import find_column
from ..._tables.overlap_tables import features_of, overlap_table, overlap_values
from ..._tables.text_types import typed
from ..._tables.text_values import TextValues
from ..shared.samples import quietly_again


def ideal_size_for_input(input: Input, grid: SurfaceGrid, edges: str | None) -> IdealSize:
    with quietly_again(input) as twin:
        return ideal_size_for_features((each[-1] for each in _batches(twin, grid, edges, RowCounts())), grid)


def bin_feature_files(
    input: Input, plan: OverlapPlan, edges: str | None, counts: RowCounts, advance: Callable[[float], object]
) -> pa.Table:
    binner, kinds = FeatureBinner(plan, counts.findings), {}
    names = [*plan.by, *plan.agg]
    readers: dict[tuple[str, str], TextValues] = {}
    for file, source, batch, features in _batches(input, plan.grid, edges, counts, names):
        with naming(file):
            arrays = {}
            for name in names:
                stored = find_column(batch.table.column_names, name)
                arrays[name] = array_of(batch.table, stored)
                statistics = by_overlap(plan.agg.get(name, ()))
                if is_text(arrays[name].type) and NEED_NUMBERS.intersection(statistics):
                    origin = origin_of(source, input.options, counts.findings)
                    reader = readers.setdefault((file.label(), name), TextValues(name, statistics, origin))
                    arrays[name] = _amounts(reader, arrays[name], batch)
            if len(batch.table):
                binner.add(features, overlap_values(arrays, plan.agg))
        kinds.update({name: array.type for name, array in arrays.items()})
        advance(batch.progress * file.size())
    counts.without_coordinates = binner.without_cell
    table = overlap_table(binner.result(), kinds)
    if input.first.untyped:
        classes = {**{f"{name}_mode": name for name in plan.agg}, **{name: name for name in plan.by}}
        for name in set(classes).intersection(table.column_names):
            if is_text(table[name].type) and not input.options.keeps_text(classes[name]):
                values = typed(array_of(table, name), input.first.decimal, may_round=False)
                table = table.set_column(table.column_names.index(name), name, values)
    return table


def _batches(
    input: Input, grid: SurfaceGrid, edges: str | None, counts: RowCounts, columns: Sequence[str] = ()
) -> Iterator[tuple[InputFile, Source, Batch, Features]]:
    for file in input.files:
        with input.opened(file) as source:
            first = 0
            for batch, geometries in feature_batches(source, grid, edges, input.options, counts, columns):
                yield file, source, batch, features_of(geometries, grid, first)
                first += len(batch.table)


def _amounts(reader: TextValues, text: pa.Array, batch: Batch) -> pa.Array:
    numbers, bad, cause = reader.read(text)
    if bad is not None and bad.any():
        row = int(bad.argmax())
        value = f"{text[row].as_py()!r:.60} in column {reader.reader.name!r}"
        raise HealpolyError(f"{batch.place_of(row)}: {value} {cause}")
    return numbers.cast(pa.float64(), safe=False)
