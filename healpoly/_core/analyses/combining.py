"""Several tables of cells side by side, with rates and differences of their columns.

A rate or a difference is recorded with its two columns. Every later step works it out again from those.
"""

from __future__ import annotations

import functools
import itertools
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple, Optional, Union

import numpy as np

from ..engine.checks import refuse_too_many
from ..engine.grouping import starts_of_runs
from ..errors import HealpolyError, hinted
from ..hints import Hint
from ..index.cells.arrays import Level
from ..index.cells.hierarchy import checked_level
from ..statistics.columns import Column, Labels, Numbers, grouped_by_category, join_labels, take_or_missing
from ..statistics.meanings import Meaning, Record
from ..statistics.table import CellColumns
from .cell_rows import rows_by_category
from .rollup import derived, roll_up

Pairs = Optional[
    Mapping[str, Sequence[Union[str, float]]]
]  # for each new name: two columns, perhaps a factor


class _Moves(NamedTuple):
    """Where a table's rows go."""

    sources: np.ndarray | slice
    targets: np.ndarray
    length: int  # of the result

    def of(self, values: np.ndarray, fill: float) -> np.ndarray:
        moved = np.full(self.length, fill, values.dtype) if fill else np.zeros(self.length, values.dtype)
        moved[self.targets] = values[self.sources]
        return moved


def prefix_of(name: str) -> str:
    return name and f"{name}_"


def combined(
    tables: Mapping[str, CellColumns], level: Level | None, warn: Callable[[str], None]
) -> CellColumns:
    """Give a row for each cell and category of any table.

    Columns begin with their table's name, if it has one.
    """
    (first, grid), *others = ((name, table.grid) for name, table in tables.items())
    for name in (name for name, other in others if other != grid):
        raise HealpolyError(
            f"{first} is on the grid {grid} and {name} on {tables[name].grid}, whose cells do not match: "
            f"bin the data of {name} again, with {Hint.ARGUMENT('like')} naming the cells of {first}"
        )
    if len(periods := {table.facts["every"] for table in tables.values() if table.facts.get("every")}) > 1:
        raise HealpolyError(
            f"the tables are split by {' and by '.join(sorted(periods))}: "
            f"bin all with one {Hint.ARGUMENT('every')}"
        )
    levels = {name: _levels(table) for name, table in tables.items()}
    level = min(min(each) for each in levels.values()) if level is None else checked_level(grid, level)
    parts = {
        name: table
        if levels[name] == {level} or not len(table.cells)
        else _rolled_up(name, table, level, warn)
        for name, table in tables.items()
    }
    by = list(dict.fromkeys(category for table in parts.values() for category in table.by))
    keys, moves = _joined(parts, by, warn)

    columns, meanings = dict(keys), {}
    for (name, table), own_moves in zip(parts.items(), moves):
        lacked = tuple(category for category in by if category not in table.by)
        for column, meaning in table.meanings.items():
            if (new := prefix_of(name) + column) in columns:
                raise HealpolyError(f"two {Hint.COLUMN}s would be named {new!r}: give {name} another name")
            columns[new] = _taken(table, column, own_moves)
            meanings[new] = meaning.prefixed(prefix_of(name))._replace(repeated=meaning.repeated + lacked)
    no_amounts = {prefix_of(name) + column for name, table in tables.items() for column in table.no_amounts}
    facts = {**_joined_facts(parts), "level": level, "by": by}
    return CellColumns(grid, columns, meanings, facts, no_amounts)


def with_derived(table: CellColumns, rates: Pairs, differences: Pairs) -> CellColumns:
    """Give the table with these columns added. One may go on from those before it."""
    table = table._replace(columns=dict(table.columns), meanings=dict(table.meanings))
    for statistic, pairs in (("rate", rates), ("difference", differences)):
        if not isinstance(pairs := pairs or {}, Mapping):
            raise HealpolyError(f'{statistic}s is {pairs!r}: give each a name, as in {{"new": ("a", "b")}}')
        for name, given in pairs.items():
            if name in table.columns or not isinstance(name, str) or not name:
                raise HealpolyError(
                    f"the {statistic} cannot be named {name!r}: give a name that no {Hint.COLUMN} has"
                )
            meaning = _meaning_of(table, statistic, name, given)
            column = derived(meaning, *(table.columns[each] for each in meaning.of))
            table = table._replace(columns={**table.columns, name: column})
            table.meanings[name] = meaning
    return table


