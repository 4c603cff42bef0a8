"""Count and summarise rows by cell and category, in batches whose results merge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable, NamedTuple

import numpy as np

from .._kernels.errors import HealpolyError
from . import columns, statistics
from .checks import one_of
from .columns import Column, Labels, Numbers
from .dense_totals import DenseTotals
from .grouping import Groups

_LEAST_ROWS_AT_ONCE = 1 << 19


class Plan(NamedTuple):
    """What to compute."""

    grid: Any
    level: int
    agg: dict[str, tuple[str, ...]]
    by: tuple[str, ...]

    @classmethod
    def checked(cls, grid: Any, level: int, agg: Any = None, by: Any = None) -> Plan:
        if not isinstance(agg or {}, Mapping):
            raise HealpolyError(
                f'agg is {agg!r}: give statistics by column, as in {{"mag": ["mean", "max"]}}'
            )
        wanted = {
            name: tuple(
                dict.fromkeys(
                    one_of(each, f"a statistic of {name!r}", statistics.STATISTICS) for each in _listed(asked)
                )
            )
            for name, asked in (agg or {}).items()
        }
        plan = cls(grid, grid._one_level(level), wanted, tuple(_listed(by)))
        names = plan.result_names()
        if twice := [name for name in names if names.count(name) > 1]:
            raise HealpolyError(
                f"the result would have two columns named {twice[0]!r}: rename the input's column"
            )
        return plan

    def result_names(self) -> list[str]:
        named = [f"{name}_{each}" for name, wanted in self.agg.items() for each in wanted]
        return ["cell", *self.by, "count", "density_km2", *named]

    def input_names(self) -> list[str]:
        return list(dict.fromkeys([*self.by, *self.agg]))


class Summary(NamedTuple):
    """A row for each occupied cell and category, ascending; a missing category comes last."""

    nested: np.ndarray
    categories: list[Labels]
    sizes: np.ndarray
    partials: dict[str, statistics.Partial]

    def size(self) -> int:
        return len(self.sizes) + sum(len(each.tally.sizes) for each in self.partials.values() if each.tally)


def summarise(plan: Plan, nested: np.ndarray, values: Mapping[str, Column]) -> Summary:
    groups, categories = _grouped(plan, nested, [values[name].labelled() for name in plan.by])
    partials = {
        name: statistics.summarise(name, wanted, values[name], groups) for name, wanted in plan.agg.items()
    }
    return Summary(groups.keys[0], categories, groups.sizes, partials)


def merge(plan: Plan, parts: Sequence[Summary]) -> Summary:
    """Rows of the same cell and category become one, also within a part."""
    keys = [columns.join_labels(each) for each in zip(*(part.categories for part in parts))]
    groups, categories = _grouped(plan, np.concatenate([part.nested for part in parts]), keys)
    partials = {
        name: statistics.merge(name, [part.partials[name] for part in parts], groups) for name in plan.agg
    }
    return Summary(
        groups.keys[0], categories, groups.total(np.concatenate([p.sizes for p in parts])), partials
    )


def rows_of(summary: Summary, start: int, stop: int) -> Summary:
    rows = slice(start, stop)
    partials = {name: statistics.rows_of(each, start, stop) for name, each in summary.partials.items()}
    return Summary(
        summary.nested[rows], [each.take(rows) for each in summary.categories], summary.sizes[rows], partials
    )


def relabelled(plan: Plan, summary: Summary, convert: Callable[[Labels], Labels]) -> Summary:
    """Change the labels of categories and tallies; those that become equal are merged."""
    return relabelled_by_column(plan, summary, lambda _, labels: convert(labels))


def relabelled_by_column(plan: Plan, summary: Summary, convert: Callable[[str, Labels], Labels]) -> Summary:
    partials = dict(summary.partials)
    for name, each in summary.partials.items():
        if each.tally:
            partials[name] = each._replace(tally=each.tally._replace(value=convert(name, each.tally.value)))
    categories = list(map(convert, plan.by, summary.categories))
    return merge(plan, [summary._replace(categories=categories, partials=partials)])


def finish(plan: Plan, summary: Summary) -> dict[str, Column]:
    """The result's columns, named as ``Plan.result_names``."""
    cells = plan.grid._from_nested(summary.nested, plan.level)
    density = summary.sizes / (plan.grid.area(plan.level) / 1e6)
    results = [
        statistics.finish(each, summary.partials[name])
        for name, wanted in plan.agg.items()
        for each in wanted
    ]
    values = [Numbers(cells), *summary.categories, Numbers(summary.sizes), Numbers(density), *results]
    return dict(zip(plan.result_names(), values))


