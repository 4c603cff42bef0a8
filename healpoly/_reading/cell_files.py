"""The one reader of files of cells, for the calls and commands that go on from another's result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from .._cells.hierarchy import valid_ids
from .._errors import HealpolyError
from .._geometry.shapes import in_box
from .._grids.grids import GridLike, as_grid
from .._grids.records import Record, parse_record, qgis_record, recorded_grid
from .._statistics.column_names import category_names
from .._tables.arrow import array_of, filtered, is_text
from .._tables.cell_table import CellTable
from .._tables.frames import finished, geo_frame, to_pandas
from .._tables.geometry import geometry_column
from .._tables.grid_choice import full_record, grid_of_table
from .._tables.kinds import record_of, with_record
from .._tables.names import NoCoordinatesError, find_column, listing
from .reader import Input
from .scans import FileLike, open_scan
from .source import Source
from .text.values import typed

if TYPE_CHECKING:
    import geopandas

_CENTRE = ["lon", "lat"]  # which a CSV has in place of a polygon
_USUAL_NAMES = ("count", "density_km2", "density_km")  # found in any case


def read_cells(path: FileLike, grid: GridLike = None) -> geopandas.GeoDataFrame:
    """A file of cells in any format that healpoly reads, a folder of them, or an address.

    The cells come as int64, and their grid goes into ``attrs``, where ``rollup`` and ``to_geodataframe`` find
    it. Where the file records none, the cells must lie on ``grid``, or the default one, as its geometry does.
    """
    with open_scan(path) as input:
        table = stored_cells(input, grid)
    record = record_of(table)
    is_drawn = geometry_column(table.schema) is not None
    frame = geo_frame(table, record) if is_drawn else to_pandas(table)
    frame["cell"] = valid_ids(as_grid(record["grid"]), frame["cell"])
    return frame if is_drawn else finished(frame, as_grid(record["grid"]), record, geometry=True)


def read_cell_table(input: Input, grid: GridLike, by: Sequence[str] = ()) -> CellTable:
    """``by`` names the categories where nothing else does."""
    return CellTable.of(stored_cells(input, grid, by), by=list(by) or None)


def stored_cells(input: Input, grid: GridLike, by: Sequence[str] = ()) -> pa.Table:
    """Give all files of the input as one table, with a record that holds for them all."""
    tables, records = [], []
    for file in input.files:
        with input.opened(file) as source:
            batches = [source.schema.empty_table(), *(each.table for each in source.batches())]
            table = _with_usual_names(pa.concat_tables(batches))
            record, beside = full_record(table), {} if file.is_piped else _record_beside(file.path)
            if beside and record == {"grid": beside.get("grid")}:  # as a column cell_grid confirms
                record = beside
            elif beside and not record:
                # Another program may have replaced the file, so its grid is checked like a given one.
                grid, record = recorded_grid(beside, grid), {**beside}
                record.pop("grid", None)
            checked = _typed(table, source, []) if source.untyped and "grid" not in record else table
            grid = grid_of_table(checked, grid, record, always_says=True)
            input.left_out += source.left_out
            if box := input.options.bbox:
                keep = in_box(*grid.center(valid_ids(grid, array_of(table, "cell"))), box)
                input.left_out += len(keep) - int(keep.sum())
                table = filtered(table, keep)
            tables.append(table)
            records.append(record)
    table = pa.concat_tables(tables)
    if input.first.untyped:
        named = [find_column(table.column_names, name) for name in by]
        table = _typed(
            table, input.first, [*named, *category_names(table.column_names, records[0].get("by"))]
        )
        if len(centre := [name for name in table.column_names if name.lower() in _CENTRE]) == len(_CENTRE):
            table = table.drop_columns(centre)
    return with_record(table, {**_common(records), "grid": str(grid)})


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


def _with_usual_names(table: pa.Table) -> pa.Table:
    names = table.column_names
    if twice := [name for name in names if names.count(name) > 1]:
        raise HealpolyError(f"several columns are named {twice[0]!r}: rename all but one")
    try:
        usual = {find_column(names, "cell"): "cell"}
    except NoCoordinatesError:
        raise HealpolyError(
            f'there is no column "cell" among {listing(names)}: make cells first, by binning'
        ) from None
    usual.update({name: name.lower() for name in names if name.lower() in _USUAL_NAMES})
    renamed = [usual[name] if name in usual and usual[name] not in names else name for name in names]
    return table.rename_columns(renamed).replace_schema_metadata(table.schema.metadata)


def _typed(table: pa.Table, source: Source, categories: list[str]) -> pa.Table:
    for place, field in enumerate(table.schema):
        if field.name != "cell" and is_text(field.type):
            values = typed(array_of(table, field.name), source.decimal, field.name not in categories)
            table = table.set_column(place, field.name, values)
    return table