def _meaning_of(table: CellColumns, statistic: str, name: str, given: Sequence[str | float]) -> Meaning:
    most = 3 if statistic == "rate" else 2
    if not isinstance(given, (list, tuple)) or not 2 <= len(given) <= most:
        raise HealpolyError(
            f"the {statistic} {name!r} is {given!r}: give two columns" + ", and perhaps a factor" * (most - 2)
        )
    factor, of = (
        given[2] if len(given) == 3 else 1,
        (_column_named(table, given[0]), _column_named(table, given[1])),
    )
    if not isinstance(factor, numbers.Real) or not 0 < float(factor) < math.inf:
        raise HealpolyError(f"the factor of {name!r} is {factor!r}: give a number above 0, such as 1000")
    for column in of:
        table.require(column)
        if not table.holds_numbers(column):
            raise HealpolyError(f"a {statistic} needs numbers, and {Hint.COLUMN} {column!r} holds none")
    units = {table.meanings[column].unit for column in of}
    unit = units.pop() if statistic == "difference" and len(units) == 1 else ""
    return Meaning(statistic, unit=unit, of=of, factor=float(factor))


def _column_named(table: CellColumns, name: object) -> str:
    """Give the column that a user means, whatever the case of its letters."""
    alike = [each for each in table.meanings if each.lower() == str(name).lower()]
    return alike[0] if len(alike) == 1 else str(name)


def _levels(table: CellColumns) -> set[int]:
    """Give the coarsest and the finest."""
    table.require_cells()
    if not len(table.cells):
        return {table.facts.get("level", table.grid.max_level)}
    levels = table.grid.level(table.cells)
    return {int(levels.min()), int(levels.max())}


def _rolled_up(name: str, table: CellColumns, level: int, warn: Callable[[str], None]) -> CellColumns:
    try:
        return roll_up(table, level, warn)
    except HealpolyError as error:
        raise HealpolyError(
            f"{name or 'the table'} must be rolled up to level {level}. Give it to rollup first, since "
            f"{hinted(error)}"
        ) from None


def _joined(
    tables: Mapping[str, CellColumns], by: Sequence[str], warn: Callable[[str], None]
) -> tuple[dict[str, Column], list[_Moves]]:
    """Give the result's cells and categories, ascending, and where each table's rows go.

    Categories that the same tables have form one *axis*, whose places are the combinations that occur. A
    table is repeated along each axis that it lacks. So people count in every year, also where no crime was.
    """
    owners = {
        category: tuple(name for name, table in tables.items() if category in table.by) for category in by
    }
    axes = [
        _axis({name: tables[name] for name in names}, [each for each in by if owners[each] == names], warn)
        for names in dict.fromkeys(owners.values())
    ]
    for first, second in itertools.combinations(by, 2):
        if set(owners[first]).isdisjoint(owners[second]):
            warn(
                f"{owners[first][0]} is split by {first} and {owners[second][0]} by {second}, so each "
                f"{first} is paired with each {second}. If they mean the same, give them one name, or bin "
                f"both with one {Hint.ARGUMENT('every')}"
            )
    shape = [length for length, _, _ in axes]
    cells, places, rows = [], [], list[Union[np.ndarray, slice]]()
    for name, table in tables.items():
        if table.by or not (table.cells[1:] > table.cells[:-1]).all():
            rows_by_category(table)  # which refuses a cell with two rows
        copies = math.prod(length for length, own, _ in axes if name not in own)
        if copies > 1:
            refuse_too_many(len(table.cells) * copies, "rows")
        place = np.zeros((len(table.cells), 1), np.int64)
        for length, own, _ in axes:
            steps = own[name][:, None, None] if name in own else np.arange(length)
            place = (place[:, :, None] * length + steps).reshape(len(place), -1 if len(place) else 0)
        rows.append(slice(None) if copies == 1 else np.arange(len(table.cells)).repeat(copies))
        cells.append(table.cells[rows[-1]])
        places.append(place.ravel())

    # Each table is in order as a rule, and NumPy's stable sort merges such runs in one pass.
    all_cells, all_places = np.concatenate(cells), np.concatenate(places) if by else np.empty(0)
    order = np.lexsort([all_places, all_cells]) if by else np.argsort(all_cells, kind="stable")
    all_cells = all_cells[order]
    is_new = starts_of_runs(all_cells) | (starts_of_runs(all_places[order]) if by else False)
    new_row = np.empty(len(order), np.int64)
    is_new[:1] = False  # so that the running count starts at 0
    new_row[order] = np.cumsum(is_new)
    is_new[:1] = True

    keys: dict[str, Column] = {"cell": Numbers(all_cells[is_new])}
    if by:
        along = np.unravel_index(all_places[order][is_new], shape)
        labels = {name: each.take(at) for (_, _, own), at in zip(axes, along) for name, each in own.items()}
        keys.update({name: labels[name] for name in by})
    targets = np.split(new_row, np.cumsum(list(map(len, cells)))[:-1])
    return keys, [_Moves(*each, int(is_new.sum())) for each in zip(rows, targets)]


