"""The one rollup: rows of cells into coarser cells, zones or pixels, each column by its meaning."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np

from ..engine.grouping import Groups
from ..errors import HealpolyError, errors_worded
from ..hints import Hint
from ..index.cells.arrays import Level
from ..index.cells.hierarchy import checked_level, nested_to_ids
from ..statistics import partials
from ..statistics.binning import words_for
from ..statistics.columns import (
    Column,
    Labels,
    LazyColumns,
    Numbers,
    as_floats,
    class_name,
    grouped_by,
    stored,
)
from ..statistics.definitions import Kind, finished, needs_of
from ..statistics.meanings import COUNT, DENSITY, SAVED_ROUNDING, Meaning
from ..statistics.table import CellColumns

_STILL_TRUE = ("grid", "by", "weighted", "every", "smoothed", "classes")  # of a record, at a coarser level


class Regrouping:
    """Combines any column for groups of the table's rows.

    ``km2`` is the whole area of each group, and ``share`` the part of each row that lies in it. A column that
    has an ``obstacle`` gets the best estimate there is: at worst the mean of its cells.
    """

    def __init__(
        self, table: CellColumns, groups: Groups, km2: np.ndarray | float, share: np.ndarray | None = None
    ) -> None:
        self._table, self._groups, self._km2, self._share = table, groups, km2, share
        self._done: dict[str, Column] = {}

    def column(self, name: str) -> Column:
        if name not in self._done:
            self._done[name] = self._combined(name)
        return self._done[name]

    def _combined(self, name: str) -> Column:
        table, meaning = self._table, self._table.meanings[name]
        if meaning.kind is Kind.TOTAL:
            return self.total(name)
        if meaning.kind is Kind.DENSITY:
            return self._density(name)
        if meaning.kind is Kind.EXTREME:
            with errors_worded({**words_for(name), Hint.NAME_MISSING: "empty that field"}):
                partial = self._summarised(meaning.statistic, name)
                return partials.extreme(meaning.statistic, partial, meaning.by_spelling)
        if meaning.kind in (Kind.MEAN, Kind.DEVIATION):
            table.floats(name)  # This refuses a stray word, or the commonest text would pass for the mean.
            if meaning.kind is Kind.DEVIATION and not obstacle(table, name):
                return self._pooled(name)
            return self._statistic("mean", name, table.weights(name))
        if meaning.kind is Kind.DERIVED and set(meaning.of) <= set(table.meanings):
            return derived(meaning, *map(self.column, meaning.of))
        if meaning.kind is Kind.CLASS and not obstacle(table, name):
            return self._leading_share(name)
        are_classes = meaning.kind is Kind.CLASS or as_floats(table.columns[name]) is None
        return self._statistic("mode" if are_classes else "mean", name, table.weights(name))

    def _statistic(self, statistic: str, name: str, weights: np.ndarray | None = None) -> Column:
        """Give a statistic of a column's values, as binning would for rows with these weights."""
        return finished(statistic, self._summarised(statistic, name, weights))

    def _summarised(self, statistic: str, name: str, weights: np.ndarray | None = None) -> partials.Partial:
        weights = self._share if weights is None else self._shared(weights)
        return partials.summarise(
            name, needs_of([statistic]), self._table.columns[name], self._groups, weights
        )

    def _shared(self, amounts: np.ndarray) -> np.ndarray:
        return amounts if self._share is None else amounts * self._share

    def total(self, name: str) -> Numbers:
        """Absent cells count as 0.

        The total is unknown where there are rows, and none of them has a value.
        """
        column = self._table.columns[name]
        if isinstance(column, Numbers) and column.present() is None:
            values = self._shared(column.values)
            if values.dtype.kind == "f" or np.abs(values).sum(dtype=float) < 2.0**62:  # so nothing overflows
                return Numbers(self._groups.total(values))
        partial = self._summarised("sum", name)
        has_rows = True if self._share is None else self._groups.total(self._share) > 0
        return partials.missing_where(
            has_rows & (partial.moments["count"] == 0), stored(finished("sum", partial))
        )

    def _density(self, name: str) -> Numbers:
        table, total = self._table, self._table.meanings[name].weight
        amounts = np.nan_to_num(table.floats(name)) * table.cell_km2()
        if total in table.meanings and np.allclose(table.floats(total), amounts, SAVED_ROUNDING, 0):
            amounts = table.floats(total)  # which text and Shapefiles round less
        with np.errstate(invalid="ignore"):
            return Numbers(self._groups.total(self._shared(amounts)) / self._km2)

    def _pooled(self, name: str) -> Column:
        table, meaning = self._table, self._table.meanings[name]
        count, deviation = table.weights(name), np.nan_to_num(table.floats(name))
        (centre, *_) = [*table.beside(name, "mean"), *table.beside(name, "sum")]
        is_mean = table.meanings[centre].kind is Kind.MEAN
        moments = {
            "count": count,
            "total": np.nan_to_num(table.floats(centre)) * (count if is_mean else 1),
            "squares": deviation**2 * (count if meaning.is_by_overlap else np.maximum(count - 1, 0)),
            "residual": np.zeros(len(count)),
        }
        pieces = partials.Partial(
            {key: self._shared(each) for key, each in moments.items()}, None, meaning.is_by_overlap
        )
        return finished("std", partials.merge(name, [pieces], self._groups))

    def _leading_share(self, name: str) -> Labels:
        """A class may lead in a group though it leads in none of its cells."""
        names, modes = self._table.beside(name, "shares"), self._table.columns[name].labelled().labels
        classes = _classes_like([str(self._table.meanings[each].label) for each in names], modes)
        # Of classes with the same share but for rounding, the smallest leads, as in binning.
        shares = np.round([stored(self.column(names[place])) for place in np.argsort(classes.codes)], 9)
        leading = np.nan_to_num(shares).argmax(axis=0)
        return Labels(np.where(np.isnan(shares[0]), -1, np.sort(classes.codes)[leading]), classes.labels)


