"""Tables in, one binned table out: what ``Binner``, Dask's tasks and the jobs all hold."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import pyarrow as pa

from .._core.errors import HealpolyError, errors_worded
from .._core.hints import Hint, Words
from .._core.index.cells.hierarchy import valid_ids
from .._core.index.cells.surface_grid import SurfaceGrid
from .._core.index.geometry.crs import CrsLike
from .._core.index.grid import Grid, as_grid
from .._core.report import Report
from .._core.statistics.accumulator import Accumulator
from .._core.statistics.binning import Summary
from .._core.statistics.plan import WEIGHTS, Plan, as_names
from .._core.statistics.zeros import Zeros
from .._core.times.dates import AmbiguousDatesError, DateOrder
from .._core.times.forms import PARTS
from .._core.times.time_choice import TimeColumns
from .._core.values.findings import Findings
from .._core.values.kinds import Holds
from .._core.values.reader import Notation
from .arrow import Table, array_of, is_text
from .column_types import ColumnTypes
from .frames import result_frame
from .grid_choice import full_record
from .kinds import TableLike, as_table, is_dask, names_of, with_index_as_columns
from .locator import Locator
from .names import NoCoordinatesError, find_column, find_columns
from .periods import find_time_column, is_written_time, period_array, times_of
from .values import has_own_order

if TYPE_CHECKING:
    import pandas as pd

    from .text_values import TextValues

# A table in memory has none of the reader's options.
OF_TABLES: Words = {
    Hint.NAME_MISSING: "replace {0!r} with None",
    Hint.NAME_DECIMAL: "convert the column to numbers",
    Hint.AS_TEXT: "make it an ordered category",
}


class Place(NamedTuple):
    """Where a table's rows are, as the caller says it."""

    lon: str | None = None
    lat: str | None = None
    crs: CrsLike | None = None


