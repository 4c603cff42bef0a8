"""The one reader of files of cells, for the calls and commands that go on from another's result."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.index.cells.hierarchy import valid_ids
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.shapes import Box, in_box
from ..._core.index.grid import GridLike, as_grid
from ..._core.metadata.records import Record, parse_record, qgis_record, recorded_grid
from ..._core.report import RowCounts
from ..._core.statistics.column_names import category_names
from ..._tables.arrow import array_of
from ..._tables.grid_choice import full_record, grid_of_table
from ..._tables.kinds import record_of, with_record
from ..._tables.names import NoCoordinatesError, find_column, listing
from ..._tables.storage_types import filtered
from ..._tables.text_types import with_types
from ..cf.from_dataset import pooled_periods, with_differing_coordinates, without_step_counts
from ..cf.steps import COORDINATES_KEY
from .finding import InputFile
from .points import count_unseen
from .reader import Input
from .source import Source

_CENTRE = ["lon", "lat"]  # which a CSV has in place of a polygon
_USUAL_NAMES = ("count", "density_km2", "density_km")  # found in any case
_ROWS_OF_EVIDENCE = 10_000  # enough to tell a grid by


def stored_cells(input: Input, grid: GridLike, counts: RowCounts, by: Sequence[str] = ()) -> pa.Table:
    """Give all files of the input as one table, with a record that holds for them all.

    ``by`` names the categories where nothing else does.
    """
    tables, records = [], []
    for file in input.files:
        with input.opened(file) as source:
            table, grid, record = _cells_of_file(file, source, grid, input.options.bbox, counts)
            tables.append(table)
            records.append(record)
            # Pooling as the files come keeps one table in memory, and not one for each time step.
            is_alike = record.get(COORDINATES_KEY) == records[0].get(COORDINATES_KEY)
            if input.options.every and len(tables) > 1 and is_alike:
                tables[0] = pooled_periods([tables[0], tables.pop()])
                records.pop()
    table = pa.concat_tables(with_differing_coordinates(tables, records))
    if input.options.every:
        table = without_step_counts(pooled_periods([table]) if len(tables) > 1 else table)
    table = _typed(table, input, by, records[0])
    return with_record(table, {**_common(records), "grid": str(grid)})


def first_cells(input: Input, grid: GridLike) -> pa.Table:
    """Give some first rows with the record: enough to tell what the columns are."""
    file = input.files[0]
    with input.opened(file) as source:
        head = _with_distinct_names(next(_tables_of(source))[:_ROWS_OF_EVIDENCE])
        grid, record = _grid_and_record(head, file, source, grid)
    return with_record(_typed(head, input, (), record), {**record, "grid": str(grid)})


def size_of_cells(input: Input, grid: GridLike = None) -> tuple[SurfaceGrid, int | None]:
    """Give the grid and the finest level of the files, or None for a level if they have no cells.

    A recorded level is taken once a cell confirms it, so as a rule only the first rows are read. Otherwise
    the rows pass by in batches.
    """
    finest_levels, recorded_levels = [], []
    for file in input.files:
        with input.opened(file) as source:
            tables = _tables_of(source)
            first = next(tables)
            head = _with_distinct_names(first[:_ROWS_OF_EVIDENCE])
            grid, record = _grid_and_record(head, file, source, grid)
            finest = -1
            for table in itertools.chain([first], tables):
                levels = grid.level(valid_ids(grid, array_of(table, "cell")))
                finest = max(finest, int(levels.max(initial=-1)))
                if finest == record.get("level"):
                    break
        finest_levels.append(finest)
        recorded_levels.append(record.get("level"))
    return as_grid(grid), max(finest_levels) if max(finest_levels) >= 0 else recorded_levels[0]


def _cells_of_file(
    file: InputFile, source: Source, grid: GridLike, box: Box | None, counts: RowCounts
) -> tuple[pa.Table, SurfaceGrid, Record]:
    """Give the file's rows whose centres are in the box, their grid and their record."""
    tables = _tables_of(source)
    record = record_of(source.schema)
    if box and "grid" in record:  # so the rows outside need not be held until the grid is known
        tables = map(functools.partial(_in_box, as_grid(record["grid"]), box, counts), tables)
    table = _with_distinct_names(pa.concat_tables(tables))
    count_unseen(source, counts)

    is_chosen = "grid" in record
    grid, record = _grid_and_record(table, file, source, grid)
    if box and not is_chosen:
        table = _in_box(grid, box, counts, table)
    counts.read += len(table)
    return table, grid, record