def _axis(
    tables: Mapping[str, CellColumns], categories: Sequence[str], warn: Callable[[str], None]
) -> tuple[int, dict[str, np.ndarray], dict[str, Labels]]:
    """Give its length, the place of each row of each table, and each category's label at each place."""
    columns = []
    for category in categories:
        parts = [table.columns[category].labelled() for table in tables.values()]
        if len({isinstance(part.labels[0], str) for part in parts if len(part.labels)}) > 1:
            raise HealpolyError(
                f"{category!r} holds text in one table and numbers in another: give it one type"
            )
        columns.append(join_labels(parts))
    groups, labels = grouped_by_category(columns, len(columns[0].codes))
    places = np.split(groups.of_each_row(), np.cumsum([len(table.cells) for table in tables.values()])[:-1])
    shared = functools.reduce(np.intersect1d, places) if len(places) > 1 else groups.sizes
    if lone := len(groups.sizes) - len(shared):
        warn(
            f"{lone:,} of {len(groups.sizes):,} values of {' and '.join(categories)} are not in all of "
            f"{', '.join(tables)}. A table counts as empty for those that it lacks"
        )
    if not len(groups.sizes):  # tables without rows still leave the others theirs
        labels = [Labels(np.array([-1]), each.labels) for each in labels]
    return max(len(groups.sizes), 1), dict(zip(tables, places)), dict(zip(categories, labels))


def _taken(table: CellColumns, name: str, moves: _Moves) -> Column:
    """Where a table has no row, its counts are 0. The sum of a raster is missing: no data is not 0."""
    column, meaning = table.columns[name], table.meanings[name]
    if not table.empty_is_zero(name) or (meaning.statistic == "sum" and meaning.is_by_overlap):
        return take_or_missing(column, moves.of(np.arange(len(table.cells)), -1))
    if isinstance(column, Labels):
        column = column.numbers() or Numbers(table.floats(name))
    return Numbers(
        moves.of(column.values, 0), None if column.missing is None else moves.of(column.missing, False)
    )


def _joined_facts(tables: Mapping[str, CellColumns]) -> Record:
    if list(tables) == [""]:
        return tables[""].facts
    facts: Record = {"complete": []}
    for name, table in tables.items():
        facts.update(
            {
                key: table.facts[key]
                for key in ("grid", "every", "weighted", "smoothed")
                if table.facts.get(key)
            }
        )
        facts["complete"] += [prefix_of(name) + source for source in table.facts.get("complete", ())]
        for source, classes in table.facts.get("classes", {}).items():
            facts.setdefault("classes", {})[prefix_of(name) + source] = classes
    return facts
