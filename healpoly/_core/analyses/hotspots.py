"""Getis and Ord's Gi*: whether the cells about each cell hold more, or less, than chance would give them.

Every cell within the radius has the weight 1, so a disc's total is a few differences of a running sum. Its
p-value is the chance of such a total if the values were shuffled among the cells of the study area.
Many cells are tested at once, and some would pass by chance. So a confidence stands only where it survives
Benjamini and Hochberg's correction for false discoveries.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..engine.grouping import distinct
from ..errors import HealpolyError
from ..hints import Hint
from ..index.geometry import discs
from ..index.geometry.discs import Rings
from ..index.geometry.ring_runs import NumberSet
from ..statistics.columns import Numbers, stored
from ..statistics.definitions import Kind
from ..statistics.meanings import COUNT, TEST_NAMES, Meaning, with_meanings
from ..statistics.table import CellColumns
from .cell_rows import Analysed, NewRows, rows_by_category, rows_of_cells
from .study_area import OCCUPIED, StudyArea, Within, refuse_large_area, void_share
from .tails import binomial_scores, permutation_scores, two_sided

CONFIDENCES = (90, 95, 99)
_FEWEST_CELLS = 3
_ROUNDING = 1e-10  # values that differ by less than this share of their size are equal

Scores = tuple[np.ndarray, np.ndarray]  # z, and the score of its true tail


def hotspot_columns(
    table: CellColumns, radius: float, column: str, within: Within, warn: Callable[[str], None]
) -> Analysed:
    """Categories are tested apart, and corrected together."""
    grid, cells, radius = table.grid, table.cells, discs.checked_radius(table.grid, radius)
    parts = rows_by_category(table)
    table = table.with_amounts({column: ["sum"]})
    _refuse_untestable(table, column)
    rings = Rings(grid, discs.one_level(grid, cells))
    remarks = [*discs.remarks_on_radius(rings, radius), *_remarks_on_column(table, column)]
    empty_is_zero = table.empty_is_zero(column) or not table.meanings[column].statistic

    occupied = distinct(cells)
    area = StudyArea.of(
        rings, OCCUPIED if within is None and not empty_is_zero else within, occupied, len(parts)
    )
    if len(area.cells) < _FEWEST_CELLS:
        raise HealpolyError(
            f"the study area has {len(area.cells)} of the {_FEWEST_CELLS} cells that the test needs at "
            "least: "
            f"give a larger one as {Hint.ARGUMENT('within')}, or take a finer level"
        )
    refuse_large_area(rings, len(area.cells) * len(parts), radius)

    results = []
    for rows in parts:
        tested, own_row = area.cells, rows_of_cells(area.cells, cells[rows], rows)
        if not empty_is_zero:
            tested, own_row = tested[own_row >= 0], own_row[own_row >= 0]
        z, scores = _Test(table, column, rings, radius, tested, own_row).scores(
            area if empty_is_zero else None
        )
        p = np.where(np.isnan(z), np.nan, two_sided(scores))
        results.append(NewRows.of_category(rows, own_row, {"cell": tested, "gi_z": z, "gi_p": p}))
    result = NewRows.joined(results)
    z, p = stored(result.columns["gi_z"]), stored(result.columns["gi_p"])
    result.columns["confidence"] = Numbers(_confidence(z, p))

    if outside := len(cells) - int(np.count_nonzero(result.own_row >= 0)):
        remarks.append(f"rows left out, whose cell has its centre outside the study area: {outside:,}")
    if np.isnan(z).all():
        remarks.append(
            "no cell has a score: all values are equal or missing, or each disc holds the whole area"
        )
    # After a merge, the other table's cells have rows too.
    with_data = (
        occupied if table.meanings[column].of else distinct(cells[np.nan_to_num(table.floats(column)) != 0])
    )
    if within is None and empty_is_zero and (void := void_share(rings, area.cells, with_data)):
        remarks.append(
            f"WARNING: {void:.0%} OF THE STUDY AREA IS FAR FROM ANY DATA. It is the box round the cells, so "
            "wherever there are data may come out hot. Name the area where data could have been with "
            f"{Hint.ARGUMENT('within')}, or compare only the cells that have some with {Hint.WITHIN_OCCUPIED}"
        )
    for remark in remarks:
        warn(remark)
    if empty_is_zero:
        _fill_with_zeros(result, table, column)
        words = f"the {len(area.cells):,} cells of {area.words}, with the empty ones as 0"
    else:
        words = f"the cells of {area.words} that have a value of {column}"
    facts = {**table.facts, "hotspots": {"column": column, "radius": float(radius)}, "study_area": words}
    meanings = {**table.meanings, **dict.fromkeys(TEST_NAMES, Meaning("test", column))}
    return Analysed(result, with_meanings(facts, meanings))


def _refuse_untestable(table: CellColumns, column: str) -> None:
    table.require(column)
    if not table.holds_numbers(column):
        raise HealpolyError(f"{Hint.COLUMN} {column!r} holds no numbers: name one that holds numbers")
    if not len(table.cells):
        raise HealpolyError("the table has no rows, so it has no hot spots")
    if "smoothed" in table.facts:
        raise HealpolyError(
            "these cells are smoothed, which makes neighbours alike and so clusters everywhere: "
            "test the unsmoothed table that they were made from"
        )


def _remarks_on_column(table: CellColumns, column: str) -> list[str]:
    meaning = table.meanings[column]
    if not meaning.statistic:
        return [f"nothing says what {column!r} is, so empty cells count as 0: {Hint.SAY_MEANING(column)}"]
    counts = [name for name, each in table.meanings.items() if each.statistic == COUNT]
    if not table.facts.get("weighted") and any((table.finite(name) % 1 > 0).any() for name in counts):
        return [
            "WARNING: THE COUNTS ARE NO WHOLE NUMBERS. If these cells are smoothed, their spots are false: "
            "test the unsmoothed table that they were made from"
        ]
    if meaning.statistic == "rate" and meaning.of[0] in table.meanings:
        events, exposure = meaning.of
        if lost := np.nansum(table.floats(events)[np.isnan(table.floats(column))]):
            return [f"left out of the test, in cells without {exposure}: {lost:,.10g} of {events}"]
    return []


class _Test:
    """The test of one category. ``own_row`` has the table's row for each of the ``cells``, or −1."""

    def __init__(
        self,
        table: CellColumns,
        column: str,
        rings: Rings,
        radius: float,
        cells: np.ndarray,
        own_row: np.ndarray,
    ) -> None:
        self._table, self._column, self._rings, self._radius = table, column, rings, radius
        self._known = ~np.isnan(np.append(table.finite(column), 0.0)[own_row])
        self._cells, self._rows = cells[self._known], own_row[self._known]

    def scores(self, area: StudyArea | None) -> Scores:
        """``area`` is given if the values are totals, which are too low where its edge cuts a cell."""
        result = np.full((2, len(self._known)), np.nan)
        values = self._values(self._column)
        if len(values) >= _FEWEST_CELLS and _vary(values):
            result[:, self._known] = self._by_meaning(values, area)
        return result[0], result[1]

    def _by_meaning(self, values: np.ndarray, area: StudyArea | None) -> Scores:
        """Shuffling is fair only where all cells vary alike. Where they need not, a spot passes two tests."""
        meanings = self._table.meanings
        meaning = meanings[self._column]
        pair = [self._values(name) for name in meaning.of if _is_amount(self._table, name)]
        are_counts = [self._is_count(name) for name in meaning.of]
        if len(pair) == 2 and meaning.statistic == "rate":
            return self._risk(pair[0], pair[1], are_counts[0])
        own = self._shuffled(values, None if area is None else self._whole_cells(values, area))
        if len(pair) == 2 and all(are_counts):
            # The difference of two counts varies most where they are large.
            first, both = self._disc_totals(pair[0], pair[0] + pair[1])[1:]
            chance = pair[0].sum() / (pair[0] + pair[1]).sum()
            return _weaker(own, (first - both * chance, binomial_scores(first, both, chance)))
        if meaning.kind is Kind.MEAN and meaning.over == "rows" and meaning.weight in meanings:
            # A mean of few rows varies more than one of many.
            rows = np.nan_to_num(self._values(meaning.weight))
            if _vary(rows):
                return _weaker(
                    own, self._shuffled((values - np.average(values, weights=rows)) * np.sqrt(rows))
                )
        return own

    def _shuffled(self, values: np.ndarray, whole: np.ndarray | None = None) -> Scores:
        """Gi* is over all cells. Only those that are ``whole`` are shuffled."""
        count, standard = len(values), (values - values.mean()) / values.std()
        if whole is None:
            sizes, totals = self._disc_totals(standard)
            scores = permutation_scores(standard, sizes, totals)
        elif _vary(values[whole]):
            kept = np.where(whole, (values - values[whole].mean()) / values[whole].std(), 0.0)
            sizes, totals, *of_whole = self._disc_totals(standard, whole, kept)
            scores = permutation_scores(kept[whole], *of_whole) * (totals * of_whole[1] > 0)
        else:
            (sizes, totals), scores = self._disc_totals(standard), np.zeros(count)
        return totals / np.sqrt(
            np.where(sizes < count, sizes * (count - sizes) / (count - 1), np.nan)
        ), scores

    def _risk(self, events: np.ndarray, exposure: np.ndarray, are_counted: bool) -> Scores:
        """Test a disc's events against the share of them that its share of the exposure would get."""
        total, expected = events.sum(), events.sum() * exposure / exposure.sum()
        # A sum may come in lumps, such as the victims of one accident. It then varies as fewer events would.
        lump = (
            1.0
            if are_counted
            else max(((events - expected) ** 2).sum() / total, float((events % 1 == 0).all()))
        )
        sizes, found, share = self._disc_totals(events / lump, exposure / exposure.sum())
        trials, share = total / lump, np.where(sizes < len(events), np.clip(share, 1e-300, 1 - 1e-15), np.nan)
        z = (found - trials * share) / np.sqrt(trials * share * (1 - share))
        is_lone = (z > 0) & (found < 1.5)  # one case is no cluster, however few live there
        own = z, binomial_scores(np.clip(found, 0, trials), trials, share) * ~is_lone
        return own if are_counted else _weaker(own, self._shuffled((events - expected) / np.sqrt(expected)))

    def _whole_cells(self, values: np.ndarray, area: StudyArea) -> np.ndarray | None:
        """Mark the cells that the area's edge does not cut; or give None where the cutting does not show.

        It shows only in data so dense and even that half a cell less stands out of the noise.
        """
        if np.abs(values.mean()) - np.abs(values).min() < values.std() / 2:
            return None
        whole = ~np.isin(self._cells, area.cut(), assume_unique=True)
        if whole.all() or whole.sum() < _FEWEST_CELLS:
            return None
        inner, rim = np.abs(values[whole]), np.abs(values[~whole])
        return whole if inner.mean() - rim.mean() > inner.std() / np.sqrt(len(rim)) else None

    def _disc_totals(self, *columns: np.ndarray) -> np.ndarray:
        """Give the number of cells in each cell's disc, and then the totals of the columns."""
        centres = self._rings.centres(self._cells)
        running = [np.append(0.0, np.cumsum(each[centres.row])) for each in columns]
        by_ring = np.empty((len(columns) + 1, len(self._cells)))
        for block, runs in self._rings.discs(centres, self._radius, NumberSet.of_ascending(centres.number)):
            by_ring[0, block] = np.bincount(runs.centre, runs.high - runs.low)
            for totals, sums in zip(by_ring[1:], running):
                totals[block] = np.bincount(runs.centre, sums[runs.high] - sums[runs.low])
        result = np.empty_like(by_ring)
        result[:, centres.row] = by_ring
        return result

    def _values(self, name: str) -> np.ndarray:
        return np.append(self._table.finite(name), 0.0)[self._rows]

    def _is_count(self, name: str) -> bool:
        meaning = self._table.meanings.get(name, Meaning())
        return meaning.statistic == COUNT and not self._table.facts.get("weighted")


