"""A table of cells from any source, in the one form that analyses and maps take."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from .._cells.hierarchy import valid_ids
from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError
from .._grids.grids import GridLike
from .._grids.records import GRID_COLUMN, Record
from .._statistics.cell_rows import NewRows, category_names
from .._statistics.columns import Column, Numbers
from .arrow import Table, array_of, from_numpy, to_numpy
from .frames import finished, to_pandas
from .geometry import geometry_column
from .grid_choice import full_record, grid_of_table
from .kinds import TableLike, as_cell_table, is_dask, is_instance, names_of, record_of
from .names import listing
from .values import from_column, to_column

if TYPE_CHECKING:
    import pandas as pd


class CellTable(NamedTuple):
    table: pa.Table  # "cell" is int64; without geometry
    grid: SurfaceGrid
    record: Record
    had_geometry: bool

    @classmethod
    def of(cls, given: TableLike | pd.Series, grid: GridLike = None) -> CellTable:
        if is_dask(given):
            raise HealpolyError(
                "this takes cells that are in memory: call .compute() on the Dask frame first"
            )
        table = as_cell_table(given)
        grid = grid_of_table(table, grid)
        geometry = _geometry_name(table)
        names = [name for name in names_of(table) if name not in (geometry, "geometry", GRID_COLUMN)]
        arrays = [
            from_numpy(valid_ids(grid, table[name])) if name == "cell" else array_of(table, name)
            for name in names
        ]
        had_geometry = geometry is not None and not isinstance(table, pa.Table)
        plain = pa.Table.from_arrays(arrays, list(map(str, names)))
        return cls(plain, grid, {**full_record(table), "grid": str(grid)}, had_geometry)

    @property
    def cells(self) -> np.ndarray:
        return to_numpy(array_of(self.table, "cell"), np.int64)

    @property
    def by(self) -> list[str]:
        """The columns of categories."""
        return category_names(self.table.column_names, self.record.get("by"))

    def array(self, name: str) -> pa.Array:
        if name not in self.table.column_names:
            raise HealpolyError(
                f"there is no column {name!r}; the columns are {listing(self.table.column_names)}"
            )
        return array_of(self.table, name)

    def columns(self, names: Iterable[str]) -> dict[str, Column]:
        """With "cell"."""
        return {"cell": Numbers(self.cells), **{name: to_column(self.array(name), name) for name in names}}

    def with_rows(self, rows: NewRows, kept: Iterable[str], record: Record) -> CellTable:
        """An analysis's result, with the ``kept`` columns in their own types. ``record`` is added."""
        arrays = {name: from_column(column) for name, column in rows.columns.items()}
        own_row, category_row = from_numpy(rows.own_row, rows.own_row < 0), from_numpy(rows.category_row)
        by = self.by
        for name in {*by, *kept} - set(arrays):
            arrays[name] = self.array(name).take(category_row if name in by else own_row)
        names = [name for name in dict.fromkeys([*self.table.column_names, *arrays]) if name in arrays]
        table = pa.Table.from_arrays([arrays[name] for name in names], names)
        return self._replace(table=table, record={**self.record, "by": by, **record})

    def with_table(self, table: pa.Table) -> CellTable:
        """For a table that has a record of its own."""
        return self._replace(table=table, record=record_of(table))

    def frame(self) -> pd.DataFrame:
        return finished(to_pandas(self.table), self.grid, self.record, self.had_geometry)


def _geometry_name(table: Table) -> str | None:
    if isinstance(table, pa.Table):
        return own.name if (own := geometry_column(table.schema)) else None
    return table.active_geometry_name if is_instance(table, "geopandas", "GeoDataFrame") else None
