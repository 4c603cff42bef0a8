"""Count and summarise points by cell."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import pyarrow as pa

from .._grids import binning
from .._grids.binning import Accumulator, Plan, Summary
from .._grids.surface_grid import as_grid
from .._kernels.errors import HealpolyError
from .arrow import array_of, as_table, from_column, is_dask, names_of, record_of, to_column, with_record
from .frames import finished, to_pandas, warn_without_coordinates
from .locator import Locator
from .names import find_column

_KEEP_THE_TYPE = ("min", "max", "mode")
_KEEP_A_TIME = ("mean", "median")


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
        A column, or several, whose values split each cell. A missing value is a category too.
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
    binner = Binner(level, record_of(table).get("grid") if grid is None else grid, agg, by, lon, lat, crs)
    if is_dask(table):
        from .on_dask import bin_partitions

        return bin_partitions(table, binner, geometry)
    binner._add(table)
    warn_without_coordinates(binner.rows_without_coordinates, "went into no cell")
    return binner._frame(geometry)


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
        self._plan = Plan.checked(as_grid(grid), level, agg, by)
        self._accumulator = Accumulator(self._plan)
        self._place = lon, lat, crs
        self._types: dict[Any, pa.DataType] = {}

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
        self._note_types(other._types)
        self._accumulator.absorb(other._accumulator)
        return self

    def result(self, geometry: bool = True) -> Any:
        """What ``bin_points`` gives for all rows so far. More may be added afterwards."""
        warn_without_coordinates(self.rows_without_coordinates, "went into no cell")
        return self._frame(geometry)

    def _add(self, table: Any, keeps_memory: bool = True) -> None:
        table = as_table(table)
        lon, lat = Locator.of(table, self._plan.grid, *self._place).degrees(table)
        names = names_of(table)
        arrays = {name: array_of(table, find_column(names, name)) for name in self._plan.input_names()}
        self._add_arrays(lon, lat, arrays, keeps_memory)

    def _add_arrays(
        self, lon: np.ndarray, lat: np.ndarray, arrays: dict[Any, pa.Array], keeps_memory: bool = True
    ) -> None:
        """Rows may wait before they are grouped: unless the caller ``keeps_memory`` unchanged, copy them."""
        self._note_types({name: array.type for name, array in arrays.items()})
        values = {name: to_column(array, name) for name, array in arrays.items()}
        cells = self._plan.grid.cell(lon, lat, self._plan.level)
        self._accumulator.add(cells, values if keeps_memory else copy.deepcopy(values))

    def _note_types(self, types: dict[Any, pa.DataType]) -> None:
        for name, kind in types.items():
            known = self._types.get(name, pa.null())
            if pa.types.is_null(kind):
                continue
            if pa.types.is_temporal(kind) and {"sum", "std"}.intersection(self._plan.agg.get(name, ())):
                raise HealpolyError(
                    f"column {name!r} holds times, which have no sum or std: convert it to numbers"
                )
            if known not in (kind, pa.null()) and any(map(pa.types.is_temporal, (known, kind))):
                raise HealpolyError(
                    f"column {name!r} is {known} in one batch and {kind} in another: give it one type"
                )
            self._types[name] = kind

    def _empty_copy(self) -> Binner:
        return Binner(self._plan.level, self._plan.grid, self._plan.agg, self._plan.by, *self._place)

    def _frame(self, geometry: bool) -> Any:
        return result_frame(self._plan, self._accumulator.summary(), self._types, geometry)


def result_table(plan: Plan, summary: Summary, types: dict[Any, pa.DataType]) -> pa.Table:
    kinds = {name: types.get(name) for name in plan.by}
    for name, kind in types.items():
        kept = _KEEP_THE_TYPE + _KEEP_A_TIME * pa.types.is_temporal(kind)
        kinds.update(
            {f"{name}_{statistic}": kind for statistic in kept if statistic in plan.agg.get(name, ())}
        )
    columns = binning.finish(plan, summary)
    arrays = [from_column(column, kinds.get(name)) for name, column in columns.items()]
    return with_record(
        pa.Table.from_arrays(arrays, list(map(str, columns))), binning.record_of(plan, summary)
    )


def result_frame(plan: Plan, summary: Summary, types: dict[Any, pa.DataType], geometry: bool) -> Any:
    table = result_table(plan, summary, types)
    return finished(to_pandas(table), plan.grid, record_of(table), geometry)
