"""One rhombic cell on Python numbers, where a formula's calls would cost several times its arithmetic.

These are the steps of ``formulas.rhombi`` in the same order, with branches. So they give the same bits,
and tests/cells/test_one_cell.py holds them to that.
"""

from __future__ import annotations

from math import floor, nextafter, sqrt
from typing import Callable

import numpy as np

from ..formulas import ids
from ..formulas.authalic import Series
from ..formulas.surface import Constants, Surface

_BELOW_ONE = nextafter(1.0, 0.0)
_SPREAD = ids.spread(np.arange(1024)).tolist()
_GATHERED = (ids.gather(np.arange(4096)) | ids.gather(np.arange(4096) >> 1) << 32).tolist()  # odd bits above
_MOST_STEPS = 8  # of a disk; beyond them arrays are quicker

Node = tuple[float, ...]  # as a row of ``drawing.Nodes``


def cell_finder(constants: Constants) -> Callable[[float, float, int], int]:
    """Build the function that gives the cell of a valid longitude, latitude and level."""
    n, p, k, root_rows, south_turn, side, *_, layout = constants.surface
    series, rows, last, levels = constants.series, p + 1.0, side - 1.0, layout.max_level
    faces, south_row, last_leaf, low, spread = int(n), int(p), int(side) - 1, (1 << levels) - 1, _SPREAD
    markers, base_shift = [layout.marker(level) for level in range(levels + 1)], 2 * levels + 1

    def cell_of(lon: float, lat: float, level: int) -> int:
        south = lat < 0.0
        turn = south_turn if south else 0.0
        east = lon - 360.0 * floor(lon * (1.0 / 360.0))
        x = (east if east > 0.0 else 0.0) * n / 360.0 + turn
        face = floor(x)
        colatitude = (90.0 - abs(lat)) * (1.0 / 90.0)
        distance = colatitude * _polynomial(series, 1.0 - colatitude * colatitude)
        distance = distance if distance < 1.0 else 1.0
        slope, drop = distance * root_rows, rows * (distance * distance) - 1.0
        slope, drop = slope if slope < 1.0 else 1.0, drop * 0.25 if drop > 0.0 else 0.0
        along = (x - face) * slope
        a, b = along + drop, (along + (1.0 - slope)) - drop
        b = b if b < _BELOW_ONE else _BELOW_ONE
        whole_a, whole_b = floor(a), floor(b)
        column = (face + floor((whole_a + whole_b + 1.0) * 0.5 - turn)) % faces
        a, b, row = (a - whole_a) * side, (b - whole_b) * side, whole_a - whole_b
        if south:
            a, b, row = b, a, south_row - row
        ix, iy = floor(b) if b < last else last_leaf, last_leaf - floor(a) if a < last else 0
        base = abs(row) * faces + column
        if k > 1:
            base, ix, iy = (base * k + (iy >> levels)) * k + (ix >> levels), ix & low, iy & low
        first = spread[ix & 1023] + 2 * spread[iy & 1023]
        second = spread[ix >> 10 & 1023] + 2 * spread[iy >> 10 & 1023]
        third, marker = spread[ix >> 20] + 2 * spread[iy >> 20], markers[level]
        return ((base << base_shift) + (third << 41) + (second << 21) + 2 * first) & -marker | marker

    return cell_of


def node_finder(surface: Surface) -> Callable[[int], Node]:
    """Build the function that gives the node of a valid id."""
    faces, k, side, levels = int(surface.n), surface.k, surface.side, surface.layout.max_level
    base_shift = 2 * levels + 1
    low, table = (1 << base_shift) - 1, _GATHERED

    def node_of(cell: int) -> Node:
        bits = cell & low
        both = table[bits & 4095] | table[bits >> 12 & 4095] << 6 | table[bits >> 24 & 4095] << 12
        ix, marked = divmod(both | table[bits >> 36 & 4095] << 18 | table[bits >> 48] << 24, 1 << 32)
        width, rhombus = marked & -marked, cell >> base_shift
        iy = (marked - width) >> 1
        if k > 1:
            line, column = divmod(rhombus, k)
            rhombus, line = divmod(line, k)
            ix, iy = ix + (column << levels), iy + (line << levels)
        row, column = divmod(rhombus, faces)
        x, y = ix + width * 0.5, iy + width * 0.5
        return 2.0 * column + (1 - (row & 1)), x - y, (row + 2.0) * side - (x + y), float(width), 0.0

    return node_of


def center_finder(
    constants: Constants, node_of: Callable[[int], Node]
) -> Callable[[int], tuple[float, float]]:
    surface, series = constants.surface, constants.series
    n, p, side = surface.n, surface.p, surface.side
    bottom = (p + 2.0) * side

    def center_of(cell: int) -> tuple[float, float]:
        middle, across, depth, _, _ = node_of(cell)
        width = depth if 2.0 * depth < bottom else bottom - depth
        width = width if width < side else side
        half_cells, half_turn = middle * width + across, n * width
        if half_cells >= half_turn:
            half_cells -= 2.0 * half_turn
        return half_cells * 180.0 / half_turn, latitude(depth, side, p, series)

    return center_of


def latitude(depth: float, side: float, p: float, series: Series) -> float:
    from_south = (p + 2.0) * side - depth
    t = (depth if depth < from_south else from_south) / side
    squared = (t * t if t < 1.0 else 1.0 + 2.0 * (t - 1.0)) / (p + 1.0)
    lat = 90.0 - 90.0 * (sqrt(squared) * _polynomial(series, 1.0 - squared))
    return -lat if from_south < depth else lat


def inner_disk(cell: int, steps: int, layout: ids.Layout) -> list[int] | None:
    """Give the cells of the disk, in any order.

    None unless it is small, and lies within the cell's base cell.
    """
    if not 0 <= steps <= _MOST_STEPS:
        return None
    y_bits = layout.markers & -((cell & -cell) << 1)
    x_bits, lines = y_bits >> 1, []
    for bits in (x_bits, y_bits):
        low = high = cell & bits
        line = [low]
        for _ in range(steps):
            if low == 0 or high == bits:
                return None
            low, high = (low - 1) & bits, (high - bits) & bits
            line += low, high
        lines.append(line)
    rest = cell & ~(x_bits | y_bits)
    columns = [rest | x for x in lines[0]]
    return [column | y for y in lines[1] for column in columns]


def _polynomial(series: Series, x: float) -> float:
    square, total = x * x, 0.0
    fourth = square * square
    for first, second, third, last in series:
        total = total * fourth + ((first + second * x) + (third + last * x) * square)
    return total
