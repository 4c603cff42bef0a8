"""The one way out: tables with a column "cell", in the format that a file's ending names."""

from __future__ import annotations

import itertools
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.formats import (
    CSV,
    FLATGEOBUF,
    GEOPACKAGE,
    PARQUET,
    PMTILES,
    Format,
    Role,
    endings,
    format_of,
    has_role,
)
from ..._core.index.cells.drawing import to_wkb
from ..._core.index.cells.hierarchy import layout_of
from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of, draw_cells
from ..._core.index.cells.tokens import letters
from ..._core.metadata.records import KEY, Record
from ..._tables.arrow import array_of, from_numpy, is_text, text_of_letters, to_numpy
from ..._tables.names import unused_name
from ..read.spatial import OTHER_GEOMETRIES
from .categories import with_plain_categories
from .parquet_output import geo_metadata, write_parquet
from .staging import check_target, staged

_CELLS_PER_BATCH = 1 << 16


class Writer(NamedTuple):
    path: Path
    grid: SurfaceGrid
    say: Callable[[str], None]
    guard_formulas: bool = True

    def write(self, tables: Iterable[pa.Table], record: Record, kind: str) -> int:
        """The first table, which may be empty, gives the schema and its GeoParquet metadata.

        An empty ``record`` is for tables that are not of cells.
        """
        format, rows = format_of(self.path), 0
        if format.only_cells:
            raise HealpolyError(
                f"{format.name} holds values by cell, and these rows are no cells: write .parquet or .gpkg"
            )
        if format == PARQUET:
            tables = with_plain_categories(tables, self.say)

        def prepared() -> Iterator[pa.Table]:
            nonlocal rows
            for table in tables:
                rows += len(table)
                yield self._with_tokens(table, record) if format.tokens and record else table

        stream = prepared()
        first = next(stream)
        metadata = {**(first.schema.metadata or {}), KEY.encode(): json.dumps(record)}
        metadata.pop(OTHER_GEOMETRIES, None)
        schema = first.schema.with_metadata(metadata)
        stream = itertools.chain([first], stream)
        if format == CSV:
            from .csv_output import write_csv

            write_csv(self.path, schema, stream, self.guard_formulas, self.say)
        elif format == PARQUET:
            self._write_parquet(schema, stream, "cell" if record.get("sorted") else None)
        else:
            from .gdal_output import write_layer

            write_layer(self.path, format, schema, stream, kind, self.say)
        return rows

    def write_cells(self, tables: Iterable[pa.Table], record: Record) -> int:
        """Write each cell with its polygon, or in CSV with its centre."""
        if (format := format_of(self.path)).only_cells:
            from ..._tables.cell_table import CellTable

            format.require_extra()
            if format == PMTILES:
                from .tiles.archive import write_tiles as write_whole
            else:
                from .dataset_output import write_dataset as write_whole

            whole = pa.concat_tables(tables)
            write_whole(self.path, CellTable(whole, self.grid, record, had_geometry=False), self.say)
            return len(whole)
        batches = (
            table.slice(start, _CELLS_PER_BATCH)
            for table in tables
            for start in range(0, max(len(table), 1), _CELLS_PER_BATCH)
        )
        add = self._with_centers if format_of(self.path) == CSV else self._with_polygons
        return self.write(map(add, batches), record, "MultiPolygon")

    def _write_parquet(self, schema: pa.Schema, tables: Iterator[pa.Table], sorted_by: str | None) -> None:
        names: list[str] = []
        for name, kind in zip(schema.names, schema.types):
            names.append(unused_name(name, names) if name in names else name)
            if names[-1] != name:
                self.say(f"In this format, the second column {name!r} is {names[-1]!r}")
            if pa.types.is_dictionary(kind) and kind.ordered and not is_text(kind.value_type):
                self.say(f"Column {name!r}: Parquet keeps the order of categories only if they are text")
        schema = pa.schema([field.with_name(name) for field, name in zip(schema, names)], schema.metadata)
        write_parquet(self.path, schema, (table.rename_columns(names) for table in tables), sorted_by)

    def _with_tokens(self, table: pa.Table, record: Record) -> pa.Table:
        for name in record.get("cell_columns", ["cell"]):
            if name in table.column_names and not is_text(table.field(name).type):
                cells = to_numpy(array_of(table, name), np.int64)
                text = letters(cells, self.grid.level(cells), layout_of(self.grid))
                table = table.set_column(
                    table.column_names.index(name), name, text_of_letters(text, cells == 0)
                )
        return table

    def _with_centers(self, table: pa.Table) -> pa.Table:
        return with_degrees(table, *self.grid.center(to_numpy(array_of(table, "cell"), np.int64)))

    def _with_polygons(self, table: pa.Table) -> pa.Table:
        # These formats want one type for a layer, and a cell on the antimeridian has two parts.
        multi = format_of(self.path) in (GEOPACKAGE, FLATGEOBUF)
        cells = to_numpy(array_of(table, "cell"), np.int64)
        arrays, order, done = [pa.nulls(0, pa.large_binary())], np.empty(len(cells), np.int64), 0
        for positions, parts in draw_cells(self.grid, cells):
            rows = to_wkb(parts, multi)
            offsets = pa.py_buffer(np.arange(len(rows) + 1, dtype=np.int64) * rows.shape[1])
            arrays.append(
                pa.Array.from_buffers(pa.large_binary(), len(rows), [None, offsets, pa.py_buffer(rows)])
            )
            order[positions] = np.arange(done, done := done + len(rows))
        polygons = pa.concat_arrays(arrays).take(from_numpy(order)).cast(pa.binary())
        return with_geometry(
            table, unused_name("geometry", table.column_names), polygons, constants_of(self.grid).crs
        )


def check_output(path: Path, overwrite: bool) -> Format:
    """Refuse a bad output before any work is done, and give its format."""
    if not has_role(path, Role.OUTPUT):
        known = ", ".join(endings(Role.OUTPUT))
        raise HealpolyError(f"the output's format follows its ending: end {path.name} in {known}")
    format = format_of(path)
    check_target(path, overwrite)
    format.require_extra()
    return format


@contextmanager
def writing(
    path: Path, overwrite: bool, grid: SurfaceGrid, say: Callable[[str], None], guard_formulas: bool = True
) -> Iterator[Writer]:
    with staged(path, overwrite) as aside:
        yield Writer(aside, grid, say, guard_formulas)


def with_geometry(
    table: pa.Table,
    name: str,
    wkb: pa.Array,
    crs: str | None,
    kinds: tuple[str, ...] = (),
    others: bytes | None = None,
    edges: str | None = None,
) -> pa.Table:
    """Add the column, or replace it where it stands, and mark it as the geometry."""
    if name in table.column_names:
        table = table.set_column(table.column_names.index(name), name, wkb)
    else:
        table = table.append_column(name, wkb)
    others = others or (table.schema.metadata or {}).get(OTHER_GEOMETRIES)
    return table.replace_schema_metadata({"geo": geo_metadata(name, crs, kinds, others, edges == "geodesic")})


def with_degrees(table: pa.Table, lon: np.ndarray, lat: np.ndarray) -> pa.Table:
    for name, values in (("lon", lon), ("lat", lat)):
        table = table.append_column(
            unused_name(name, table.column_names), from_numpy(values, np.isnan(values))
        )
    return table
