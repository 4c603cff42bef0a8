"""A table of cells from any source, in the one form that analyses and maps take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from .._core.analyses.cell_rows import Analysed
from .._core.errors import HealpolyError
from .._core.index.cells.hierarchy import valid_ids
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.index.grid import GridLike
from .._core.metadata.records import GRID_COLUMN, Record
from .._core.statistics.column_names import category_names
from .._core.statistics.columns import Column, LazyColumns, Numbers
from .._core.statistics.definitions import Kind
from .._core.statistics.meanings import with_meanings
from .._core.statistics.plan import Names, as_names
from .._core.statistics.table import CellColumns, Stated, original_names
from .arrow import Table, array_of, decoded, from_numpy, is_text, to_numpy
from .frames import finished, to_pandas
from .geometry import geometry_column
from .grid_choice import full_record, grid_of_table
from .kinds import TableLike, as_cell_table, is_dask, is_instance, names_of
from .names import find_column, listing
from .values import from_column, from_ranks, has_own_order, is_number, is_time, to_column

if TYPE_CHECKING:
    import pandas as pd


class CellTable(NamedTuple):
    table: pa.Table  # "cell" is int64; without geometry
    grid: SurfaceGrid
    record: Record
    had_geometry: bool
    holds_formulas: bool = False  # it was read from a CSV, so a text such as "=1" is a formula already

    @classmethod
    def of(
        cls, given: TableLike | pd.Series, grid: GridLike = None, stated: Stated = None, by: Names = None
    ) -> CellTable:
        """The record then describes every column. ``stated`` and ``by`` are what the user says of them."""
        if is_dask(given):
            raise HealpolyError(
                "this takes cells that are in memory: call .compute() on the Dask frame first"
            )
        table = _with_one_geometry(as_cell_table(given))
        grid, record = grid_of_table(table, grid), full_record(table)
        geometry = _geometry_name(table)
        names = [name for name in names_of(table) if name not in (geometry, "geometry", GRID_COLUMN)]
        arrays = [
            from_numpy(valid_ids(grid, table[name])) if name == "cell" else array_of(table, name)
            for name in names
        ]
        had_geometry = geometry is not None and not isinstance(table, pa.Table)
        plain = pa.Table.from_arrays(arrays, original_names(list(map(str, names)), record))
        return cls(plain, grid, record, had_geometry).told(stated, by)

    def told(self, stated: Stated, by: Names = None) -> CellTable:
        """Give the table with what a user says its columns are, and which of them are categories."""
        record = self.record if by is None else {**self.record, "by": list(map(self.name_of, as_names(by)))}
        if isinstance(stated, Mapping):
            stated = {self.name_of(name): statistic for name, statistic in stated.items()}
        return self._with_amounts_of(self._replace(record=record).described(stated), stated or ())

    def with_text_kept(self, names: Iterable[str]) -> CellTable:
        """Note the columns that the user pinned as text, so that no step takes them for amounts."""
        described = self.described()
        meanings = dict(described.meanings)
        for name in meanings.keys() & set(names):
            meanings[name] = meanings[name]._replace(by_spelling=True)
        return self._replace(record=with_meanings(described.facts, meanings))

    def for_maps(self) -> CellTable:
        """Give the table with its prices and the like as numbers. Other text is drawn as classes."""
        table = self
        for name, meaning in self.described().meanings.items():
            if is_text(decoded(self.array(name)[:0]).type) and meaning.kind is not Kind.CLASS:
                with suppress(HealpolyError):  # such as two currencies, whose classes are still true
                    table = table._with_amounts_of(table.described().with_amounts({name: ["max"]}), [name])
        return table

    def _with_amounts_of(self, described: CellColumns, names: Iterable[str]) -> CellTable:
        """Take the record, and those of the named columns of text that were read as numbers."""
        table = self.table
        for name in names:
            if is_text(decoded(self.array(name)[:0]).type) and isinstance(described.columns[name], Numbers):
                numbers = from_column(described.columns[name])
                table = table.set_column(table.column_names.index(name), name, numbers)
        return self._replace(table=table, record=described.record)

    def described(self, stated: Stated = None, ranked: bool = False) -> CellColumns:
        """Give the form that the core works on. With ``ranked``, ordered categories are their ranks."""

        def column(name: str) -> Column:
            array = self.array(name)
            return to_column(array.indices if ranked and has_own_order(array) else array, name)

        table = CellColumns.of(self.grid, LazyColumns(self.table.column_names, column), self.record, stated)
        kinds = {field.name: getattr(field.type, "value_type", field.type) for field in self.table.schema}
        return table._replace(no_amounts={name for name, kind in kinds.items() if not is_number(kind)})

    def name_of(self, name: str) -> str:
        """Give the column that a user means, whatever the case of its letters."""
        return find_column(self.table.column_names, str(name))

    @property
    def cells(self) -> np.ndarray:
        return to_numpy(array_of(self.table, "cell"), np.int64)

    @property
    def level(self) -> int | None:
        """The finest of the cells' levels; without cells, the recorded one."""
        finest = int(self.grid.level(self.cells).max(initial=-1))
        return self.record.get("level") if finest < 0 else finest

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

    def with_rows(self, result: Analysed) -> CellTable:
        """Give an analysis's result. The columns that it did not compute keep their types."""
        names, arrays = result.names(self.table.column_names), []
        for name in names:
            if name in result.rows.columns:
                arrays.append(from_column(result.rows.columns[name]))
            else:
                rows = result.rows_for(name)
                arrays.append(self.array(name).take(from_numpy(rows, rows < 0)))
        return self._replace(table=pa.Table.from_arrays(arrays, names), record=result.record)

    def with_columns(self, result: CellColumns) -> CellTable:
        """Give what was combined from ``described(ranked=True)``.

        Categories, extremes and times keep their types.
        """
        arrays = {}
        for name, column in result.columns.items():
            own = self.array(name) if name in self.table.column_names else pa.array([], pa.float64())
            meaning = result.meanings.get(name)
            keeps_type = not (meaning and meaning.statistic) or meaning.holds_own_values or is_time(own.type)
            if keeps_type and has_own_order(own):
                arrays[name] = from_ranks(column, own.dictionary)
            else:
                arrays[name] = from_column(column, own.type if keeps_type else None)
        return self._replace(table=pa.table(arrays), record=result.record)

    def with_plain_dates(self) -> CellTable:
        """Give the table with its days, months or years as dates, as files have them.

        pandas has only times.
        """
        every, names = self.record.get("every"), self.table.column_names
        if every not in self.by or every == "hour" or not pa.types.is_timestamp(self.array(every).type):
            return self
        return self._replace(
            table=self.table.set_column(names.index(every), every, self.table[every].cast(pa.date32()))
        )

    def frame(self) -> pd.DataFrame:
        return finished(to_pandas(self.table), self.grid, self.record, self.had_geometry)


def _with_one_geometry(table: Table) -> Table:
    """A merge of two GeoDataFrames has each cell's polygon in geometry_x, in geometry_y, or in both."""
    pair = ["geometry_x", "geometry_y"]
    if isinstance(table, pa.Table) or "geometry" in table or not all(name in table for name in pair):
        return table
    if any(table[name].dtype.name != "geometry" for name in pair):
        return table
    import geopandas

    first, second = (table[name].array for name in pair)
    return geopandas.GeoDataFrame(table.drop(columns=pair), geometry=first.fillna(second))


def _geometry_name(table: Table) -> str | None:
    if isinstance(table, pa.Table):
        return own.name if (own := geometry_column(table.schema)) else None
    return table.active_geometry_name if is_instance(table, "geopandas", "GeoDataFrame") else None
