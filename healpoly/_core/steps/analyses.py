"""From a table of cells to another, or to zones."""

from __future__ import annotations

import functools
import sys
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..analyses.cell_rows import Analysed
from ..analyses.combining import Pairs, combined, prefix_of, with_derived
from ..analyses.hotspots import hotspot_columns
from ..analyses.rollup import level_above, roll_up
from ..analyses.smoothing import Chosen, smooth_columns
from ..analyses.study_area import OCCUPIED, Within
from ..index.grid import as_rhombic_grid
from ..index.regions.cover import cover_union
from ..index.regions.views import refuse_above
from ..overlaps.transfer import COVERED, OF_ZONES, CellValues, ZoneRows, zone_rows
from ..report import Report
from ..sizing.automatic import Size
from ..sizing.request import SizeRequest
from ..statistics.columns import stored, take_or_missing
from ..statistics.plan import Agg
from ..statistics.table import CellColumns
from .features import Outlines


class Analysis(NamedTuple):
    """The result of smoothing or of a test."""

    table: CellColumns
    carried: Sequence[str]  # the columns that were not computed, and hold the input's values


class Analyses:
    """The steps that go on from cells. None gives more than ``most_cells`` rows."""

    def __init__(self, report: Report, most_cells: int = sys.maxsize) -> None:
        self._report = report
        self._most_cells = most_cells

    def rollup(self, table: CellColumns, size: SizeRequest) -> CellColumns:
        """Without a size, go one level up. An area takes the nearest level."""
        if size.is_automatic:
            size = size._replace(level=level_above(table))
        _, level = size.resolved(None, table.grid, of_cells=True)
        return roll_up(table, level, self._report.doubt)

    def combine(self, tables: Mapping[str, CellColumns], size: SizeRequest) -> CellColumns:
        """Without a size, take the coarsest of the tables' levels. ``name_in_result`` tells the new names."""
        grid = next(iter(tables.values())).grid
        level = None if size.is_automatic else size.resolved(None, grid, of_cells=True).level
        result = combined(tables, level, self._report.doubt)
        refuse_above(len(result.cells), self._most_cells)
        return result

    @staticmethod
    def name_in_result(table: str, column: str) -> str:
        """Give the name that ``combine`` gives to a column of the table of that name."""
        return prefix_of(table) + column

    def derive(self, table: CellColumns, rates: Pairs = None, differences: Pairs = None) -> CellColumns:
        """Add rates and differences of the table's columns."""
        return with_derived(table, rates, differences)

    def smooth(self, table: CellColumns, radius: float, columns: Chosen) -> Analysis:
        return self._finished(table, smooth_columns(table, radius, columns, self._report.doubt))

    def hotspots(
        self, table: CellColumns, radius: float, column: str, within: Outlines | None, only_occupied: bool
    ) -> Analysis:
        """The study area lies ``within`` polygons; or else it is the occupied cells, or their box."""
        area: Within = OCCUPIED if only_occupied else None
        if within is not None:
            size = Size.of_cells(table.grid, table.cells)
            area = functools.partial(cover_union, as_rhombic_grid(size.grid), within.in_degrees(size))
        return self._finished(table, hotspot_columns(table, radius, column, area, self._report.doubt))

    def _finished(self, table: CellColumns, result: Analysed) -> Analysis:
        """Put the columns that were not computed beside the result's new rows."""
        refuse_above(len(result.rows.own_row), self._most_cells)
        columns, carried = {}, []
        for name in result.names(list(table.columns)):
            if name in result.rows.columns:
                columns[name] = result.rows.columns[name]
            else:
                columns[name] = take_or_missing(table.columns[name], result.rows_for(name))
                carried.append(name)
        record = {**result.record, "level": Size.of_cells(table.grid, table.cells).level}
        return Analysis(CellColumns.of(table.grid, columns, record), carried)


class ZoneValues:
    """The values of cells, to be carried into zones by their true overlaps."""

    STATISTICS = OF_ZONES
    COVERED = COVERED  # the column with each zone's area that lies in the cells

    def __init__(self, table: CellColumns, agg: Agg, report: Report) -> None:
        self._values = CellValues(as_rhombic_grid(table.grid), table, agg, report.doubt)
        self._report = report

    def name_in_result(self, column: str, statistic: str) -> str:
        return self._values.result_name(column, statistic)

    def in_zones(self, zones: Outlines, keep_totals: bool) -> ZoneRows:
        """Give the zone of each row, and the new columns."""
        rows = zone_rows(self._values, zones.features(), keep_totals)
        self._report.zones_without_cells(stored(rows.columns[COVERED]))
        return rows
