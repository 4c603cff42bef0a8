"""Getis and Ord's Gi*: whether the cells about each cell hold more, or less, than chance would give them.

Every cell within the radius has the weight 1, so a disc's total is a few differences of a running sum.
Many cells are tested at once, and some would pass by chance. So a confidence stands only where it survives
Benjamini and Hochberg's correction for false discoveries.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np

from .._engine import settings
from .._engine.grouping import counted, distinct
from .._engine.sorting import sort_in_place
from .._errors import HealpolyError, TooManyCellsError
from .._geometry import discs
from .._geometry.discs import Rings
from .._geometry.ring_runs import NumberSet, runs_about
from .._hints import Hint
from .cell_rows import Analysed, NewRows, rows_by_category, rows_of_cells
from .columns import Numbers, stored
from .meanings import TEST_NAMES, Meaning, with_meanings
from .smoothing import PAIRS_PER_ALLOWED_CELL
from .table import CellColumns

CONFIDENCES = (90, 95, 99)
_FEWEST_CELLS = 3


def hotspot_columns(
    table: CellColumns, radius: float, column: str, within: np.ndarray | None, warn: Callable[[str], None]
) -> Analysed:
    """``within`` has the study area's cells, of the table's level and ascending.

    Categories are tested apart.
    """
    grid, cells, radius = table.grid, table.cells, discs.checked_radius(table.grid, radius)
    table.require(column)
    if not table.holds_numbers(column):
        raise HealpolyError(f"{Hint.COLUMN} {column!r} holds no numbers: name one that holds numbers")
    values, parts, meaning = table.finite(column), rows_by_category(table), table.meanings[column]
    if not len(cells):
        raise HealpolyError("the table has no rows, so it has no hot spots")
    rings = Rings(grid, discs.one_level(grid, cells))
    remarks = discs.remarks_on_radius(rings, radius)
    empty_is_zero = meaning.definition.empty_is_zero or not meaning.statistic
    if not meaning.statistic:
        remarks.append(
            f"nothing says what {column!r} is, so empty cells count as 0: {Hint.SAY_MEANING(column)}"
        )

    if within is not None:
        area, words = within, "the given area"
    elif empty_is_zero:
        area, words = _cells_of_box(rings, cells, len(parts))
    else:
        area, words = distinct(cells), "the table"
    if len(area) < _FEWEST_CELLS:
        raise HealpolyError(
            f"the study area has {len(area)} of the {_FEWEST_CELLS} cells that the test needs at least: "
            "give a larger one, or take a finer level"
        )
    refuse_large_area(rings, len(area) * len(parts), radius)

    results = []
    for rows in parts:
        own_row = rows_of_cells(area, cells[rows], rows)
        if empty_is_zero:
            tested, held = area, np.append(values, 0.0)[own_row]
        else:
            tested, held, own_row = area[own_row >= 0], values[own_row[own_row >= 0]], own_row[own_row >= 0]
        known, z = ~np.isnan(held), np.full(len(held), np.nan)
        z[known] = gi_star(rings, tested[known], held[known], radius)
        p = np.fromiter(map(math.erfc, (np.abs(z) / math.sqrt(2)).data), np.float64, len(z))
        computed = dict(zip(TEST_NAMES, (z, p, _confidence(z, p))))
        results.append(NewRows.of_category(rows, own_row, {"cell": tested, **computed}))
    result = NewRows.joined(results)
    if outside := len(cells) - int(np.count_nonzero(result.own_row >= 0)):
        remarks.append(f"rows left out, whose cell has its centre outside the study area: {outside:,}")
    if np.isnan(stored(result.columns["gi_z"])).all():
        remarks.append(
            "no cell has a score: all values are equal or missing, or each disc holds the whole area"
        )
    for remark in remarks:
        warn(remark)
    if empty_is_zero:
        _fill_with_zeros(result, table, column)
        words = f"the {len(area):,} cells of {words}, with the empty ones as 0"
    else:
        words = f"the cells of {words} that have a value of {column}"
    facts = {**table.facts, "hotspots": {"column": column, "radius": float(radius)}, "study_area": words}
    meanings = {**table.meanings, **dict.fromkeys(TEST_NAMES, Meaning("test", column))}
    return Analysed(result, with_meanings(facts, meanings))


def _fill_with_zeros(result: NewRows, table: CellColumns, tested: str) -> None:
    """The cells that had no row get 0 in the tested column, and in all others that are 0 there."""
    for name, meaning in table.meanings.items():
        if (name == tested or meaning.definition.empty_is_zero) and table.holds_numbers(name):
            given = table.columns[name]
            given = given if isinstance(given, Numbers) else Numbers(table.floats(name))
            missing = None if given.missing is None else np.append(given.missing, False)[result.own_row]
            result.columns.setdefault(name, Numbers(np.append(given.values, 0)[result.own_row], missing))


def gi_star(rings: Rings, cells: np.ndarray, values: np.ndarray, radius: float) -> np.ndarray:
    """The z-scores. NaN where all values are equal, or a disc holds all the cells."""
    count = len(cells)
    if count < _FEWEST_CELLS or values.min() == values.max():
        return np.full(count, np.nan)
    centres = rings.centres(cells)
    area = NumberSet.of_ascending(centres.number)
    running = np.append(0.0, np.cumsum((values[centres.row] - values.mean()) / values.std()))
    totals, sizes = np.empty(count), np.empty(count)
    for block, runs in rings.discs(centres, radius, area):
        totals[block] = np.bincount(runs.centre, running[runs.high] - running[runs.low])
        sizes[block] = np.bincount(runs.centre, runs.high - runs.low)
    z = np.empty(count)
    z[centres.row] = totals / np.sqrt(np.where(sizes < count, sizes * (count - sizes) / (count - 1), np.nan))
    return z


def _confidence(z: np.ndarray, p: np.ndarray) -> np.ndarray:
    """The highest of ``CONFIDENCES`` that holds, negative for a cold spot; or 0."""
    tests = int(np.count_nonzero(~np.isnan(p)))
    smallest = np.sort(p[p <= 1 - min(CONFIDENCES) / 100])
    confidence = np.zeros(len(p), np.int64)
    for percent in CONFIDENCES:
        passed = smallest[smallest * tests <= np.arange(1, len(smallest) + 1) * (1 - percent / 100)]
        if len(passed):
            confidence[p <= passed[-1]] = percent
    return np.where(z < 0, -confidence, confidence)


def refuse_large_area(rings: Rings, count: float, radius: float = 0) -> None:
    """``count`` is the study area's cells, once for each category."""
    limit = settings.max_cells()

    def pairs_at(level: int) -> float:
        return count / 4 ** (rings.level - level) * discs.cells_in_disc(rings.grid, level, radius)

    if count > limit // 10:
        suitable = rings.level - math.ceil(math.log(count / max(limit // 10, 1), 4))
        raise TooManyCellsError(
            f"the study area would make about {float(f'{count:.2g}'):,.0f} rows, and the limit is "
            f"{limit // 10:,}: roll up to level {max(suitable, 0)}, or give a smaller area as "
            f"{Hint.ARGUMENT('within')}"
        )
    discs.refuse_wide_radius(radius, rings.level, pairs_at, PAIRS_PER_ALLOWED_CELL * limit, "pairs")


def _cells_of_box(rings: Rings, cells: np.ndarray, categories: int) -> tuple[np.ndarray, str]:
    """Those whose centres lie in the smallest box of degrees that holds the centres of ``cells``."""
    grid, (lon, lat) = rings.grid, rings.grid.center(cells)
    west, _, east, _ = box = discs.box_round(lon, lat)
    span = east - west + (360 if east < west else 0)
    heights = np.sin(np.radians([lat.min(), lat.max()]))
    refuse_large_area(rings, categories * grid.num_cells(rings.level) * span / 360 * np.ptp(heights) / 2)

    north, south = rings.centres(cells[[lat.argmax(), lat.argmin()]]).rings[[0, -1]]
    shapes = rings.shapes(np.arange(north, south + 1)[:, None])
    reach = span / 720 * shapes.length + 1e-3  # the outermost centres lie just on the rim
    _, low, high = runs_about(np.array([(west + span / 2) / 360 % 1]), np.array([1]), shapes, reach)
    area = sort_in_place(grid.from_ring(counted(low, high - low), rings.level))
    return area, "the box {:.6g},{:.6g},{:.6g},{:.6g} round the data".format(*box)
