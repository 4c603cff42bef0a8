"""A table of cells as the analyses see it: what its columns mean, its categories, and rows added to it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._cells.surface_grid import SurfaceGrid
from .._engine.checks import first_bad
from .._engine.grouping import Groups, sort_with_order, starts_of_runs
from .._errors import HealpolyError
from .columns import Column, Labels, Numbers, stored, take_or_missing, take_rows
from .partials import ALL_STATISTICS

_AMOUNTS = ("density_km2", "area_km2", "length_km")
_SHARE = re.compile("(.+)_share_.+")


class Meaning(NamedTuple):
    """What a column's name says, as in mag_mean, or mag_mean_2020 in a wide table."""

    source: str  # "" for the count of rows
    statistic: str  # "" where the name does not say
    category: str = ""  # with its "_"

    @classmethod
    def of(cls, name: str) -> Meaning:
        if name.lower() in _AMOUNTS or name.endswith("_area_km2"):
            return cls(name, "sum")
        if share := _SHARE.fullmatch(name):
            return cls(share[1], "share")
        words = name.split("_")
        for place in range(len(words) - 1, -1, -1):
            statistic = words[place].lower()
            if statistic in ALL_STATISTICS and (place or statistic == "count"):
                source = "_".join(words[:place])
                return cls(source, statistic, name[len("_".join(words[: place + 1])) :])
        return cls(name, "")

    @property
    def is_total(self) -> bool:
        """It adds up over cells, and is 0 in an empty one."""
        return self.statistic in ("count", "sum")

    @property
    def is_measurement(self) -> bool:
        """It is unknown in an empty cell."""
        return self.statistic not in ("", "count", "sum", "nunique")


def category_names(names: Sequence[str], recorded: Sequence[str] | None) -> list[str]:
    """Those that a record lists; or without one, those that binning puts between cell and the amounts."""
    if recorded is not None:
        return [name for name in recorded if name in names]
    if "cell" in names and (amounts := [name for name in _AMOUNTS if name in names]):
        first = "count" if "count" in names else amounts[0]
        between = list(names[names.index("cell") + 1 : names.index(first)])
        if first != "density_km2":
            # After a merge, the statistics of one table lie before the amounts of the other.
            return list(itertools.takewhile(lambda name: not Meaning.of(name).statistic, between))
    return []


def rows_by_category(
    grid: SurfaceGrid, cells: np.ndarray, table: Mapping[str, Column], by: Sequence[str]
) -> list[np.ndarray]:
    """Each category's rows, by ascending cell. The categories ascend too, with a missing one last."""
    if not cells.all():
        raise HealpolyError(f"cell {first_bad(cells, cells == 0)} stands for no cell: drop that row")
    rows = np.argsort(cells, kind="stable")
    parts = [rows]
    if by and len(cells):
        keys = [table[name].labelled() for name in by]
        bounds = [len(key.labels) + 1 for key in keys]
        groups = Groups([key.codes % bound for key, bound in zip(keys, bounds)], bounds)
        order = sort_with_order(groups.of_each_row()[rows], len(groups.sizes))[1]
        parts = np.split(rows[order], np.cumsum(groups.sizes)[:-1])
    for part in parts:
        if not (is_new := starts_of_runs(cells[part])).all():
            raise HealpolyError(
                f"cell {grid.to_token(cells[part][is_new.argmin()])} has several rows: "
                "keep those of one category, or combine them into one"
            )
    return parts


def real_values(table: Mapping[str, Column], name: str) -> np.ndarray:
    """With NaN for the missing."""
    if name not in table:
        raise HealpolyError(f"there is no column {name!r}; the columns are {', '.join(map(repr, table))}")
    column = table[name]
    if isinstance(column, Labels):
        if (numbers := column.numbers()) is None:
            raise HealpolyError(f"column {name!r} must hold numbers")
        column = numbers
    values = column.values.astype(np.float64, copy=False)
    return values if column.missing is None else np.where(column.missing, np.nan, values)


def finite_values(table: Mapping[str, Column], name: str) -> np.ndarray:
    values = real_values(table, name)
    if (infinite := np.isinf(values)).any():
        raise HealpolyError(f"column {name!r} is {first_bad(values, infinite)}: drop that row")
    return values


def rows_of_cells(cells: np.ndarray, known: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each of the ascending ``cells``, the row that it has among the ``known`` ones, or −1."""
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
        """By ascending cell, and then in the order of the parts."""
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

    def table(self, given: Mapping[str, Column], by: Sequence[str]) -> dict[str, Column]:
        """The ``given`` columns, with the computed ones in their place or after them."""
        others = {
            name: take_rows(column, self.category_row)
            if name in by
            else take_or_missing(column, self.own_row)
            for name, column in given.items()
            if name not in self.columns
        }
        both = {**others, **self.columns}
        return {name: both[name] for name in dict.fromkeys([*given, *self.columns])}
