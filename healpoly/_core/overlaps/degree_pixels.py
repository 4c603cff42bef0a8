"""The weights of pixels between meridians and parallels.

Cut at the faces' sides and the pyramids' feet, such a pixel is an exact trapezoid on the lattice, and so is
a run of them. Where the lattice's lines cross a row can be told without a look at each pixel.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..engine.grouping import counted, owners
from ..index.formulas import lattice
from .entries import entries_of
from .pixels import PixelGrid, PixelWeights
from .plane import Plane, cut_at_whole

_LEAST_PIXELS_PER_CELL = 5  # along a row; with fewer, runs are too rare to look for


def columns_per_face(plane: Plane, pixels: PixelGrid) -> int | None:
    """Give their number if, to rounding, the columns repeat from face to face."""
    x, face = pixels.x, 360 / plane.grid.n
    count = round(face / abs(x[-1] - x[0]) * (len(x) - 1))
    if not 0 < count < len(x) - 1:
        return None
    return count if np.abs(np.abs(x[count:] - x[:-count]) - face).max() <= 1e-10 * face / plane.side else None


def degree_weights(plane: Plane, pixels: PixelGrid) -> PixelWeights:
    x, lat, (rows, columns) = plane.faces_east(pixels.x), pixels.y, pixels.shape
    depth = plane.depth(lat)
    widths = np.abs(np.diff(x))
    # A row or column that a foot or a side passes through.
    odd_rows = np.flatnonzero(
        np.diff(np.searchsorted(plane.feet, lat) + np.searchsorted(plane.feet, lat, "right"))
    )
    odd_columns = np.flatnonzero(np.diff(np.floor(2 * x) + np.ceil(2 * x)))
    is_start = np.ones((rows, columns + 1), bool)
    if np.median(widths) * plane.side * _LEAST_PIXELS_PER_CELL < 1:
        is_start[:, 1:] = False
        is_start[:, odd_columns] = is_start[:, odd_columns + 1] = is_start[odd_rows] = True
        _mark_crossings(plane, x, lat, depth, is_start)
    starts = np.flatnonzero(is_start[:, :-1])
    row = np.repeat(np.arange(rows), np.diff(np.searchsorted(starts, np.arange(rows + 1) * columns)))
    first = starts - row * columns
    stop = first + np.diff(starts, append=rows * columns)

    runs = _Boxes(x[first], x[stop], depth[row], depth[row + 1], np.arange(len(starts)))
    is_odd = np.isin(np.arange(rows), odd_rows)[row] | np.isin(np.arange(columns), odd_columns)[first]
    runs = _cut_boxes(plane, runs, np.flatnonzero(is_odd))
    middle = plane.middle((runs.west + runs.east) / 2, (plane.grid.p + 2) - (runs.top + runs.bottom))
    corners = [
        (runs.west, runs.top),
        (runs.east, runs.top),
        (runs.east, runs.bottom),
        (runs.west, runs.bottom),
    ]
    a, b, _ = zip(*(lattice.PLACE_AT_DEPTH(*corner, middle, constants=plane.constants) for corner in corners))
    entries = entries_of(plane, a, b)
    even = np.ptp(widths) <= 1e-9 * widths.max()
    sizes = None if even else np.tile(widths, (rows, 1))
    return PixelWeights(
        plane, pixels.shape, starts, sizes, entries._replace(outline=runs.run[entries.outline])
    )


class _Boxes(NamedTuple):
    west: np.ndarray  # or east, where columns run westward; likewise for rows
    east: np.ndarray
    top: np.ndarray
    bottom: np.ndarray
    run: np.ndarray


def _cut_boxes(plane: Plane, boxes: _Boxes, doubtful: np.ndarray) -> _Boxes:
    """Cut the boxes at every half face and at the pyramids' feet.

    Few are cut, so their further parts go at the end.
    """
    west, east = np.sort([boxes.west[doubtful], boxes.east[doubtful]], axis=0)
    top, bottom = np.sort([boxes.top[doubtful], boxes.bottom[doubtful]], axis=0)
    north_foot, south_foot = 1.0, plane.grid.p + 1.0
    odd = (np.floor(2 * west) + 1 < 2 * east) | ((top < north_foot) & (bottom > north_foot))
    odd = np.flatnonzero(odd | ((top < south_foot) & (bottom > south_foot)))
    if not len(odd):
        return boxes
    (west_part, _, east_part, _), source = cut_at_whole(
        2 * np.array([west[odd], top[odd], east[odd], top[odd]]), 0
    )
    source = odd[source]
    levels = np.clip(np.array([[0], [north_foot], [south_foot], [np.inf]]), top[source], bottom[source])
    zone, part = np.nonzero(levels[1:] > levels[:-1])
    run = doubtful[source[part]]
    parts = west_part[part] / 2, east_part[part] / 2, levels[zone, part], levels[zone + 1, part], run
    boxes.east[doubtful[odd]] = boxes.west[doubtful[odd]]  # which leaves no area
    return _Boxes(*map(np.concatenate, zip(boxes, parts)))


def _mark_crossings(
    plane: Plane, x: np.ndarray, lat: np.ndarray, depth: np.ndarray, is_start: np.ndarray
) -> None:
    """Start a run at each pixel that a line of the lattice crosses, and after it."""
    if x[0] > x[-1]:
        x, is_start = x[::-1], is_start[:, ::-1]
    sides = np.unique(np.clip(np.arange(math.floor(2 * x[0]), math.ceil(2 * x[-1]) + 1) / 2, x[0], x[-1]))
    row, part = (values.reshape(-1) for values in np.indices((len(lat) - 1, len(sides) - 1)))
    west, east = sides[part], sides[part + 1]
    middle = plane.middle((west + east) / 2, lat[row] + lat[row + 1])
    places = [
        [
            lattice.PLACE_AT_DEPTH(side, depth[level], middle, constants=plane.constants)[:2]
            for side in (west, east)
        ]
        for level in (row, row + 1)
    ]
    slack = plane.rounding / plane.side
    for ends in np.moveaxis(
        np.array(places), 2, 0
    ):  # A and then B: by top or bottom, west or east, and strip
        first = np.ceil(ends.min(axis=(0, 1)) - plane.rounding).astype(np.int64)
        counts = np.floor(ends.max(axis=(0, 1)) + plane.rounding).astype(np.int64) + 1 - first
        line, strip = counted(first, counts), owners(counts)
        scales = (east - west) / np.maximum(ends[:, 1] - ends[:, 0], 1e-200)
        top, bottom = (
            west[strip] + (line - start[strip]) * scale[strip] for start, scale in zip(ends[:, 0], scales)
        )
        # At a pole a line that is met at all may run anywhere across the face.
        at_pole = np.flatnonzero((scales.max(axis=0) > 1e6)[strip])
        low, high = np.minimum(top, bottom), np.maximum(top, bottom)
        low[at_pole], high[at_pole] = -np.inf, np.inf
        low = np.maximum(np.searchsorted(x, np.maximum(low, west[strip]) - slack) - 1, 0)
        high = np.minimum(np.searchsorted(x, np.minimum(high, east[strip]) + slack), len(x) - 1)
        counts = np.maximum(high - low + 1, 0)
        is_start[np.repeat(row[strip], counts), counted(low, counts)] = True
