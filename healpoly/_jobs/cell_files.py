"""The one reader of a file of cells, for the commands that go on from another's result."""

from __future__ import annotations

import pyarrow as pa

from .._errors import HealpolyError
from .._grids.grids import GridLike
from .._grids.records import recorded_grid
from .._reading.reader import Input
from .._reading.source import Source
from .._reading.text.values import typed
from .._statistics.cell_rows import category_names
from .._tables.arrow import array_of, is_text
from .._tables.cell_table import CellTable
from .._tables.grid_choice import full_record
from .._tables.names import NoCoordinatesError, find_column, listing
from .stored import record_beside

_CENTRE = ["lon", "lat"]  # which a CSV has in place of a polygon
# In any case, and as a Shapefile cuts them to ten letters.
_USUAL_NAMES = {"count": "count", "density_km2": "density_km2", "density_km": "density_km2"}


def read_cell_table(input: Input, grid: GridLike, by: tuple[str, ...] = ()) -> CellTable:
    """All files of the input as one table. ``by`` names the categories where nothing else does."""
    tables, records = [], []
    for file in input.files:
        with input.opened(file) as source:
            table = pa.concat_tables(
                [source.schema.empty_table(), *(each.table for each in source.batches())]
            )
            tables.append(_with_usual_names(table))
            records.append(full_record(tables[-1]) or ({} if file.is_piped else record_beside(file.path)))
            grid = recorded_grid(records[-1], grid) if "grid" in records[-1] else grid
    table = pa.concat_tables(tables)
    by = tuple(find_column(table.column_names, name) for name in by)
    if input.first.untyped:
        table = _typed(table, input.first, [*by, *category_names(table.column_names, records[0].get("by"))])
    try:
        cells = CellTable.of(table, grid)
    except HealpolyError as error:
        if grid is not None:
            raise
        raise HealpolyError(
            f"{error} ({input.files[0].label()} records no grid: --grid takes the name that its run gave)"
        ) from None

    record = {**records[0], **cells.record}
    if whole := record.pop("names", None):  # of the plugin's fields, before a format cut them short
        names = [whole.get(name, name) for name in cells.table.column_names]
        cells = cells._replace(table=cells.table.rename_columns(names))
    if "complete" in record:
        record["complete"] = [
            n for n in record["complete"] if all(n in r.get("complete", ()) for r in records)
        ]
    record["by"] = list(by) or category_names(cells.table.column_names, record.get("by"))
    centre = [name for name in cells.table.column_names if name.lower() in _CENTRE]
    is_from_csv = input.first.untyped and len(centre) == len(_CENTRE)
    return cells._replace(table=cells.table.drop_columns(centre if is_from_csv else []), record=record)


def _with_usual_names(table: pa.Table) -> pa.Table:
    names = table.column_names
    if twice := [name for name in names if names.count(name) > 1]:
        raise HealpolyError(f"several columns are named {twice[0]!r}: rename all but one")
    try:
        usual = {find_column(names, "cell"): "cell"}
    except NoCoordinatesError:
        raise HealpolyError(
            f'there is no column "cell" among {listing(names)}: make cells first, as with healpoly bin'
        ) from None
    usual.update({name: _USUAL_NAMES[name.lower()] for name in names if name.lower() in _USUAL_NAMES})
    renamed = [usual[name] if name in usual and usual[name] not in names else name for name in names]
    return table.rename_columns(renamed).replace_schema_metadata(table.schema.metadata)


def _typed(table: pa.Table, source: Source, categories: list[str]) -> pa.Table:
    for place, field in enumerate(table.schema):
        if field.name != "cell" and is_text(field.type):
            values = typed(array_of(table, field.name), source.decimal, field.name not in categories)
            table = table.set_column(place, field.name, values)
    return table