def record_of(plan: Plan, summary: Summary) -> dict[str, Any]:
    """What a binned table's metadata says. ``rollup`` needs to know the columns that missed no value."""
    complete = [
        name
        for name, each in summary.partials.items()
        if np.array_equal(each.moments["count"], summary.sizes)
    ]
    return {"grid": str(plan.grid), "level": plan.level, "by": list(plan.by), "complete": complete}


def with_empty_cells(plan: Plan, result: dict[str, Column], cells: np.ndarray) -> dict[str, Column]:
    """Add a row for each of ``cells`` that has none, with counts and sums of 0."""
    cells = np.setdiff1d(cells, result["cell"][0])
    zero = ["count", "density_km2"]
    zero += [f"{name}_{each}" for name in plan.agg for each in ("count", "sum", "nunique")]
    order = np.argsort(np.concatenate([result["cell"][0], cells]), kind="stable")
    filled = {}
    for name, column in result.items():
        blank: Column = Numbers(cells if name == "cell" else np.zeros(len(cells), np.int64))
        if name != "cell" and name not in zero:
            blank = Numbers(blank[0], np.ones(len(cells), bool))
        filled[name] = columns.take(columns.join([column, blank]), order)
    return filled


class Accumulator:
    """Takes rows in batches of any size. Its memory follows the result and not the rows."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.rows_without_cell = 0
        self._summaries: list[Summary] = []
        self._waiting: list[tuple[np.ndarray, Mapping[str, Column]]] = []
        self._waiting_rows = 0
        self._dense = DenseTotals(plan)

    def add(self, cells: np.ndarray, values: Mapping[str, Column]) -> None:
        """``cells`` are of the plan's level, or 0, and are used up."""
        if not cells.all():
            rows = np.flatnonzero(cells)
            self.rows_without_cell += len(cells) - len(rows)
            cells, values = cells[rows], {name: columns.take(column, rows) for name, column in values.items()}
        cells >>= self.plan.grid._layout.marker(self.plan.level).bit_length()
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
        self.take_summary(other.summary())

    def take_summary(self, summary: Summary) -> None:
        self._summaries.append(summary)
        if sum(each.size() for each in self._summaries) > 2 * self._summaries[0].size():
            self.summary()

    def summary(self) -> Summary:
        if totals := self._dense.take():
            self._summaries.append(Summary(totals[0], [], totals[1], totals[2]))
        if not self._waiting and not self._summaries:
            nothing = {name: Numbers(np.empty(0)) for name in self.plan.input_names()}
            return summarise(self.plan, np.empty(0, np.int64), nothing)
        parts = self._summaries
        if self._waiting:
            cells, batches = zip(*self._waiting)
            values = {
                name: columns.join([batch[name] for batch in batches]) for name in self.plan.input_names()
            }
            parts = [*parts, summarise(self.plan, np.concatenate(cells) if cells[1:] else cells[0], values)]
        self._summaries = [merge(self.plan, parts)] if parts[1:] else parts
        self._waiting, self._waiting_rows = [], 0
        return self._summaries[0]


def _grouped(plan: Plan, nested: np.ndarray, categories: list[Labels]) -> tuple[Groups, list[Labels]]:
    bounds = [len(each.labels) + 1 for each in categories]
    codes = [each.codes % bound for each, bound in zip(categories, bounds)]
    groups = Groups([nested, *codes], [plan.grid.num_cells(plan.level), *bounds])
    found = zip(groups.keys[1:], categories)
    return groups, [Labels(np.where(key == len(each.labels), -1, key), each.labels) for key, each in found]


def _listed(names: Any) -> list[Any]:
    return [] if names is None else list(names) if isinstance(names, (list, tuple, set)) else [names]
