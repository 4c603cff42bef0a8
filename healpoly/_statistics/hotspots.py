"""Getis and Ord's Gi*: whether the cells about each cell hold more, or less, than chance would give them.

Every cell within the radius has the weight 1, so a disc's total is a few differences of a running sum.
Many cells are tested at once, and some would pass by chance. So a confidence stands only where it survives
Benjamini and Hochberg's correction for false discoveries.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._cells.hierarchy import valid_ids
from .._cells.surface_grid import SurfaceGrid
from .._engine import settings
from .._engine.grouping import counted, distinct
from .._engine.sorting import sort_in_place
from .._errors import HealpolyError, TooManyCellsError
from .._geometry import discs
from .._geometry.discs import Rings
from .._geometry.ring_runs import NumberSet, runs_about
from .cell_rows import Meaning, NewRows, finite_values, rows_by_category, rows_of_cells
from .columns import Column, Numbers, stored, take_or_missing
from .smoothing import PAIRS_PER_ALLOWED_CELL

RESULT_NAMES = ("gi_z", "gi_p", "confidence")
CONFIDENCES = (90, 95, 99)
_FEWEST_CELLS = 3


class Hotspots(NamedTuple):
    rows: NewRows
    study_area: str  # in words
    remarks: list[str]


def hotspot_columns(
    grid: SurfaceGrid,
    table: Mapping[str, Column],
    radius: float,
    column: str = "count",
    by: Sequence[str] = (),
    within: np.ndarray | None = None,
) -> Hotspots:
    """``table`` has "cell" as ids. ``within`` has the study area's cells, of their level and ascending.

    The categories that ``by`` names are tested apart.
    """
    radius, cells = discs.checked_radius(grid, radius), valid_ids(grid, stored(table["cell"]))
    values, parts = finite_values(table, column), rows_by_category(grid, cells, table, by)
    if not len(cells):
        raise HealpolyError("the table has no rows, so it has no hot spots")
    rings = Rings(grid, discs.one_level(grid, cells))
    remarks, empty_is_zero = discs.remarks_on_radius(rings, radius), not Meaning.of(column).is_measurement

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
        computed = dict(zip(RESULT_NAMES, (z, p, _confidence(z, p))))
        results.append(NewRows.of_category(rows, own_row, {"cell": tested, **computed}))
    result = NewRows.joined(results)
    if outside := len(cells) - int(np.count_nonzero(result.own_row >= 0)):
        remarks.append(f"rows left out, whose cell has its centre outside the study area: {outside:,}")
    if np.isnan(stored(result.columns["gi_z"])).all():
        remarks.append(
            "no cell has a score: all values are equal or missing, or each disc holds the whole area"
        )
    if not empty_is_zero:
        return Hotspots(result, f"the cells of {words} that have a value of {column}", remarks)
    for name, given in table.items():
        if isinstance(given, Numbers) and (name == column or Meaning.of(name).is_total) and name not in by:
            filled, is_new = take_or_missing(given, result.own_row), result.own_row < 0
            missing = None if given.missing is None else np.append(given.missing, False)[result.own_row]
            result.columns.setdefault(name, Numbers(np.where(is_new, 0, stored(filled)), missing))
    return Hotspots(result, f"the {len(area):,} cells of {words}, with the empty ones as 0", remarks)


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
            f"{limit // 10:,}: roll up to level {max(suitable, 0)}, or give a smaller area as within"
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
