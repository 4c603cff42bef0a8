"""What a file of cells holds.

A small file is read, and its values are summed up. A large one is told by its record, by its first rows, and
by the counts and extremes that Parquet keeps in its footer. So memory never follows the number of rows, and
for an index the time does not either.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.engine.grouping import distinct
from ..._core.errors import warn, warnings_to
from ..._core.hints import Hint
from ..._core.index.cells.fitting import area_text, length_text, width_text
from ..._core.index.geometry.discs import box_round
from ..._core.index.grid import GridLike
from ..._core.report import Report
from ..._core.statistics.definitions import Kind
from ..._core.statistics.meanings import Meaning
from ..._io.addresses import shown
from ..._io.read.cell_files import first_cells, size_of_cells
from ..._io.read.choosing import parquet_under
from ..._io.read.opening import is_dataset
from ..._io.read.parquet import Extreme
from ..._io.read.reader import Input
from ..._io.read.scans import Scan, open_scan
from ..._tables.arrow import to_numpy
from ..._tables.cell_table import CellTable
from ..._tables.values import is_number
from ..shared.cells import CellInput

_MOST_ROWS_READ = 500_000
_LABEL_WIDTH = 12


class _Contents(NamedTuple):
    """What is known of a file's rows."""

    cells: CellTable  # all rows of a small file, and the first of a large one
    rows: int
    levels: Sequence[int]  # ascending
    facts: Mapping[str, str]  # further lines
    columns: Mapping[str, str]  # the values of each, in words


def about_file(scan: Scan, grid: GridLike, report: Report) -> list[str]:
    """Give the lines that describe the file."""
    contents = _of_large_file(scan, grid) or _of_small_file(CellInput(scan, grid).read(report))
    cells, levels = contents.cells, contents.levels
    area = cells.grid.area(levels[-1])
    is_mixed = len(levels) > 1
    radius = cells.record.get("smoothed")
    facts = {
        "file": shown(scan.path),
        "grid": cells.grid,
        "level": f"{levels[0]} to {levels[-1]}" if is_mixed else levels[0],
        "area": f"{area_text(area)}, {width_text(area)} wide{', at the finest' if is_mixed else ''}",
        "rows": f"{contents.rows:,}",
        **contents.facts,
        "categories": ", ".join(map(str, cells.by)),
        "smoothed": f"over {length_text(radius)}" if radius else "",
        "study area": cells.record.get("study_area", ""),
    }
    lines = [f"{label:<{_LABEL_WIDTH}}{value}" for label, value in facts.items() if value != ""]

    meanings = cells.described().meanings
    name_width = max(map(len, contents.columns), default=0) + 2
    label = "columns"
    for name, values in contents.columns.items():
        what = f" ({meanings[name].text() or 'of unknown kind'})" if name in meanings else ""
        lines.append(f"{label:<{_LABEL_WIDTH}}{name:<{name_width}}{values}{what}")
        label = ""
    return lines


def _of_small_file(cells: CellTable) -> _Contents:
    ids = distinct(cells.cells[cells.cells != 0])
    levels = distinct(cells.grid.level(ids)).tolist() or [cells.record.get("level", 0)]
    facts = {"cells": f"{len(ids):,}"}
    if len(ids):
        facts["centres"] = "{:.6g},{:.6g},{:.6g},{:.6g} (W,S,E,N)".format(*box_round(*cells.grid.center(ids)))
    meanings = cells.described().meanings
    columns = {name: _summary(cells.array(name), meanings.get(name)) for name in _value_columns(cells)}
    return _Contents(cells, len(cells.table), levels, facts, columns)


def _value_columns(cells: CellTable) -> list[str]:
    return [name for name in cells.table.column_names if name != "cell"]


def _summary(values: pa.Array, meaning: Meaning | None) -> str:
    """Spell a column's range, its total if it has one, and how many values it lacks."""
    if not is_number(values.type):
        missing = f"; {values.null_count:,} missing" if values.null_count else ""
        return f"{values.type}{missing}"
    numbers = to_numpy(values)
    known = numbers[~np.isnan(numbers)]
    parts = [f"{known.min():.6g} to {known.max():.6g}"] if len(known) else []
    if meaning and meaning.kind is Kind.TOTAL:
        parts.append(f"{known.sum():,.12g} in all")
    if len(known) < len(numbers):
        parts.append(f"{len(numbers) - len(known):,} missing")
    return "; ".join(parts)


def _of_large_file(scan: Scan, grid: GridLike) -> _Contents | None:
    """Give None unless the file is large, and all of it is asked for."""
    if scan.options.filters:
        return None
    # A small file is opened again, and says then what there is to say.
    doubts: list[str] = []
    with warnings_to(doubts.append), open_scan(scan, of_cells=True) as input:
        if not all(file.can_be_reread and not is_dataset(file) for file in input.files):
            return None
        rows = _count_rows(input)
        if rows <= _MOST_ROWS_READ:
            return None
        with input.again() as twin:
            cells = CellTable.of(first_cells(twin, grid))
        with input.again() as twin:
            _, level = size_of_cells(twin, cells.grid)
        with input.again() as twin:
            ranges = _ranges_in_footers(twin, _value_columns(cells))
    for doubt in doubts:
        warn(doubt)
    columns = {name: ranges.get(name) or str(cells.array(name).type) for name in _value_columns(cells)}
    facts = {"summary": f"left out for so many rows: for that of a part, give {Hint.ARGUMENT('bbox')}"}
    return _Contents(cells, rows, [level or 0], facts, columns)


def _count_rows(input: Input) -> int:
    """Parquet tells its rows. Those of any other format are counted as they pass by."""
    rows = 0
    with input.again() as twin:
        for file in twin.files:
            with twin.opened(file) as source:
                if parquet := parquet_under(source):
                    rows += sum(parquet.rows_by_group())
                else:
                    rows += sum(len(batch.table) for batch in source.batches(source.schema.names[:1]))
    return rows


def _ranges_in_footers(input: Input, names: Sequence[str]) -> dict[str, str]:
    """Spell the range of each column of plain numbers, where all row groups state theirs."""
    extremes: dict[str, list[tuple[Extreme, Extreme] | None]] = {name: [] for name in names}
    for file in input.files:
        with input.opened(file) as source:
            parquet = parquet_under(source)
            for name in names:
                if parquet and name in parquet.schema.names and _is_plain(parquet.schema.field(name).type):
                    extremes[name] += parquet.extremes(name)
                else:
                    extremes[name].append(None)
    complete = {name: np.array(pairs) for name, pairs in extremes.items() if pairs and None not in pairs}
    return {name: f"{pairs.min():.6g} to {pairs.max():.6g}" for name, pairs in complete.items()}


def _is_plain(kind: pa.DataType) -> bool:
    """Parquet stores unsigned numbers, decimals and half floats as other numbers."""
    return pa.types.is_signed_integer(kind) or kind in (pa.float32(), pa.float64())
