"""Count and summarise rows by cell and category, in batches whose results merge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from .._cells.hierarchy import nested_to_ids
from .._engine.grouping import Groups
from . import columns
from . import partials as statistics
from .columns import Column, Labels, Numbers, stored
from .plan import WEIGHTS, Plan


class Summary(NamedTuple):
    """A row for each occupied cell and category, ascending; a missing category comes last."""

    nested: np.ndarray
    categories: list[Labels]
    sizes: np.ndarray  # the rows, or the sum of their weights
    partials: dict[str, statistics.Partial]

    def size(self) -> int:
        return len(self.sizes) + sum(len(each.tally.sizes) for each in self.partials.values() if each.tally)


def summarise(plan: Plan, nested: np.ndarray, values: Mapping[str, Column]) -> Summary:
    groups, categories = _grouped(plan, nested, [values[name].labelled() for name in plan.by])
    weights = None if plan.weights is None else stored(values[WEIGHTS])
    partials = {
        name: statistics.summarise(name, wanted, values[name], groups, weights)
        for name, wanted in plan.agg.items()
    }
    sizes = groups.sizes if weights is None else groups.total(weights)
    return Summary(groups.keys[0], categories, sizes, partials)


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
        if each.tally and isinstance(each.tally.value, Labels):
            partials[name] = each._replace(tally=each.tally._replace(value=convert(name, each.tally.value)))
    categories = list(map(convert, plan.by, summary.categories))
    return merge(plan, [summary._replace(categories=categories, partials=partials)])


def result_columns(plan: Plan, summary: Summary) -> dict[str, Column]:
    """The result's columns, named as ``Plan.result_names``."""
    cells = nested_to_ids(plan.grid, summary.nested, plan.level)
    density = summary.sizes / (plan.grid.area(plan.level) / 1e6)
    results = [
        statistics.finish(each, summary.partials[name])
        for name, wanted in plan.agg.items()
        for each in wanted
    ]
    values = [Numbers(cells), *summary.categories, Numbers(summary.sizes), Numbers(density), *results]
    return dict(zip(plan.result_names(), values))


def binning_record(plan: Plan, summary: Summary) -> dict[str, object]:
    """What a binned table's metadata says. ``rollup`` needs to know the columns that missed no value."""
    complete = [
        name
        for name, each in summary.partials.items()
        if np.array_equal(each.moments["count"], summary.sizes)
    ]
    by = [] if plan.wide else list(plan.by)
    options = {"weighted": plan.weights is not None, "every": plan.every}
    options = {name: value for name, value in options.items() if value}
    return {"grid": str(plan.grid), "level": plan.level, "by": by, "complete": complete, **options}


def with_empty_cells(plan: Plan, result: dict[str, Column], cells: np.ndarray) -> dict[str, Column]:
    """Add a row for each of ``cells`` that has none, with counts and sums of 0."""
    cells = np.setdiff1d(cells, stored(result["cell"]))
    zero = plan.zero_when_empty()
    order = np.argsort(np.concatenate([stored(result["cell"]), cells]), kind="stable")
    filled = {}
    for name, column in result.items():
        blank: Column = Numbers(cells if name == "cell" else np.zeros(len(cells), np.int64))
        if name != "cell" and name not in zero:
            blank = Numbers(stored(blank), np.ones(len(cells), bool))
        filled[name] = columns.take_rows(columns.join_columns([column, blank]), order)
    return filled


def _grouped(plan: Plan, nested: np.ndarray, categories: list[Labels]) -> tuple[Groups, list[Labels]]:
    bounds = [len(each.labels) + 1 for each in categories]
    codes = [each.codes % bound for each, bound in zip(categories, bounds)]
    groups = Groups([nested, *codes], [plan.grid.num_cells(plan.level), *bounds])
    found = zip(groups.keys[1:], categories)
    return groups, [Labels(np.where(key == len(each.labels), -1, key), each.labels) for key, each in found]
