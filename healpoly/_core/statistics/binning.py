"""Count and summarise rows by cell and category, in batches whose results merge."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..errors import errors_worded
from ..hints import Hint
from ..index.cells.hierarchy import nested_to_ids
from . import columns, tallies
from . import partials as statistics
from .columns import Column, Labels, Numbers, grouped_by, stored
from .definitions import finished, needs_of
from .meanings import COUNT, DENSITY, Meaning
from .plan import WEIGHTS, Plan
from .table import CellColumns
from .text_order import with_iso_dates


class Summary(NamedTuple):
    """A row for each occupied cell and category, ascending; a missing category comes last."""

    nested: np.ndarray
    categories: list[Labels]
    sizes: np.ndarray  # the rows, the sum of their weights, or the extent where any column has data
    partials: dict[str, statistics.Partial]

    def size(self) -> int:
        return len(self.sizes) + sum(len(each.tally.sizes) for each in self.partials.values() if each.tally)


def summarise(plan: Plan, nested: np.ndarray, values: Mapping[str, Column]) -> Summary:
    groups, categories = grouped_by(
        nested, plan.grid.num_cells(plan.level), [values[name] for name in plan.by]
    )
    weights = None if plan.weights is None else stored(values[WEIGHTS])
    partials = {
        name: statistics.summarise(name, needs_of(wanted), values[name], groups, weights)
        for name, wanted in plan.agg.items()
    }
    sizes = groups.sizes if weights is None else groups.total(weights)
    return Summary(groups.keys[0], categories, sizes, partials)


def merge(plan: Plan, parts: Sequence[Summary]) -> Summary:
    """Rows of the same cell and category become one, also within a part."""
    keys = [columns.join_labels(each) for each in zip(*(part.categories for part in parts))]
    nested = np.concatenate([part.nested for part in parts])
    groups, categories = grouped_by(nested, plan.grid.num_cells(plan.level), keys)
    partials = {
        name: statistics.merge(name, [part.partials[name] for part in parts], groups)
        for name in parts[0].partials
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


def binned_columns(plan: Plan, summary: Summary) -> CellColumns:
    """Give the result, with a row for each cell and category."""
    found: dict[str, Column] = {
        "cell": Numbers(nested_to_ids(plan.grid, summary.nested, plan.level)),
        **dict(zip(plan.by, summary.categories)),
        COUNT: Numbers(summary.sizes),
        DENSITY: Numbers(summary.sizes / (plan.grid.area(plan.level) / 1e6)),
    }
    meanings = {COUNT: Meaning(COUNT, over="rows"), DENSITY: Meaning("density", over="rows", weight=COUNT)}
    for source, wanted in plan.agg.items():
        weight = f"{source}_count" if "count" in wanted else COUNT
        with errors_worded({Hint.THIS_COLUMN: lambda _, source=source: f"{Hint.COLUMN} {source!r}"}):
            partial = _with_iso_dates(summary.partials[source], wanted, plan.time_format)
            for each in wanted:
                name = f"{source}_{each}"
                found[name] = finished(each, partial)
                meanings[name] = Meaning(each, str(source), "rows", "" if name == weight else weight)
    # Only where no value was missing does the count of rows weigh a mean.
    complete = [
        name
        for name, each in summary.partials.items()
        if np.array_equal(each.moments["count"], summary.sizes)
    ]
    facts = {"grid": str(plan.grid), "level": plan.level, "by": list(plan.by), "complete": complete}
    options = {"weighted": plan.weights is not None, "every": plan.every}
    facts.update({name: value for name, value in options.items() if value})
    return CellColumns(plan.grid, found, meanings, facts)


def _with_iso_dates(
    partial: statistics.Partial, asked: Sequence[str], time_format: str | None
) -> statistics.Partial:
    """Only here is the whole column at hand, which decides between day and month for its extremes."""
    tally = partial.tally
    if not tally or not isinstance(tally.value, Labels) or not {"min", "max"}.intersection(asked):
        return partial
    value = with_iso_dates(tally.value, time_format)
    if value is tally.value:
        return partial
    merged = tallies.merged([tally._replace(value=value)], tally.group, len(partial.moments["count"]))
    return partial._replace(tally=merged)


def with_empty_cells(table: CellColumns, cells: np.ndarray) -> CellColumns:
    """Add a row for each of ``cells`` that has none, with counts and sums of 0."""
    cells = np.setdiff1d(cells, table.cells)
    order = np.argsort(np.concatenate([table.cells, cells]), kind="stable")
    filled = {}
    for name, column in table.columns.items():
        blank: Column = Numbers(cells if name == "cell" else np.zeros(len(cells), np.int64))
        if name != "cell" and not table.meanings.get(name, Meaning()).definition.empty_is_zero:
            blank = Numbers(stored(blank), np.ones(len(cells), bool))
        filled[name] = columns.take_rows(columns.join_columns([column, blank]), order)
    return table._replace(columns=filled)
