"""The public ``Binner``, for points that come in batches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import pyarrow as pa

from ..._core.engine.when_to_compile import all_work_of_process
from ..._core.errors import HealpolyError, warn
from ..._core.index.cells.arrays import Level
from ..._core.index.geometry.crs import CrsLike
from ..._core.index.grid import GridLike
from ..._core.metadata.binned import warn_if_binned
from ..._core.metadata.records import Record
from ..._core.report import Report
from ..._core.sizing.request import SizeRequest
from ..._core.statistics.plan import Agg, Names, Plan, as_names
from ..._core.values.findings import Findings
from ..._io.read.scans import FileLike, is_file_like
from ..._tables.arguments import holds_values
from ..._tables.kinds import TableOrLazy, as_table, is_lazy_polars, names_of, record_of
from ..._tables.table_binner import Place, TableBinner
from ..shared.cells import CellsLike
from ..shared.sizes import WantedSize, stated_size
from ..shared.verb import verb
from .binner_state import State, binner_of, state_of
from .points import bin_point_files, open_points

if TYPE_CHECKING:
    import pandas as pd
    import polars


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
        time: str | Sequence[str] | None = None,
        wide: bool = False,
        time_format: str | None = None,
        like: CellsLike | None = None,
    ) -> None:
        grid, level = stated_size(WantedSize.of_level(level, grid, like).request())
        if any(map(holds_values, [lon, lat, weights, time, *as_names(by)])):
            raise HealpolyError("a Binner takes the names of columns, since each batch brings its own values")
        plan = Plan.checked(
            grid, level, agg, by, weights=weights, every=every, time=time, wide=wide, time_format=time_format
        )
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
            self._binner.absorb(verb(self._bin_file)(table).with_warnings())
            return self
        if is_lazy_polars(table):
            from .on_polars import Stream

            Stream.of(cast("polars.LazyFrame", table), {}).add_to(self._binner)
            return self
        for batch in table if isinstance(table, pa.RecordBatchReader) else [table]:
            rows = as_table(batch)
            self._warn_if_binned(names_of(rows), record_of(rows))
            self._binner.add(rows, keeps_memory=False)
        return self

    def _bin_file(self, source: FileLike, report: Report) -> TableBinner:
        """The rows without coordinates are reported with the result, as those of tables are."""
        plan = self._binner.plan
        size = SizeRequest(plan.level, grid=plan.grid)
        with open_points(source, size, plan, self._binner.place) as input:
            self._warn_if_binned(input.first.schema.names, input.record)
            with all_work_of_process(input.rough_row_count()):
                binned = bin_point_files(input, size, plan)
        binner = binned.settled()
        report.reading(binned.counts, input.options.filters)
        binner.findings = Findings(binner.findings.units, binner.findings.texts)  # the rest has been said
        by_spelling = tuple(dict.fromkeys([*plan.by_spelling, *binner.plan.by_spelling]))
        self._binner.plan = plan._replace(by_spelling=by_spelling)
        return binner

    def _warn_if_binned(self, names: Sequence[str], record: Record) -> None:
        if not self._binner.plan.agg and self._binner.plan.weights is None:
            warn_if_binned(names, record, warn)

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