def _is_amount(table: CellColumns, name: str) -> bool:
    is_total = name in table.meanings and table.meanings[name].kind is Kind.TOTAL
    return is_total and not (table.floats(name) < 0).any()


def _vary(values: np.ndarray) -> bool:
    return bool(np.ptp(values) > _ROUNDING * np.abs(values).max())


def _weaker(own: Scores, other: Scores) -> Scores:
    """Give the first test's z with the lower of both scores, which is 0 if they disagree on the side."""
    return own[0], np.minimum(own[1], other[1]) * (own[0] * other[0] > 0)


def _fill_with_zeros(result: NewRows, table: CellColumns, tested: str) -> None:
    """The cells that had no row get 0 in the tested column, and in all others that are 0 there."""
    for name in table.meanings:
        if (name == tested or table.empty_is_zero(name)) and table.holds_numbers(name):
            given = table.columns[name]
            given = given if isinstance(given, Numbers) else Numbers(table.floats(name))
            missing = None if given.missing is None else np.append(given.missing, False)[result.own_row]
            result.columns.setdefault(name, Numbers(np.append(given.values, 0)[result.own_row], missing))


def _confidence(z: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Give the highest of ``CONFIDENCES`` that holds, negative for a cold spot; or 0."""
    tests = int(np.count_nonzero(~np.isnan(p)))
    smallest = np.sort(p[p <= 1 - min(CONFIDENCES) / 100])
    confidence = np.zeros(len(p), np.int64)
    for percent in CONFIDENCES:
        passed = smallest[smallest * tests <= np.arange(1, len(smallest) + 1) * (1 - percent / 100)]
        if len(passed):
            confidence[p <= passed[-1]] = percent
    return np.where(z < 0, -confidence, confidence)
