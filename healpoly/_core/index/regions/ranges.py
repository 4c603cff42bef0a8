"""Sets of whole numbers as *bounds*: one ascending array low, high, low, high, ... of half-open ranges."""

from __future__ import annotations

import numpy as np

from ...engine.checks import refuse_too_many
from ...engine.grouping import counted, distinct, owners
from ...engine.sorting import sort_in_place
from ..cells.hierarchy import Hierarchy, layout_of, nested_to_ids


def union_of(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Give the bounds of ranges that may overlap and come in any order."""
    low, high = sort_in_place(low.copy()), sort_in_place(high.copy())
    starts = np.ones(len(low), bool)
    starts[1:] = low[1:] > high[:-1]
    return bounds_from(low[starts], high[np.roll(starts, -1)])


def bounds_from(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    bounds = np.empty(2 * len(low), np.int64)
    bounds[::2], bounds[1::2] = low, high
    return bounds


def holds(bounds: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted(bounds, values, "right") & 1 == 1


def combine(first: np.ndarray, second: np.ndarray, rule: np.ufunc) -> np.ndarray:
    places = distinct(np.concatenate([first, second]))
    inside = rule(holds(first, places), holds(second, places))
    return places[inside != np.concatenate([[False], inside[:-1]])]


def total_length(low: np.ndarray, high: np.ndarray) -> float:
    """Add the lengths up as a float, which cannot overflow."""
    return float((high - low).sum(dtype=float))


def listed(grid: Hierarchy, low: np.ndarray, high: np.ndarray, level: int) -> np.ndarray:
    """Give the ids of all cells in ranges of nested numbers."""
    refuse_too_many(total_length(low, high))
    return counted(nested_to_ids(grid, low, level), high - low, 2 * layout_of(grid).marker(level))


def compacted(
    grid: Hierarchy, low: np.ndarray, high: np.ndarray, level: int
) -> tuple[np.ndarray, np.ndarray]:
    """Give the fewest cells that make up each range, and the range of each; in the ranges' order."""
    index = np.arange(len(low))
    found = [(index[:0], low[:0])]
    for each in range(level, -1, -1):
        inner_low = np.minimum((low + 3) & -4, high) if each else high
        inner_high = np.maximum(high & -4, inner_low)
        for start, stop in ((low, inner_low), (inner_high, high)):
            cells = listed(grid, start, stop, each)
            found.append((index[owners(stop - start)], cells))
        left = inner_low < inner_high
        low, high, index = inner_low[left] >> 2, inner_high[left] >> 2, index[left]
    index, cells = map(np.concatenate, zip(*found))
    order = np.lexsort((cells, index))
    return index[order], cells[order]