def _tables_of(source: Source) -> Iterator[pa.Table]:
    """Yield the source's rows under their usual names. Only the one table of a file without rows is empty."""
    has_rows = False
    for batch in source.batches():
        if len(batch.table):
            has_rows = True
            yield _with_usual_names(batch.table.replace_schema_metadata(source.schema.metadata))
    if not has_rows:
        yield _with_usual_names(source.schema.empty_table())


def _in_box(grid: SurfaceGrid, box: Box, counts: RowCounts, table: pa.Table) -> pa.Table:
    keep = in_box(*grid.center(valid_ids(grid, array_of(table, "cell"))), box)
    outside = len(keep) - int(keep.sum())
    counts.read += outside
    counts.left_out += outside
    return filtered(table, keep)


def _grid_and_record(
    table: pa.Table, file: InputFile, source: Source, grid: GridLike
) -> tuple[SurfaceGrid, Record]:
    """Settle the grid of a file's rows. ``grid`` is the given one, or that of the files before."""
    record = full_record(table)
    beside = {} if file.is_piped else _record_beside(file.path)
    if beside and record == {"grid": beside.get("grid")}:  # as a column cell_grid confirms
        record = beside
    elif beside and not record:
        # Another program may have replaced the file, so its grid is checked like a given one.
        grid = recorded_grid(beside, grid)
        record = {key: value for key, value in beside.items() if key != "grid"}
    if source.untyped and "grid" not in record:  # densities and places are evidence only as numbers
        table = with_types(table, source.decimal, [])
    return grid_of_table(table, grid, record, always_says=True), record


def _typed(table: pa.Table, input: Input, by: Sequence[str], record: Record) -> pa.Table:
    """Give the columns of a text file their types, and drop the cells' centres."""
    if not input.first.untyped:
        return table
    categories = [find_column(table.column_names, name) for name in by]
    categories += category_names(table.column_names, record.get("by"))
    table = with_types(table, input.first.decimal, categories, input.text_columns)
    centre = [name for name in table.column_names if name.lower() in _CENTRE]
    return table.drop_columns(centre) if len(centre) == len(_CENTRE) else table


def _common(records: Sequence[Record]) -> Record:
    """What one file says of a column is not claimed for the others."""
    record = dict(records[0])
    if "complete" in record:
        record["complete"] = [
            n for n in record["complete"] if all(n in r.get("complete", ()) for r in records)
        ]
    for name, entry in record.get("columns", {}).items():
        others = [each.get("columns", {}).get(name, entry) for each in records]
        if any(other != entry for other in others):
            is_alike = all({**other, "exact": False} == {**entry, "exact": False} for other in others)
            record["columns"] = {**record["columns"], name: {**entry, "exact": False} if is_alike else {}}
    return record


def _record_beside(path: Path) -> Record:
    """QGIS keeps a layer's metadata in a file of its own."""
    sidecar = path.with_suffix(".qmd")
    if not sidecar.is_file():
        return {}
    return parse_record(qgis_record(sidecar.read_text("utf-8", "replace"), path.suffix.lower()))


def _with_distinct_names(table: pa.Table) -> pa.Table:
    """Drop a nameless column of nothing, which comes of a delimiter at the end of each line."""
    places = [place for place, name in enumerate(table.column_names) if name or any(table[place].to_pylist())]
    table = table.select(places)
    names = table.column_names
    if twice := [name for name in names if names.count(name) > 1]:
        raise HealpolyError(f"several columns are named {twice[0]!r}: rename all but one")
    return table


def _with_usual_names(table: pa.Table) -> pa.Table:
    names = table.column_names
    try:
        usual = {find_column(names, "cell"): "cell"}
    except NoCoordinatesError:
        raise HealpolyError(
            f'there is no column "cell" among {listing(names)}: make cells first, by binning'
        ) from None
    usual.update({name: name.lower() for name in names if name.lower() in _USUAL_NAMES})
    renamed = [usual[name] if name in usual and usual[name] not in names else name for name in names]
    return table.rename_columns(renamed).replace_schema_metadata(table.schema.metadata)
