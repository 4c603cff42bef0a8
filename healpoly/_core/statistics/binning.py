"""Count and summarise rows by cell and category, in batches whose results merge."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..errors import errors_worded
from ..hints import Hint, Words
from ..index.cells.hierarchy import nested_to_ids
from ..values.findings import Findings
from . import columns, shares
from . import partials as statistics
from .columns import Column, Labels, Numbers, grouped_by, stored
from .definitions import NEED_NUMBERS, finished, needs_of
from .meanings import COUNT, DENSITY, Meaning
from .plan import WEIGHTS, Plan, refuse_twice
from .table import CellColumns
from .text_amounts import EXTREMES, as_written, with_classes_as_written
from .text_order import with_iso_dates

Spelled = Callable[[str, np.ndarray], list[str]]  # spells some labels of the column with that name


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


def relabelled_by_column(plan: Plan, summary: Summary, convert: Callable[[str, Labels], Labels]) -> Summary:
    """Change the labels of categories and tallies; those that become equal are merged."""
    partials = dict(summary.partials)
    for name, each in summary.partials.items():
        if each.tally and isinstance(each.tally.value, Labels):
            partials[name] = each._replace(tally=each.tally._replace(value=convert(name, each.tally.value)))
    categories = list(map(convert, plan.by, summary.categories))
    return merge(plan, [summary._replace(categories=categories, partials=partials)])


def binned_columns(plan: Plan, summary: Summary, spelled: Spelled, findings: Findings) -> CellColumns:
    """Give the result, with a row for each cell and category.

    ``findings`` has the units of the columns that were read from text, and how their classes were written.
    """
    found: dict[str, Column] = {
        "cell": Numbers(nested_to_ids(plan.grid, summary.nested, plan.level)),
        **dict(zip(plan.by, summary.categories)),
        COUNT: Numbers(summary.sizes),
        DENSITY: Numbers(summary.sizes / (plan.grid.area(plan.level) / 1e6)),
    }
    for name in set(plan.by).intersection(findings.texts):
        found[name] = as_written(found[name], findings.texts[name])
    meanings = {COUNT: Meaning(COUNT, over="rows"), DENSITY: Meaning("density", over="rows", weight=COUNT)}
    for source in plan.agg:
        partial = summary.partials[source]
        weight = f"{source}_count" if "count" in plan.agg[source] else COUNT
        with errors_worded(words_for(source)):
            for name, column, meaning in _statistics_of(plan, source, partial, spelled, findings):
                refuse_twice([*found, name])
                found[name] = column
                meanings[name] = meaning._replace(weight="" if name == weight else weight)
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


def words_for(column: str) -> Words:
    """Give the words for errors that are raised where the column's name is not known."""
    return {
        Hint.THIS_COLUMN: lambda _: f"{Hint.COLUMN} {column!r}",
        Hint.AS_TEXT: lambda _: Hint.AS_TEXT(column),
    }


def _statistics_of(
    plan: Plan, source: str, partial: statistics.Partial, spelled: Spelled, findings: Findings
) -> Iterator[tuple[str, Column, Meaning]]:
    """Give the result's columns for one column of the input, each with its name and meaning."""
    by_spelling = source in plan.by_spelling
    if EXTREMES.intersection(plan.agg[source]) and not by_spelling:
        partial = _with_iso_dates(partial, source, plan.time_format)
    of_classes = partial
    if source in findings.texts and partial.tally:
        of_classes = with_classes_as_written(partial, findings.texts[source])
    class_names = functools.partial(spelled, source) if of_classes is partial else shares.class_names

    for statistic in plan.agg[source]:
        name = f"{source}_{statistic}"
        has_unit = statistic in NEED_NUMBERS or statistic in EXTREMES
        meaning = Meaning(statistic, str(source), "rows", unit=findings.unit_of(source) if has_unit else "")
        if statistic == "shares":
            for label, column in shares.shares_of(source, of_classes, spelled=class_names).items():
                yield f"{source}_share_{label}", column, meaning._replace(label=label)
        elif statistic in EXTREMES and by_spelling:
            yield name, statistics.extreme(statistic, partial, True), meaning._replace(by_spelling=True)
        else:
            yield name, finished(statistic, of_classes if statistic == "mode" else partial), meaning


def _with_iso_dates(partial: statistics.Partial, name: str, time_format: str | None) -> statistics.Partial:
    """Only here is the whole column at hand, which decides between day and month for its extremes."""
    tally = partial.tally
    if not tally or not isinstance(tally.value, Labels):
        return partial
    value = with_iso_dates(tally.value, f"{Hint.COLUMN} {name!r}", time_format)
    return partial if value is tally.value else statistics.with_labels(partial, value)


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
