"""Counts and sums with a slot for every cell: the commonest binning, in one pass and no merging."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..engine.ops import read_only
from ..engine.when_to_compile import Compilation
from .binning import Summary
from .columns import Column, Numbers, stored
from .partials import Partial
from .plan import Plan

_STATISTICS = {"count", "sum", "mean"}
_MOST_VALUES = 1 << 24
_ADDS_IN_PLACE_QUICKLY = np.lib.NumpyVersion(np.__version__) >= "1.25.0"


def _add_rows(nested: np.ndarray, columns: tuple[np.ndarray, ...], table: np.ndarray) -> None:
    """A cell's numbers lie side by side, so a row costs one miss of the cache."""
    for row in range(len(nested)):
        slot = np.uint64(nested[row])
        table[slot, 0] += 1
        for column in range(table.shape[1] // 2):
            value = columns[column][row]
            if value == value:
                table[slot, 2 * column + 1] += value
            else:
                table[slot, 2 * column + 2] += 1


def _add_columns(nested: np.ndarray, columns: tuple[np.ndarray, ...], table: np.ndarray) -> None:
    """Do the work of ``_add_rows`` on NumPy."""
    np.add.at(table[:, 0], nested, 1.0)
    for values, totals, missing in zip(columns, table.T[1::2], table.T[2::2]):
        if (is_missing := np.isnan(values)).any():
            np.add.at(missing, nested[is_missing], 1.0)
            values = np.where(is_missing, 0.0, values)
        with np.errstate(all="ignore"):
            np.add.at(totals, nested, values)


_ADD_ROWS = Compilation(lambda compiler: compiler.Routine(_add_rows))


class DenseTotals:
    """Holds for each cell its rows, and for each column its total and its missing values."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._offered = plan, 0
        self._shape = plan.grid.num_cells(plan.level), 1 + 2 * len(plan.agg)
        self._suits = not plan.by and plan.weights is None and self._shape[0] * self._shape[1] <= _MOST_VALUES
        self._suits &= all(
            statistics and _STATISTICS.issuperset(statistics) for statistics in plan.agg.values()
        )
        self._table: np.ndarray | None = None

    def add(self, nested: np.ndarray, values: Mapping[str, Column]) -> bool:
        """Tell whether the rows were taken. Integers are not, since their sums must be exact."""
        self._offered += len(nested)
        columns = [values[name] for name in self._plan.agg]
        if not self._suits or 2 * self._offered < self._shape[0]:
            return False
        if not all(isinstance(each, Numbers) and each.values.dtype == np.float64 for each in columns):
            return False
        routine = _ADD_ROWS.for_work(len(nested))
        if not routine and not _ADDS_IN_PLACE_QUICKLY:
            return False
        arrays = [np.ascontiguousarray(stored(each)) for each in columns] or [np.empty(0)]
        self._table = np.zeros(self._shape) if self._table is None else self._table
        (routine or _add_columns)(nested, tuple(map(read_only, arrays)), self._table)
        return True

    def take(self) -> Summary | None:
        """Give what was added, and start afresh."""
        table, self._table, self._offered = self._table, None, 0
        return None if table is None else summary_of_totals(self._plan, table)


def summary_of_totals(plan: Plan, table: np.ndarray) -> Summary:
    nested = np.flatnonzero(table[:, 0])
    sizes, partials = table[nested, 0].astype(np.int64), {}
    for name, totals, missing in zip(plan.agg, table.T[1::2], table.T[2::2]):
        moments = {"count": sizes - missing[nested].astype(np.int64)}
        if plan.agg[name] != ("count",):
            moments["total"] = totals[nested]
        partials[name] = Partial(moments, None)
    return Summary(nested, [], sizes, partials)
