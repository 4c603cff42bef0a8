"""Count and summarise points by cell."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, cast

import numpy as np
import pyarrow as pa

from .._grids.binning import Accumulator, Plan, Summary
from .._grids.surface_grid import as_grid
from .._kernels.errors import HealpolyError
from .arguments import ColumnLike, holds_values, with_values
from .arrow import array_of, as_table, is_dask, names_of, record_of, with_index_as_columns
from .column_types import ColumnTypes
from .frames import finished, to_pandas, warn_without_coordinates
from .grid_choice import full_record
from .locator import Locator
from .names import find_column, unused_name


def bin_points(
    table: Any,
    level: int,
    grid: Any = None,
    agg: Any = None,
    by: Any = None,
    geometry: bool = True,
    lon: Any = None,
    lat: Any = None,
    crs: Any = None,
) -> Any:
    """A row for each occupied cell: cell, count, density_km2, the statistics, and geometry.

    Parameters
    ----------
    table, grid, lon, lat, crs
        As for ``index_points``. A Dask frame gives a lazy Dask frame.
    agg
        Statistics by column, as in ``{"mag": ["mean", "max"]}``: count, sum, mean, min, max, std,
        median, nunique, mode. They skip missing values, as pandas does.
    by
        A column or a Series, or a list of them, whose values split each cell. A missing value is a
        category too.
    geometry
        False gives a plain DataFrame.

    A ``HealpolyWarning`` counts the rows without coordinates.

    Examples
    --------
    >>> import pandas as pd
    >>> quakes = pd.DataFrame({"lon": [142.4, 142.5], "lat": [38.3, 38.2], "mag": [9.1, None]})
    >>> bin_points(quakes, 5, agg={"mag": ["count", "max"]})[["count", "mag_count", "mag_max"]]
       count  mag_count  mag_max
    0      2          1      9.1
    """
    table = table if is_dask(table) else as_table(table)
    if grid is None:
        grid = full_record(table).get("grid")
    keys = list(by) if isinstance(by, (list, tuple, set)) else [] if by is None else [by]
    given = {"lon": lon, "lat": lat, **{f"by[{place}]": key for place, key in enumerate(keys)}}
    table, (lon, lat, *stored) = with_values(table, given)
    names = _category_names(keys, agg or ())
    binner = Binner(level, grid, agg, names, lon, lat, crs)
    binner._sources = dict(zip(names, stored))
    if is_dask(table):
        from .on_dask import bin_partitions

        return bin_partitions(table, binner, geometry)
    binner._add(table)
    warn_without_coordinates(binner.rows_without_coordinates, "went into no cell")
    return binner._frame(geometry)


def _category_names(keys: Sequence[ColumnLike], summarised: Iterable[str]) -> list[str]:
    """A Series keeps its name, unless that is taken."""
    taken = [*summarised, *(str(key) for key in keys if not holds_values(key))]
    names = []
    for key in keys:
        if holds_values(key):
            key = unused_name(str(getattr(key, "name", None) or "category"), taken)
            taken.append(key)
        names.append(cast(str, key))
    return names


class Binner:
    """``bin_points`` for data that comes in batches. Memory follows the cells, not the rows.

    The median, nunique and mode are exact too, so they keep each distinct value of each cell. A binner
    can be pickled; one is not to be shared between threads.

    >>> first, second = Binner(level=3), Binner(level=3)
    >>> _ = first.add({"lon": [4.35], "lat": [50.85]}), second.add({"lon": [4.4], "lat": [51.2]})
    >>> first.merge(second).result()["count"].tolist()
    [2]
    """

    def __init__(
        self,
        level: int,
        grid: Any = None,
        agg: Any = None,
        by: Any = None,
        lon: Any = None,
        lat: Any = None,
        crs: Any = None,
    ) -> None:
        if any(map(holds_values, [lon, lat, *(by if isinstance(by, (list, tuple)) else [by])])):
            raise HealpolyError("a Binner takes the names of columns, since each batch brings its own values")
        self._plan = Plan.checked(as_grid(grid), level, agg, by)
        self._accumulator = Accumulator(self._plan)
        self._place = lon, lat, crs
        self._types = ColumnTypes(self._plan)
        self._sources: dict[Hashable, Hashable] = {}  # the columns of categories given as values

    @property
    def rows_without_coordinates(self) -> int:
        """How many rows so far went into no cell."""
        return self._accumulator.rows_without_cell

    def add(self, table: Any) -> Binner:
        """Take in a pandas, geopandas, Arrow or Polars table, or a stream of Arrow batches."""
        for batch in table if isinstance(table, pa.RecordBatchReader) else [table]:
            self._add(batch, keeps_memory=False)
        return self

    def merge(self, other: Binner) -> Binner:
        """Take in the rows of another binner with the same grid, level, ``agg`` and ``by``."""
        if not isinstance(other, Binner) or other._plan != self._plan:
            raise HealpolyError("binners merge only with the same grid, level, agg and by")
        self._types.absorb(other._types)
        self._accumulator.absorb(other._accumulator)
        return self

    def result(self, geometry: bool = True) -> Any:
        """What ``bin_points`` gives for all rows so far. More may be added afterwards."""
        warn_without_coordinates(self.rows_without_coordinates, "went into no cell")
        return self._frame(geometry)

    def _add(self, table: Any, keeps_memory: bool = True) -> None:
        sources = {name: self._sources.get(name, name) for name in self._plan.input_names()}
        table = with_index_as_columns(as_table(table), [*sources.values(), *self._place[:2]])
        lon, lat = Locator.of(table, self._plan.grid, *self._place).degrees(table)
        names = names_of(table)
        arrays = {name: array_of(table, find_column(names, source)) for name, source in sources.items()}
        self._add_arrays(lon, lat, arrays, keeps_memory)

    def _add_arrays(
        self, lon: np.ndarray, lat: np.ndarray, arrays: dict[Any, pa.Array], keeps_memory: bool = True
    ) -> None:
        """Rows may wait before they are grouped: unless the caller ``keeps_memory`` unchanged, copy them."""
        values = self._types.columns(arrays)
        cells = self._plan.grid.cell(lon, lat, self._plan.level)
        self._accumulator.add(cells, values if keeps_memory else copy.deepcopy(values))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update({"_sources": {}, **state})
        if isinstance(state["_types"], dict):
            self._types = ColumnTypes(self._plan, state["_types"])

    def _empty_copy(self) -> Binner:
        empty = Binner(self._plan.level, self._plan.grid, self._plan.agg, self._plan.by, *self._place)
        empty._sources = self._sources
        return empty

    def _frame(self, geometry: bool) -> Any:
        return result_frame(self._plan, self._accumulator.summary(), self._types, geometry)


def result_table(plan: Plan, summary: Summary, types: ColumnTypes) -> pa.Table:
    return types.table(summary)


def result_frame(plan: Plan, summary: Summary, types: ColumnTypes, geometry: bool) -> Any:
    table = types.table(summary)
    return finished(to_pandas(table), plan.grid, record_of(table), geometry)
