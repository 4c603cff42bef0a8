"""The rows of a table of cells by category, and the rows that an analysis adds to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..engine.grouping import sort_with_order, starts_of_runs
from ..errors import HealpolyError
from ..hints import Hint
from ..statistics.columns import Column, Numbers, grouped_by_category, stored
from ..statistics.meanings import Record
from ..statistics.table import CellColumns


def rows_by_category(table: CellColumns) -> list[np.ndarray]:
    """Give each category's rows, by ascending cell. The categories ascend too, with a missing one last."""
    table.require_cells()
    cells = table.cells
    rows = np.argsort(cells, kind="stable")
    parts = [rows]
    if table.by and len(cells):
        groups, _ = grouped_by_category([table.columns[name] for name in table.by], len(cells))
        order = sort_with_order(groups.of_each_row()[rows], len(groups.sizes))[1]
        parts = np.split(rows[order], np.cumsum(groups.sizes)[:-1])
    for part in parts:
        if not (is_new := starts_of_runs(cells[part])).all():
            raise HealpolyError(
                f"cell {table.grid.to_token(cells[part][is_new.argmin()])} has several rows: "
                f"keep those of one category{Hint.NAME_CATEGORY}, or combine them into one"
            )
    return parts


def rows_of_cells(cells: np.ndarray, known: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Give each of the ascending ``cells`` the row that it has among the ``known`` ones, or −1."""
    if np.array_equal(cells, known):
        return rows
    found = np.full(len(cells), -1, np.int64)
    if len(cells):
        places = np.minimum(np.searchsorted(cells, known), len(cells) - 1)
        held = cells[places] == known
        found[places[held]] = rows[held]
    return found


class NewRows(NamedTuple):
    """An analysis's result, which says where its rows came from, so that any other column can follow."""

    own_row: np.ndarray  # in the input; −1 for a cell that it lacked
    category_row: np.ndarray  # one of the input that has the same categories
    columns: dict[str, Column]  # "cell", and those that were computed

    @classmethod
    def of_category(cls, rows: np.ndarray, own_row: np.ndarray, columns: dict[str, np.ndarray]) -> NewRows:
        category_row = np.repeat(rows[:1], len(own_row))
        return cls(own_row, category_row, {name: Numbers(values) for name, values in columns.items()})

    @classmethod
    def joined(cls, parts: Sequence[NewRows]) -> NewRows:
        """Join the rows by ascending cell, and then in the order of the parts."""
        if len(parts) == 1:
            return parts[0]
        order = np.argsort(np.concatenate([stored(part.columns["cell"]) for part in parts]), kind="stable")

        def gathered(arrays: Sequence[np.ndarray]) -> np.ndarray:
            return np.concatenate(arrays)[order]

        return cls(
            gathered([part.own_row for part in parts]),
            gathered([part.category_row for part in parts]),
            {name: Numbers(gathered([stored(p.columns[name]) for p in parts])) for name in parts[0].columns},
        )


class Analysed(NamedTuple):
    """What smoothing or a test makes of a table. The record describes the columns that the result has."""

    rows: NewRows
    record: Record

    def names(self, given: Sequence[str]) -> list[str]:
        """Give the result's columns: the computed ones stand in the place of the ``given``, or after them."""
        kept = {"cell", *self.record["by"], *self.record["columns"]}
        return [name for name in dict.fromkeys([*given, *self.rows.columns]) if name in kept]

    def rows_for(self, name: str) -> np.ndarray:
        """Give the input's row for each new one, for a column that was not computed; −1 for none."""
        return self.rows.category_row if name in self.record["by"] else self.rows.own_row
