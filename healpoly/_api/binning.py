"""Count and summarise points by cell."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, cast

import pyarrow as pa

from .._core.engine.when_to_compile import all_work_of_process
from .._core.errors import HealpolyError
from .._core.index.cells.arrays import Level
from .._core.index.geometry.crs import CrsLike, crs_text
from .._core.index.grid import Grid, GridLike, as_grid
from .._core.sizing.request import SizeRequest
from .._core.statistics.plan import Agg, Names, Plan, as_names
from .._io.read.cell_files import CellsLike, size_of
from .._io.read.scans import FileLike, is_file_like, open_scan
from .._tables.arguments import ColumnLike, holds_values, with_values
from .._tables.kinds import TableOrLazy, as_table, is_dask, is_lazy_polars
from .._tables.names import unused_name
from .._tables.table_binner import Place, TableBinner
from .binner_state import State, binner_of, state_of
from .files import column_name, level_and_grid, warn_of_rows
from .sizes import size_for_table

if TYPE_CHECKING:
    import pandas as pd
    import polars


def bin_points(
    table: TableOrLazy | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    agg: Agg = None,
    by: ColumnLike | Sequence[ColumnLike] = None,
    geometry: bool = True,
    lon: ColumnLike = None,
    lat: ColumnLike = None,
    crs: CrsLike | None = None,
    *,
    area_km2: float | None = None,
    latitude: float | str | None = None,
    weights: ColumnLike = None,
    every: str | None = None,
    time: ColumnLike = None,
    wide: bool = False,
    time_format: str | None = None,
    like: CellsLike | None = None,
) -> pd.DataFrame:
    """A row for each occupied cell: cell, count, density_km2, the statistics, and geometry.

    Parameters
    ----------
    table
        A pandas, geopandas, Arrow, Polars or Dask table; or a path, folder, glob, address or ``scan``, which
        is read in batches, as a LazyFrame is. In place of coordinates it may have a column "cell" of finer
        cells.
    level, grid
        The cells' level and grid. Without any size, one is chosen from the points.
    area_km2, latitude
        Instead of a level, the cells' area. It fits a grid whose cells are squarest at ``latitude``, in
        degrees or "auto". With ``grid``, it takes the nearest level.
    like
        Instead, a table or file of cells, whose grid and level to take.
    lon, lat, crs
        The columns of the coordinates, by name or as Series, and their CRS. By default the geometry is used,
        or columns with the usual names, in degrees.
    agg
        Statistics by column, as in ``{"mag": ["mean", "max"]}``: count, sum, mean, min, max, std,
        median, nunique, mode, shannon, simpson, es50, and quantiles such as p90.
        They skip missing values, as pandas does.
    by
        A column or a Series, or a list of them, whose values split each cell. A missing value is a
        category too.
    geometry
        False gives a plain DataFrame.
    weights
        A column of numbers from 0 up. Each row counts as that many rows, in ``count`` too.
    every, time
        "hour", "day", "week", "month" or "year" splits each cell by period, in a column of that name.
        ``time`` is needed only where several columns hold times.
    time_format
        For times as text or numbers that are not read unaided: "dmy" or "mdy" where both fit, "epoch" for
        seconds since 1970, "epoch-ms", or a pattern such as "%d.%m.%y %H:%M".
    wide
        A column for each category or period, such as count_2020, in place of a row.

    Returns
    -------
    GeoDataFrame
        A row for each cell and category; lazy for a Dask frame. ``attrs["healpoly"]`` has the grid, the level
        and what each column is. A ``HealpolyWarning`` counts the rows without coordinates.

    Examples
    --------
    >>> import pandas as pd
    >>> quakes = pd.DataFrame({"lon": [142.4, 142.5], "lat": [38.3, 38.2], "mag": [9.1, None]})
    >>> bin_points(quakes, 5, agg={"mag": ["count", "max"]})[["count", "mag_count", "mag_max"]]
       count  mag_count  mag_max
    0      2          1      9.1
    """
    keys, request = as_names(by), SizeRequest(level, area_km2, grid, latitude, size_of(like))
    checked = functools.partial(Plan.checked, every=every, wide=wide, time_format=time_format)
    if is_file_like(table):
        names = [str(column_name(key)) for key in keys]
        plan = checked(Grid(), 0, agg, names, weights=column_name(weights), time=column_name(time))
        return _binned_file(table, request, plan, Place(column_name(lon), column_name(lat), crs)).frame(
            geometry
        )
    given = {"lon": lon, "lat": lat, "weights": weights, "time": time}
    given.update({f"by[{place}]": key for place, key in enumerate(keys)})
    stream = None
    if is_lazy_polars(table):
        from .on_polars import Stream

        stream = Stream.of(cast("polars.LazyFrame", table), given)
        table = stream.outline()
    elif not is_dask(table):
        table = as_table(table)
    table, (lon, lat, weights_name, time_name, *stored) = with_values(table, given)
    names, place = _category_names(keys, agg or ()), Place(lon, lat, crs)
    size = size_for_table(table, place, request, stream.sample if stream else None)
    plan = checked(*size, agg, names, weights=weights_name, time=time_name)
    binner = TableBinner(plan, place, dict(zip(names, stored)))
    if is_dask(table):
        from .on_dask import bin_partitions

        return bin_partitions(table, binner, geometry)
    if stream:
        stream.add_to(binner)
    else:
        binner.add(table)
    return binner.frame(geometry)


def _binned_file(source: FileLike, request: SizeRequest, plan: Plan, place: Place) -> TableBinner:
    from .jobs.binning_runs import bin_point_files, is_read_twice

    stated = {"lon": place.lon, "lat": place.lat, "crs": crs_text(place.crs), "time_format": plan.time_format}
    input = open_scan(source, is_read_twice(request, plan), for_points=True, of_cells=True, **stated)
    with input, all_work_of_process(input.rough_row_count()):
        binned = bin_point_files(input, request, plan)
    warn_of_rows(binned.counts)
    return binned.settled()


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

    Quantiles, nunique and mode are exact too, so they keep each distinct value of each cell. A binner
    can be pickled; one is not to be shared between threads.

    Parameters
    ----------
    level, grid, like
        The cells' level and grid; or a table or file of cells, whose own to take.
    agg
        Statistics by column, as in ``{"mag": ["mean", "max"]}``.
    by, weights
        The names of the columns that split each cell, and of one that says how many rows each row counts as.
    lon, lat, crs
        The names of the coordinates' columns and their CRS, where they are not the usual ones in degrees.
    every, time, time_format
        The period that splits each cell, from "hour" to "year"; the column of times; and how those are
        written.
    wide
        A column for each category or period, in place of a row.

    Examples
    --------
    >>> first, second = Binner(level=3), Binner(level=3)
    >>> _ = first.add({"lon": [4.35], "lat": [50.85]}), second.add({"lon": [4.4], "lat": [51.2]})
    >>> first.merge(second).result()["count"].tolist()
    [2]
    """

    def __init__(
        self,
        level: Level | None = None,
        grid: GridLike = None,
        agg: Agg = None,
        by: Names = None,
        lon: str | None = None,
        lat: str | None = None,
        crs: CrsLike | None = None,
        *,
        weights: str | None = None,
        every: str | None = None,
        time: str | None = None,
        wide: bool = False,
        time_format: str | None = None,
        like: CellsLike | None = None,
    ) -> None:
        level, grid = level_and_grid(level, grid, like)
        if any(map(holds_values, [lon, lat, weights, time, *as_names(by)])):
            raise HealpolyError("a Binner takes the names of columns, since each batch brings its own values")
        periods = {"every": every, "time": time, "time_format": time_format}
        plan = Plan.checked(as_grid(grid), level, agg, by, weights=weights, wide=wide, **periods)
        self._binner = TableBinner(plan, Place(lon, lat, crs))

    @property
    def rows_without_coordinates(self) -> int:
        """How many rows so far went into no cell."""
        return self._binner.accumulator.rows_without_cell

    def add(self, table: TableOrLazy | FileLike) -> Binner:
        """Take in more points.

        Parameters
        ----------
        table
            A pandas, geopandas, Arrow or Polars table, a LazyFrame, a stream of Arrow batches, a path or a
            ``scan``.

        Returns
        -------
        Binner
            This one, so that calls can be chained.
        """
        if is_file_like(table):
            plan = self._binner.plan
            self._binner.absorb(
                _binned_file(table, SizeRequest(plan.level, grid=plan.grid), plan, self._binner.place)
            )
            return self
        if is_lazy_polars(table):
            from .on_polars import Stream

            Stream.of(cast("polars.LazyFrame", table), {}).add_to(self._binner)
            return self
        for batch in table if isinstance(table, pa.RecordBatchReader) else [table]:
            self._binner.add(batch, keeps_memory=False)
        return self

    def merge(self, other: Binner) -> Binner:
        """Take in the rows of another binner.

        Parameters
        ----------
        other
            One that was made with the same arguments. It stays as it is.

        Returns
        -------
        Binner
            This one.
        """
        if not isinstance(other, Binner) or other._binner.plan != self._binner.plan:
            raise HealpolyError(
                "binners merge only with the same grid, level, agg and by, and weights, every, time, "
                "time_format and wide"
            )
        self._binner.absorb(other._binner)
        return self

    def result(self, geometry: bool = True) -> pd.DataFrame:
        """Give the table for all rows so far. More may be added afterwards.

        Parameters
        ----------
        geometry
            False gives a plain DataFrame.

        Returns
        -------
        GeoDataFrame
            What ``bin_points`` gives for those rows.
        """
        return self._binner.frame(geometry)

    def __getstate__(self) -> State:
        return state_of(self._binner)

    def __setstate__(self, state: State) -> None:
        self._binner = binner_of(state)


Binner.__module__ = "healpoly"
