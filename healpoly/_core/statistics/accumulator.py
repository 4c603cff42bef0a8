"""Rows in batches of any size, to one summary."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import HealpolyError
from ..hints import Hint
from ..index.cells.hierarchy import layout_of
from . import binning, columns
from .binning import Summary
from .columns import Column, Numbers
from .dense_totals import DenseTotals
from .plan import WEIGHTS, Plan

_LEAST_ROWS_AT_ONCE = 1 << 19


class Accumulator:
    """Takes rows in batches of any size. Its memory follows the result and not the rows."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.rows_without_cell = self.rows_without_weight = 0
        self._summaries: list[Summary] = []
        self._waiting: list[tuple[np.ndarray, Mapping[str, Column]]] = []
        self._waiting_rows = 0
        self._dense = DenseTotals(plan)

    def add(self, cells: np.ndarray, values: Mapping[str, Column]) -> None:
        """``cells`` are of the plan's level, or 0, and are used up."""
        if self.plan.weights is not None:
            values = {**values, WEIGHTS: self._usable_weights(values[WEIGHTS])}
        if not cells.all():
            rows = np.flatnonzero(cells)
            self.rows_without_cell += len(cells) - len(rows)
            cells, values = (
                cells[rows],
                {name: columns.take_rows(column, rows) for name, column in values.items()},
            )
        cells >>= layout_of(self.plan.grid).marker(self.plan.level).bit_length()
        if self._dense.add(cells, values):
            return
        self._waiting.append((cells, values))
        self._waiting_rows += len(cells)
        # Waiting for several times the result's size makes the merging a small part of the work.
        held = self._summaries[0].size() if self._summaries else 0
        if self._waiting_rows >= max(_LEAST_ROWS_AT_ONCE, min(4 * held, held + (1 << 22))):
            self.summary()

    def absorb(self, other: Accumulator) -> None:
        self.rows_without_cell += other.rows_without_cell
        self.rows_without_weight += other.rows_without_weight
        self.take_summary(other.summary())

    def take_summary(self, summary: Summary) -> None:
        self._summaries.append(summary)
        if sum(each.size() for each in self._summaries) > 2 * self._summaries[0].size():
            self.summary()

    def replace_summary(self, summary: Summary) -> None:
        """Hold this in place of what ``summary`` has just given."""
        self._summaries = [summary]

    def summary(self) -> Summary:
        if (totals := self._dense.take()) is not None:
            self._summaries.append(totals)
        if not self._waiting and not self._summaries:
            nothing = {name: Numbers(np.empty(0)) for name in self.plan.input_names()}
            return binning.summarise(self.plan, np.empty(0, np.int64), nothing)
        parts = self._summaries
        if self._waiting:
            cells, batches = zip(*self._waiting)
            values = {
                name: columns.join_columns([batch[name] for batch in batches])
                for name in self.plan.input_names()
            }
            parts = [
                *parts,
                binning.summarise(self.plan, cells[0] if len(cells) == 1 else np.concatenate(cells), values),
            ]
        self._summaries = [binning.merge(self.plan, parts)] if len(parts) > 1 else parts
        self._waiting, self._waiting_rows = [], 0
        return self._summaries[0]

    def _usable_weights(self, column: Column) -> Numbers:
        """A missing one is 0, and is counted."""
        numbers = column if isinstance(column, Numbers) else column.numbers()
        if numbers is None:
            raise HealpolyError(
                f"the weights, {Hint.COLUMN} {self.plan.weights!r}, are not numbers: convert them"
            )
        weights, present = numbers.values, numbers.present()
        if present is not None:
            self.rows_without_weight += int(np.count_nonzero(~present))
            weights = np.where(present, weights, 0)
        if (bad := (weights < 0) | np.isinf(weights)).any():
            raise HealpolyError(
                f"a weight in {Hint.COLUMN} {self.plan.weights!r} is {weights[bad.argmax()]}: "
                "give finite numbers from 0 up"
            )
        return Numbers(weights)
