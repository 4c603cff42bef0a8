"""Tables in, one binned table out: what ``Binner``, Dask's tasks and the jobs all hold."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError
from .._core.index.cells.hierarchy import valid_ids
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.index.geometry.crs import CrsLike
from .._core.index.grid import Grid, as_grid
from .._core.report import Report
from .._core.statistics.accumulator import Accumulator
from .._core.statistics.binning import Summary
from .._core.statistics.plan import Plan
from .._core.statistics.zeros import Zeros
from .._core.times.dates import AmbiguousDatesError, DateOrder
from .arrow import Table, array_of, is_text
from .column_types import ColumnTypes
from .frames import result_frame
from .grid_choice import full_record
from .kinds import TableLike, as_table, is_dask, names_of, with_index_as_columns
from .locator import Locator
from .names import NoCoordinatesError, find_column
from .periods import find_time_column, is_written_time, periods_of

if TYPE_CHECKING:
    import pandas as pd


class Place(NamedTuple):
    """Where a table's rows are, as the caller says it."""

    lon: str | None = None
    lat: str | None = None
    crs: CrsLike | None = None


class TableBinner:
    def __init__(
        self, plan: Plan, place: Place | None = None, sources: Mapping[str, str] | None = None
    ) -> None:
        """``sources`` has the input's column for each of the plan's that goes by another name."""
        self.plan, self.place, self.sources = plan, place or Place(), dict(sources or {})
        self.accumulator, self.types = Accumulator(plan), ColumnTypes(plan)
        self.date_order, self.zeros = DateOrder(), Zeros()
        # Batches whose dates fit both readings wait here, until another shows which is meant.
        self._undecided: list[tuple[np.ndarray, Mapping[str, pa.Array]]] = []

    def empty_copy(self) -> TableBinner:
        """Give one without rows, which knows what this one has learnt of the dates."""
        twin = TableBinner(self.plan, self.place, self.sources)
        twin.date_order.absorb(self.date_order)
        return twin

    def add(self, table: TableLike, keeps_memory: bool = True) -> None:
        table, plan = as_table(table), self.plan
        self.find_time(table)
        sources = {name: self.source_of(name) for name in plan.input_names()}
        rows = with_index_as_columns(table, [*sources.values(), self.place.lon, self.place.lat])
        if holds_only_ids(rows, self.place):
            cells = cells_at_level(plan, ids_of(rows, plan.grid))
        else:
            places = Locator.of(rows, plan.grid, *self.place).good_places(rows)
            self.zeros.note(places.x, places.y, places.lon, places.lat)
            cells = plan.grid.cell(places.lon, places.lat, plan.level)
        names = names_of(rows)
        arrays = {name: array_of(rows, find_column(names, source)) for name, source in sources.items()}
        self.add_arrays(cells, arrays, keeps_memory)

    def source_of(self, name: str) -> str:
        """Give the input's column behind one of the plan's ``input_names``."""
        return self.sources.get(name, self.plan.source_of(name))

    def find_time(self, table: Table) -> None:
        """Find the column of times once, so that all batches go by one column."""
        every = self.plan.every
        if every and self.plan.time is None and every not in self.sources:
            levels = [] if isinstance(table, pa.Table) else table.index.names
            self.sources[every] = find_time_column(
                with_index_as_columns(table, levels), self.plan.time_format
            )

    def add_arrays(
        self, cells: np.ndarray, arrays: Mapping[str, pa.Array], keeps_memory: bool = True
    ) -> None:
        """Rows may wait before they are grouped: unless the caller ``keeps_memory`` unchanged, copy them."""
        if every := self.plan.every:
            try:
                times = self._read_times(arrays[every], every)
            except AmbiguousDatesError:
                self._undecided.append(
                    (cells, {key: pa.concat_arrays([each]) for key, each in arrays.items()})
                )
                return
            arrays = {**arrays, every: periods_of(times, every, self._time_name())}
        values = self.types.columns(arrays)
        self.accumulator.add(cells, values if keeps_memory else copy.deepcopy(values))
        self._add_undecided()

    def _time_name(self) -> str:
        return self.plan.time or self.sources.get(self.plan.every or "", "")

    def _read_times(self, array: pa.Array, every: str) -> pa.Array:
        if not is_written_time(array.type):
            return array
        from .time_text import TextTimes

        reader = TextTimes(self._time_name(), self.plan.time_format)
        reader.order = self.date_order
        times, bad, cause = reader.moments(array, every)
        if bad.any():
            raise HealpolyError(f"{array[bad.argmax()].as_py()!r:.60} in column {reader.name!r} {cause}")
        return times

    def _add_undecided(self) -> None:
        if self._undecided and self.date_order.is_shown:
            batches, self._undecided = self._undecided, []
            for cells, arrays in batches:
                self.add_arrays(cells, arrays)

    def summary(self) -> Summary:
        """Give the totals of all rows, or refuse if the order of their dates is still in doubt."""
        self.date_order.is_month_first(f"column {self._time_name()!r}")
        return self.accumulator.summary()

    def absorb(self, other: TableBinner) -> None:
        self.types.absorb(other.types)
        self.accumulator.absorb(other.accumulator)
        self.date_order.absorb(other.date_order)
        self.zeros.absorb(other.zeros)
        self._undecided += other._undecided
        self._add_undecided()

    def report_rows(self, report: Report) -> None:
        """Say which of the rows so far are not in the result, or may not belong there."""
        report.lost(self.accumulator.rows_without_cell, "row", "without coordinates went into no cell")
        report.zeros(self.zeros, "drop them from the table")
        report.lost(self.accumulator.rows_without_weight, "row", "without a weight counted as 0")

    def table(self) -> pa.Table:
        """Give the result for the rows so far, with its record."""
        return self.types.table(self.summary())

    def frame(self, geometry: bool) -> pd.DataFrame:
        """Give the result where no run is under way to report to: from a ``Binner``, or in a Dask task."""
        report = Report()
        self.report_rows(report)
        report.warn()
        return result_frame(self.table(), geometry)


def holds_only_ids(table: Table | pa.Schema, place: Place) -> bool:
    """Tell whether the rows have a cell, and nothing else to place them by."""
    is_indexed = hasattr(table, "index") and not is_dask(table) and "cell" in table.index.names
    if not (is_indexed or "cell" in names_of(table)) or place.lon is not None or place.lat is not None:
        return False
    try:
        Locator.of(table.head(0) if is_dask(table) else table, Grid(), *place)
    except NoCoordinatesError:
        return True
    return False


def ids_of(table: Table, grid: SurfaceGrid) -> np.ndarray:
    """Give the column "cell", of ids or tokens."""
    table = with_index_as_columns(table, ["cell"])
    if (recorded := as_grid(full_record(table).get("grid", grid))) != grid:
        raise HealpolyError(
            f"the cells are recorded as on the grid {recorded}, not on {grid}: name that grid"
        )
    cells = array_of(table, "cell")
    if is_text(cells.type):
        with suppress(pa.ArrowInvalid):  # ids written out in full, which Arrow reads quickest
            cells = cells.cast(pa.int64())
    return valid_ids(grid, cells)


def cells_at_level(plan: Plan, cells: np.ndarray) -> np.ndarray:
    try:
        return plan.grid.parent(cells, plan.level)
    except HealpolyError:
        coarsest = plan.grid.level(cells[cells != 0]).min()
        raise HealpolyError(
            f"the table holds cells of level {coarsest}, which cannot be split into those of level "
            f"{plan.level}: take level {coarsest} or a coarser one"
        ) from None
