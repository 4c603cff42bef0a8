"""The cells next to a rhombic cell.

Inside a base cell a step is an addition on the interleaved bits of the id. The few cells on a base
cell's rim take the general ``step``, which knows how the rhombi join.
"""

from __future__ import annotations

from ...engine.kernel import Kernel
from ...engine.ops import Truth, Value, Whole, formula, to_int, where
from .ids import EVEN_BITS, Layout, is_invalid, marker_of
from .rhombi import decode, encode
from .surface import Surface, row_and_middle

# healpy's order: SW, W, NW, N, NE, E, SE, S
STEPS_X = (-1, -1, 0, 1, 1, 1, 0, -1)
STEPS_Y = (0, 1, 1, 1, 0, -1, -1, -1)


@formula
def _inner_neighbors(cell: Whole, layout: Layout) -> tuple[tuple[Value, ...], Truth, Truth]:
    """Give the eight neighbours, and whether the cell is on a rim, where they do not hold."""
    y_bits = EVEN_BITS & layout.markers & -(marker_of(cell) << 1)
    x_bits = y_bits >> 1
    x, y, rest = cell & x_bits, cell & y_bits, cell & ~(x_bits | y_bits)
    left, same, right = rest | ((x - 1) & x_bits), rest | x, rest | ((x - x_bits) & x_bits)
    down, up = (y - 1) & y_bits, (y - y_bits) & y_bits
    around = left | y, left | up, same | up, right | up, right | y, right | down, same | down, left | down
    return around, (x == 0) | (x == x_bits) | (y == 0) | (y == y_bits), is_invalid(cell, layout)


@formula
def step(rhombus: Whole, ix: Whole, iy: Whole, size: Whole, surface: Surface) -> tuple[Value, ...]:
    """Bring a cell that has left its rhombus by one step back onto the surface.

    Return its rhombus, ix and iy; whether there is such a cell; and whether it lies across the edge of
    a pyramid, where the two faces are turned against each other.
    """
    n, p, side = to_int(surface.n), to_int(surface.p), to_int(surface.side)
    row, middle = row_and_middle(rhombus, surface)
    over_x, over_y = (ix >= side) * 1 - (ix < 0) * 1, (iy >= side) * 1 - (iy < 0) * 1
    ix, iy, last = ix - over_x * side, iy - over_y * side, side - size
    new_row = row - over_x - over_y
    off_rows = (new_row < 0) | (new_row > p)
    turned = off_rows & (over_x * over_y == 0)
    over_pole = (over_x == over_y) & (((row == 0) & (new_row < 0)) | ((row == p) & (new_row > p)))
    # East and west, four rhombi meet only between the first row and the last.
    three_meet = (over_x * over_y < 0) & ((row == 0) | (row == p))
    exists = where(off_rows, turned | (over_pole & (n == 4)), where(three_meet, False, True))

    middle = middle + where(turned, 2, 1) * (over_x - over_y) + where(over_pole, n, 0)
    new_ix = where(off_rows, where(over_y != 0, last - iy, iy), ix)
    new_iy = where(off_rows, where(over_x != 0, last - ix, ix), iy)
    return where(off_rows, row, new_row) * n + (middle >> 1) % n, new_ix, new_iy, exists, turned


@formula
def _neighbor(cell: Whole, step_x: Whole, step_y: Whole, surface: Surface) -> tuple[Whole, Truth]:
    rhombus, ix, iy, size = decode(cell, surface)
    rhombus, ix, iy, exists, _ = step(rhombus, ix + step_x * size, iy + step_y * size, size, surface)
    return where(exists & (cell != 0), encode(rhombus, ix, iy, marker_of(cell), surface), 0), False


INNER_NEIGHBORS = Kernel(_inner_neighbors, takes="q", gives="q?", width=8)
NEIGHBOR = Kernel(_neighbor, takes="qqq", gives="q")