class TableBinner:
    def __init__(
        self, plan: Plan, place: Place | None = None, sources: Mapping[str, TimeColumns] | None = None
    ) -> None:
        """``sources`` has the input's column for each of the plan's that goes by another name."""
        self.plan, self.place, self.sources = plan, place or Place(), dict(sources or {})
        self.accumulator, self.types = Accumulator(plan), ColumnTypes(plan)
        self.date_order, self.zeros = DateOrder(), Zeros()
        self.findings = Findings()
        self.words = OF_TABLES  # for the errors that show only in the result
        self.first_texts: dict[str, pa.Array] = {}  # which settle what the columns of text hold
        self._readers: dict[str, TextValues] = {}
        # Batches whose dates fit both readings wait here, until another shows which is meant.
        self._undecided: list[tuple[np.ndarray, Mapping[str, pa.Array]]] = []

    def empty_copy(self) -> TableBinner:
        """Give one without rows, which knows what this one has learnt of the dates and the text."""
        twin = TableBinner(self.plan, self.place, self.sources)
        twin.date_order.absorb(self.date_order)
        twin.first_texts = self.first_texts
        return twin

    def add(self, table: TableLike, keeps_memory: bool = True) -> None:
        table, plan = as_table(table), self.plan
        self.find_time(table)
        rows = with_index_as_columns(table, [*self.named_columns(), self.place.lon, self.place.lat])
        if holds_only_ids(rows, self.place):
            cells = cells_at_level(plan, ids_of(rows, plan.grid))
        else:
            places = Locator.of(rows, plan.grid, *self.place).good_places(rows)
            self.zeros.note(places.x, places.y, places.lon, places.lat)
            cells = plan.grid.cell(places.lon, places.lat, plan.level)
        with errors_worded(OF_TABLES):
            arrays = {name: self._values(name, rows) for name in plan.input_names()}
        self.add_arrays(cells, arrays, keeps_memory)

    def source_of(self, name: str) -> TimeColumns:
        """Give the input's column behind one of the plan's ``input_names``. A time may have several."""
        return self.sources.get(name, self.plan.source_of(name))

    def named_columns(self) -> list[str]:
        """Give the input's columns that the plan needs, as the user named them."""
        return [part for name in self.plan.input_names() for part in as_names(self.source_of(name))]

    @property
    def lacks_time(self) -> bool:
        """Whether the column of times has yet to be found."""
        return bool(self.plan.every) and self.plan.time is None and self.plan.period not in self.sources

    def find_time(self, table: Table) -> None:
        """Find the column of times once, so that all batches go by one column. It takes rows to tell."""
        if self.plan.period and self.lacks_time and len(table):
            levels = [] if isinstance(table, pa.Table) else table.index.names
            rows = with_index_as_columns(table, levels)
            self.sources[self.plan.period] = find_time_column(rows, self.plan.time_format)

    def _values(self, name: str, rows: Table) -> pa.Array:
        """Give one of the plan's columns. Text is read where its statistics go by what it means."""
        if name == self.plan.period:
            if self.lacks_time:
                return pa.nulls(0)
            stored = find_columns(names_of(rows), self.source_of(name))
            if len(stored) > 1:
                self.sources[name] = tuple(stored)
            return times_of(rows, stored)
        array = array_of(rows, find_column(names_of(rows), cast(str, self.source_of(name))))
        if not self.reads_text(name, array):
            return array
        reader = self._reader(name)
        values, bad, cause = reader.read(array)
        if bad is None or not bad.any():
            return values
        if reader.reader.holds is Holds.WORDS:  # the statistics say best what words lack
            return array
        raise HealpolyError(f"{array[bad.argmax()].as_py()!r:.60} in column {reader.reader.name!r} {cause}")

    def reads_text(self, name: str, array: pa.Array) -> bool:
        """Tell whether one of the plan's columns is text with statistics, which go by what that means."""
        is_plain_text = is_text(getattr(array.type, "value_type", array.type)) and not has_own_order(array)
        return is_plain_text and bool(self.plan.statistics_of(name))

    def _reader(self, name: str) -> TextValues:
        from .text_values import Origin, TextValues  # slow to import

        if name not in self._readers:
            origin = Origin(self.findings, Notation(time_format=self.plan.time_format))
            subject = self.plan.weights if name == WEIGHTS else name
            self._readers[name] = TextValues(cast(str, subject), self.plan.statistics_of(name), origin)
            if name in self.first_texts:
                self._readers[name].settle(self.first_texts[name])
        return self._readers[name]

    def add_arrays(
        self, cells: np.ndarray, arrays: Mapping[str, pa.Array], keeps_memory: bool = True
    ) -> None:
        """Rows may wait before they are grouped: unless the caller ``keeps_memory`` unchanged, copy them."""
        every, period = self.plan.every, self.plan.period
        if every and period:
            try:
                times = self._read_times(arrays[period], every)
            except AmbiguousDatesError:
                self._undecided.append(
                    (cells, {key: pa.concat_arrays([each]) for key, each in arrays.items()})
                )
                return
            arrays = {**arrays, period: period_array(times, every, self.time_name())}
        values = self.types.columns(arrays)
        self.accumulator.add(cells, values if keeps_memory else copy.deepcopy(values))
        self._add_undecided()

    def time_name(self) -> str:
        """Give the name of the column of times, or the names of its parts."""
        names = as_names(self.sources.get(self.plan.period or "", self.plan.time))
        return names[0] if len(names) == 1 else ", ".join(map(str, names))

    def _read_times(self, array: pa.Array, every: str) -> pa.Array:
        if not is_written_time(array.type):
            return array
        from .time_text import TextTimes

        has_parts = isinstance(self.source_of(self.plan.period or ""), tuple)
        reader = TextTimes(self.time_name(), PARTS if has_parts else self.plan.time_format, self.findings)
        reader.order = self.date_order
        times, bad, cause = reader.moments(array, every)
        if bad is not None and bad.any():
            raise HealpolyError(f"{array[bad.argmax()].as_py()!r:.60} in column {reader.name!r} {cause}")
        return times

    def _add_undecided(self) -> None:
        if self._undecided and self.date_order.is_shown:
            batches, self._undecided = self._undecided, []
            for cells, arrays in batches:
                self.add_arrays(cells, arrays)

    def summary(self) -> Summary:
        """Give the totals of all rows, or refuse if the order of their dates is still in doubt."""
        self.date_order.is_month_first(f"column {self.time_name()!r}")
        return self.accumulator.summary()

    def absorb(self, other: TableBinner) -> None:
        self.types.absorb(other.types)
        self.accumulator.absorb(other.accumulator)
        self.date_order.absorb(other.date_order)
        self.zeros.absorb(other.zeros)
        self.findings.absorb(other.findings)
        self._undecided += other._undecided
        self._add_undecided()

    def report_rows(self, report: Report) -> None:
        """Say which of the rows so far are not in the result, or may not belong there."""
        report.lost(self.accumulator.rows_without_cell, "row", "without coordinates went into no cell")
        report.zeros(self.zeros, "drop them from the table")
        report.lost(self.accumulator.rows_without_weight, "row", "without a weight counted as 0")
        report.values(self.findings)

    def table(self) -> pa.Table:
        """Give the result for the rows so far, with its record."""
        with errors_worded(self.words):
            return self.types.table(self.summary(), self.findings)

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