def _classes_like(texts: Sequence[str], known: np.ndarray) -> Labels:
    """Give the classes with these names, of the same type as the ``known`` ones if all can be."""
    named = {class_name(label): label for label in known.tolist()}
    kind = type(next(iter(named.values()), {"i": 0, "f": 0.0}.get(known.dtype.kind, "")))
    try:
        labels = [
            named[text] if text in named else kind(text) if kind in (int, float) else text for text in texts
        ]
        return Labels.of(np.arange(len(texts)), np.array(labels, object if kind is str else known.dtype))
    except ValueError:
        return Labels.of_objects(texts)


def derived(meaning: Meaning, first: Column, second: Column) -> Numbers:
    """Give a rate or a difference. A rate over 0 is missing."""
    if meaning.statistic == "difference" and all(
        isinstance(each, Numbers) and each.values.dtype.kind == "i" and each.missing is None
        for each in (first, second)
    ):
        return Numbers(stored(first) - stored(second))
    one, other = as_floats(first), as_floats(second)
    if one is None or other is None:
        raise HealpolyError(
            f"a {meaning.statistic} needs numbers in both {' and '.join(map(repr, meaning.of))}"
        )
    if meaning.statistic == "difference":
        return Numbers(one - other)
    return Numbers(np.divide(one * meaning.factor, other, out=np.full(len(one), np.nan), where=other != 0))


def obstacle(table: CellColumns, name: str) -> str | None:
    """Say why a column cannot be combined exactly, and what would help; or give None if it can."""
    meaning, cannot = table.meanings[name], f"{name} cannot be combined"
    source, is_weighted = meaning.source, meaning.kind in (Kind.MEAN, Kind.DEVIATION)
    if not meaning.statistic or not (meaning.exact or (is_weighted and meaning.over)):
        return f"nothing says how {Hint.COLUMN} {name!r} combines: {Hint.SAY_MEANING(name)}"
    if meaning.kind is Kind.OTHER:
        return f"{cannot} from finer cells: bin again at the level that you need"
    if lost := [
        each for each in (*meaning.of, meaning.weight * is_weighted) if each and each not in table.columns
    ]:
        return f"{cannot} without {Hint.COLUMN} {lost[0]!r}: keep that beside it, under that name"
    if meaning.kind is Kind.DERIVED:
        return next(filter(None, (obstacle(table, each) for each in meaning.of)), None)
    if meaning.kind is Kind.DEVIATION:
        if "smoothed" in table.facts:
            return f"{cannot} once its mean is smoothed: roll up first, and smooth then"
        if not (table.beside(name, "mean") or (table.beside(name, "sum") and not meaning.is_by_overlap)):
            return f"{cannot} without {source}_mean: bin with both"
    if meaning.kind is Kind.CLASS and not _has_all_shares(table, name):
        hint = "bin with both" if meaning.is_by_overlap else "bin again at the level that you need"
        return f"{cannot} without the shares of all its classes: {hint}"
    if not meaning.exact:
        hint = 'bin with the statistic "count" too'
        if "complete" not in table.facts and meaning.kind is Kind.MEAN:
            hint += f"; if none was, {Hint.SAY_MEANING(name)}"
        return (
            f"{cannot} without {source}_count, since some values of {source!r} may have been missing: {hint}"
        )
    return None


def _has_all_shares(table: CellColumns, mode: str) -> bool:
    names = table.beside(mode, "shares")
    classes = {table.meanings[name].label for name in names}
    if not names or not classes.issuperset(map(class_name, table.columns[mode].labelled().labels.tolist())):
        return False
    return not (np.abs(sum(map(table.floats, names)) - 1) > SAVED_ROUNDING).any()


