"""Spread values by cell and category: what to compute, partial results, and the columns that they give."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._cells.hierarchy import nested_to_ids
from .._cells.rhombic_grid import RhombicGrid
from .._engine.checks import one_of, refuse_too_many
from .._engine.grouping import Groups
from .._errors import HealpolyError
from .._statistics.columns import Column, Labels, Numbers, join_labels
from .._statistics.plan import Agg, as_names
from .spreads import SPREAD_STATISTICS, Spread, grouped_spread, spread_columns, spread_of

AREA, LENGTH = "area_km2", "length_km"
WHICH_STATISTIC = "sum for counts such as people, mean for measurements such as heights, mode for classes"


class SpreadPlan(NamedTuple):
    grid: RhombicGrid
    level: int
    agg: dict[str, tuple[str, ...]]
    by: tuple[str, ...] = ()


def checked_spread_agg(agg: Agg) -> dict[str, tuple[str, ...]]:
    if not isinstance(agg or {}, Mapping):
        raise HealpolyError(f'agg is {agg!r}: give statistics by column, as in {{"population": "sum"}}')
    return {
        name: tuple(
            dict.fromkeys(
                one_of(each, f"a statistic of {name!r}", SPREAD_STATISTICS) for each in as_names(asked)
            )
        )
        for name, asked in (agg or {}).items()
    }


class SpreadSummary(NamedTuple):
    """Once merged, a row for each cell and category, ascending."""

    nested: np.ndarray
    categories: list[Labels]
    extent: np.ndarray  # where any column has data
    spreads: dict[str, Spread]
    sources: np.ndarray | None = None  # how many reach into the cell


def merged(plan: SpreadPlan, parts: Sequence[SpreadSummary]) -> SpreadSummary:
    """Rows of the same cell and category become one, also within a part."""
    labels = [join_labels(each) for each in zip(*(part.categories for part in parts))]
    nested = np.concatenate([part.nested for part in parts])
    groups, categories = grouped_with_categories(nested, plan.grid.num_cells(plan.level), labels)
    counts = [part.sources for part in parts if part.sources is not None]
    return SpreadSummary(
        groups.keys[0],
        categories,
        groups.total(np.concatenate([part.extent for part in parts])),
        {name: grouped_spread([part.spreads[name] for part in parts], groups) for name in plan.agg},
        groups.total(np.concatenate(counts)) if counts else None,
    )


def grouped_with_categories(
    keys: np.ndarray, bound: int, categories: Sequence[Labels]
) -> tuple[Groups, list[Labels]]:
    bounds = [len(each.labels) + 1 for each in categories]
    groups = Groups(
        [keys, *(each.codes % bound for each, bound in zip(categories, bounds))], [bound, *bounds]
    )
    found = zip(groups.keys[1:], categories)
    return groups, [Labels(np.where(key == len(each.labels), -1, key), each.labels) for key, each in found]


class SpreadSummaries:
    """Collects partial results, and merges them once they could hold many a cell twice."""

    def __init__(self, plan: SpreadPlan) -> None:
        self._plan, self._parts, self._rows, self._merged_rows = plan, [_nothing(plan)], 0, 0

    def add(self, summary: SpreadSummary) -> None:
        """``summary`` has each cell and category once."""
        self._parts = [*self._parts, summary] if self._rows else [summary]
        self._rows += len(summary.nested)
        if self._rows > 2 * self._merged_rows + (1 << 20):
            self.total()

    def total(self) -> SpreadSummary:
        if len(self._parts) > 1 or (
            self._rows > self._merged_rows and (np.diff(self._parts[0].nested) < 0).any()
        ):
            self._parts = [merged(self._plan, self._parts)]
        self._rows = self._merged_rows = len(self._parts[0].nested)
        refuse_too_many(self._rows)
        return self._parts[0]


def _nothing(plan: SpreadPlan) -> SpreadSummary:
    whole, real = np.empty(0, np.int64), np.empty(0)
    spreads = {
        name: spread_of(name, wanted, Numbers(real), whole, real, real) for name, wanted in plan.agg.items()
    }
    return SpreadSummary(whole, [Labels(whole, real) for _ in plan.by], real, spreads)


class SpreadResult(NamedTuple):
    columns: dict[str, Column]
    record: dict[str, object]
    origins: dict[str, str]  # for each column that holds an input column's own values, that column


def spread_result(plan: SpreadPlan, summary: SpreadSummary, unit: str, counted: bool = False) -> SpreadResult:
    """``unit`` is AREA or LENGTH."""
    found: list[tuple[str, Column]] = [
        ("cell", Numbers(nested_to_ids(plan.grid, summary.nested, plan.level)))
    ]
    found += zip(plan.by, summary.categories)
    if counted:
        found.append(("count", Numbers(summary.nested[:0] if summary.sources is None else summary.sources)))
    found.append((unit, Numbers(summary.extent)))
    for name, wanted in plan.agg.items():
        spread = summary.spreads[name]
        if (np.abs(spread.extent - summary.extent) > 1e-12 * summary.extent).any():
            found.append((f"{name}_{unit}", Numbers(spread.extent)))
        for statistic in wanted:
            found += spread_columns(name, statistic, spread).items()
    names = [name for name, _ in found]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise HealpolyError(f"the result would have two columns named {twice!r}: rename the input's column")
    record = {"grid": str(plan.grid), "level": plan.level, "by": list(plan.by)}
    origins = {**{name: name for name in plan.by}, **{f"{name}_mode": name for name in plan.agg}}
    return SpreadResult(dict(found), record, origins)
