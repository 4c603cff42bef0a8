"""Bin points that come in batches of arrays."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

import numpy as np

from ..engine.checks import FARTHEST_LONGITUDE, SWAPPED_AXES
from ..errors import HealpolyError
from ..hints import Hint
from ..index.regions.views import refuse_above
from ..report import Report
from ..sizing.automatic import PointSample, Size
from ..statistics.accumulator import Accumulator
from ..statistics.binning import binned_columns, with_empty_cells
from ..statistics.columns import Column, Labels
from ..statistics.definitions import OF_POINTS
from ..statistics.plan import WEIGHTS, Plan
from ..statistics.table import CellColumns
from ..statistics.text_amounts import TextAmounts
from ..statistics.wide import widened
from ..statistics.zeros import Zeros
from ..values.findings import Findings
from .features import NO_GEOMETRY


class PointBinning:
    """Let it ``see`` every batch, ``start`` it at a size, ``add`` every batch, and take the ``result``.

    Seeing and adding may go hand in hand, unless the size depends on the ``sample``.
    """

    STATISTICS = OF_POINTS

    def __init__(self, plan: Plan, report: Report) -> None:
        """Of the plan's grid, only the ellipsoid matters until the start."""
        self.plan = plan
        self.sample = PointSample()
        self._report = report
        self._zeros = Zeros()
        self._accumulator = Accumulator(plan)
        self._findings = Findings()
        statistics = {name: plan.statistics_of(name) for name in plan.input_names()}
        self._amounts = TextAmounts(statistics, self._findings, {WEIGHTS: plan.weights or ""})

    def see(self, xy: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> None:
        """Note where some points lie: ``xy`` as they are stored, in two rows, and the same in degrees."""
        self.sample.add(lon, lat)
        self._zeros.note(xy[0], xy[1], lon, lat)

    def start(self, size: Size) -> None:
        self.plan = self.plan._replace(grid=size.grid, level=size.level)
        self._accumulator = Accumulator(self.plan)

    def add(self, lon: np.ndarray, lat: np.ndarray, values: Mapping[str, Column]) -> None:
        """Take in some points. ``values`` has a column for each of the plan's ``input_names``."""
        columns = {name: self._amounts.read(name, column) for name, column in values.items()}
        if isinstance(weights := columns.get(WEIGHTS), Labels):  # of a field of text
            if (numbers := weights.numbers()) is None:
                raise HealpolyError(
                    f"the weights, {Hint.COLUMN} {self.plan.weights!r}, are no numbers: choose a numeric one"
                )
            columns[WEIGHTS] = numbers
        self._accumulator.add(self.plan.grid.cell(lon, lat, self.plan.level), columns)

    def result(
        self,
        most_cells: int,
        spelled: Callable[[str, np.ndarray], list[str]],
        also_empty: np.ndarray | None = None,
    ) -> CellColumns:
        """Give the table. The cells of ``also_empty`` have a row even without a point.

        ``spelled`` gives a column's values as text, for the names of shares and of a wide table's columns.
        """
        self._report.zeros(self._zeros, str(Hint.SKIP_ZEROS))
        self._report.lost(self._accumulator.rows_without_cell, "feature", f"{NO_GEOMETRY} went into no cell")
        self._report.lost(self._accumulator.rows_without_weight, "feature", "without a weight counted as 0")
        summary = self._accumulator.summary()
        refuse_above(len(summary.sizes), most_cells)
        table = binned_columns(self.plan, summary, spelled, self._findings)
        if self.plan.wide:
            table = widened(table, spelled)
        return table if also_empty is None else with_empty_cells(table, also_empty)


def refuse_off_globe(xy: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> None:
    """Refuse a point that has coordinates, but no place in degrees."""
    is_on_globe = (np.abs(lat) <= 90) & (np.abs(lon) <= FARTHEST_LONGITUDE)
    is_off = ~is_on_globe & ~np.isnan(xy).any(axis=0)
    if is_off.any():
        x, y = xy[:, is_off.argmax()]
        raise HealpolyError(f"the point ({x:.12g}, {y:.12g}) is off the globe. {SWAPPED_AXES}")