def roll_up(table: CellColumns, level: Level, warn: Callable[[str], None], merged: str = "") -> CellColumns:
    """Give all columns at a coarser level: exactly, or not at all. The category ``merged`` falls away."""
    grid, level, names = table.grid, checked_level(table.grid, level), []
    table.require_cells()
    for name, meaning in table.meanings.items():
        if meaning.statistic == "features":
            warn(
                f"{name} is left out, since a feature may reach several of the finer cells: bin again to "
                "have it"
            )
        elif cause := obstacle(table, name):
            raise HealpolyError(f"{cause}{_other_ways(table, name)}")
        else:
            names.append(name)
    if (coarsest := int(grid.level(table.cells).min(initial=level))) < level:
        raise HealpolyError(
            f"cells of level {coarsest} are coarser than level {level}: "
            f"take level {coarsest} or a lower one, or bin the points again"
        )
    by = [name for name in table.by if name != merged]
    return _with_density(coarsened(table, level, names, by), level)


def _other_ways(table: CellColumns, name: str) -> str:
    """End a refusal with what else can be done with the column."""
    drop = f", or {Hint.DROP_COLUMN(name)}"
    if table.meanings[name].statistic:
        return drop
    ways = f", name it as a category with {Hint.ARGUMENT('by')}{drop}"
    totals = sum(each.kind is Kind.TOTAL for each in table.meanings.values())
    if totals > 1 and table.holds_numbers(name):
        ways += ". A rate is no measurement: leave it out, and add it again with combine"
    return ways


def coarsened(table: CellColumns, level: int, names: Sequence[str], by: Sequence[str]) -> CellColumns:
    """Give these columns with a row for each cell of ``level`` and each category of ``by``.

    No cell may be coarser than that. Columns that have an ``obstacle`` are estimated.
    """
    grid, table = table.grid, counted_once(table, by)
    nested = grid.to_nested(grid.parent(table.cells, level))
    groups, categories = grouped_by(nested, grid.num_cells(level), [table.columns[name] for name in by])
    regrouping = Regrouping(table, groups, grid.area(level) / 1e6)
    columns: dict[str, Column] = {
        "cell": Numbers(nested_to_ids(grid, groups.keys[0], level)),
        **dict(zip(by, categories)),
        **{name: regrouping.column(name) for name in names},
    }
    meanings = {}
    for name in names:
        meaning = table.meanings[name]
        meanings[name] = meaning = meaning._replace(
            repeated=tuple(each for each in meaning.repeated if each in by)
        )
        if meaning.kind is Kind.MEAN and not meaning.weight:  # nothing keeps how many cells had a value
            meanings[name] = meaning._replace(exact=False)
    facts = {key: table.facts[key] for key in _STILL_TRUE if key in table.facts}
    if "complete" in table.facts:
        sources = {meaning.source for meaning in meanings.values()}
        facts["complete"] = [source for source in table.facts["complete"] if source in sources]
    return CellColumns(grid, columns, meanings, {**facts, "level": level, "by": list(by)})


def counted_once(table: CellColumns, by: Sequence[str]) -> CellColumns:
    """Keep a repeated total in one row only, if the rows are no longer split ``by`` its category."""

    def column(name: str) -> Column:
        meaning, own = table.meanings.get(name, Meaning()), table.columns[name]
        dropped = set(meaning.repeated) - set(by)
        if not dropped or meaning.kind not in (Kind.TOTAL, Kind.DENSITY) or not isinstance(own, Numbers):
            return own
        cells = np.unique(table.cells, return_inverse=True)[1]
        groups, _ = grouped_by(
            cells, len(cells), [table.columns[each] for each in table.by if each not in dropped]
        )
        is_last = np.zeros(len(cells), bool)
        is_last[groups.reduce(np.maximum, np.arange(len(cells)), 0)] = True
        return own._replace(values=own.values * is_last)

    return table._replace(columns=LazyColumns(table.columns, column))


def _with_density(table: CellColumns, level: int) -> CellColumns:
    """Binned points always have their density, also where the finer table had lost it."""
    count = table.meanings.get(COUNT)
    if count != Meaning(COUNT, over="rows") or any(
        not each.source for each in table.meanings.values() if each != count
    ):
        return table
    columns = {name: table.columns[name] for name in ("cell", *table.by, COUNT)}
    columns[DENSITY] = Numbers(table.floats(COUNT) / (table.grid.area(level) / 1e6))
    meanings = {COUNT: count, DENSITY: Meaning("density", over="rows", weight=COUNT), **table.meanings}
    return table._replace(columns={**columns, **table.columns}, meanings=meanings)


def level_above(table: CellColumns) -> int:
    """Give the level of a rollup for which none is named."""
    levels = table.grid.level(table.cells[table.cells != 0])
    level = int(levels.min() if len(levels) else table.facts.get("level", 1)) - 1
    if level < 0:
        raise HealpolyError("the cells are of level 0, and their grid has none coarser: bin larger cells")
    return level
