"""The one reader of files of cells, for the calls and commands that go on from another's result."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Union

import pyarrow as pa

from ..._core.errors import HealpolyError, warn
from ..._core.hints import Hint
from ..._core.index.cells.hierarchy import valid_ids
from ..._core.index.geometry.shapes import in_box
from ..._core.index.grid import GridLike, as_grid
from ..._core.metadata.records import Record, parse_record, qgis_record, recorded_grid
from ..._core.sizing.automatic import Size
from ..._core.statistics.column_names import category_names
from ..._core.statistics.plan import Names, as_names
from ..._core.statistics.table import Stated
from ..._tables.arrow import array_of
from ..._tables.cell_table import CellTable
from ..._tables.frames import finished, geo_frame, to_pandas
from ..._tables.geometry import geometry_column
from ..._tables.grid_choice import full_record, grid_of_table
from ..._tables.kinds import TableLike, record_of, with_record
from ..._tables.names import NoCoordinatesError, find_column, listing
from ..._tables.storage_types import filtered
from ..cf.from_dataset import pooled_periods, with_differing_coordinates, without_step_counts
from ..cf.steps import COORDINATES_KEY
from .reader import Input
from .scans import FileLike, is_file_like, open_scan
from .text.values import with_types

if TYPE_CHECKING:
    import geopandas
    import pandas as pd

CellsLike = Union[TableLike, "pd.Series", FileLike]

_CENTRE = ["lon", "lat"]  # which a CSV has in place of a polygon
_USUAL_NAMES = ("count", "density_km2", "density_km")  # found in any case


def cells_of(given: CellsLike, grid: GridLike = None, stated: Stated = None, by: Names = None) -> CellTable:
    """Give the cells of a table or a file. ``stated`` and ``by`` are what the user says of its columns."""
    if not is_file_like(given):
        return CellTable.of(given, grid, stated, by)
    with open_scan(given, of_cells=True) as input:
        cells = read_cell_table(input, grid, as_names(by))
        warn_if_none_chosen(input.left_out, len(cells.table))
    return cells.told(stated, by)._replace(had_geometry=True)


def size_of(like: CellsLike | None) -> Size | None:
    """Give the grid and the level of another result; of mixed levels, the finest."""
    if like is None:
        return None
    cells = cells_of(like)
    if (level := cells.level) is None:
        raise HealpolyError(
            f"{Hint.ARGUMENT('like')} has no cells to take the size from: name a result with some"
        )
    return Size(cells.grid, level)


def warn_if_none_chosen(left_out: int, kept: int) -> None:
    if left_out and not kept:
        warn(f"where and bbox left out all {left_out:,} rows: check the values' spelling and case")


def read_cells(path: FileLike, grid: GridLike = None, *, geometry: bool = True) -> geopandas.GeoDataFrame:
    """Read a file of cells, with the record that says what they are.

    Parameters
    ----------
    path
        A file in any format that healpoly reads, a folder of them, a glob, an address or a ``scan``.
    grid
        The cells' grid, where the file records none and its densities and places do not show it.
    geometry
        False gives a plain DataFrame, which is quicker and far smaller.

    Returns
    -------
    GeoDataFrame
        With "cell" as int64, and the record in ``attrs["healpoly"]``, where the other calls find it.
    """
    with open_scan(path) as input:
        table = stored_cells(input, grid)
        warn_if_none_chosen(input.left_out, len(table))
    record, own = record_of(table), geometry_column(table.schema)
    is_drawn = geometry and own is not None
    table = table.drop_columns(own.name) if own and not geometry else table
    frame = geo_frame(table, record) if is_drawn else to_pandas(table)
    frame["cell"] = valid_ids(as_grid(record["grid"]), frame["cell"])
    return frame if is_drawn else finished(frame, as_grid(record["grid"]), record, geometry)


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
            checked = (
                with_types(table, source.decimal, []) if source.untyped and "grid" not in record else table
            )
            grid = grid_of_table(checked, grid, record, always_says=True)
            input.left_out += source.left_out
            if box := input.options.bbox:
                keep = in_box(*grid.center(valid_ids(grid, array_of(table, "cell"))), box)
                input.left_out += len(keep) - int(keep.sum())
                table = filtered(table, keep)
            tables.append(table)
            records.append(record)
            if (
                input.options.every
                and len(tables) > 1
                and record.get(COORDINATES_KEY) == records[0].get(COORDINATES_KEY)
            ):
                tables[0], _ = pooled_periods([tables[0], tables.pop()]), records.pop()
    table = pa.concat_tables(with_differing_coordinates(tables, records))
    if input.options.every:
        table = without_step_counts(pooled_periods([table]) if len(tables) > 1 else table)
    if input.first.untyped:
        named = [find_column(table.column_names, name) for name in by]
        table = with_types(
            table, input.first.decimal, [*named, *category_names(table.column_names, records[0].get("by"))]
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
    # A spreadsheet may end each line with a delimiter, which makes a column of nothing.
    table = table.select(
        [n for n, name in enumerate(table.column_names) if name or any(table[n].to_pylist())]
    )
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
