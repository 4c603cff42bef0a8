"""Rings: the cells of one latitude, numbered north to south and then eastward from longitude 0.

With ``side`` cells along a rhombus's edge there are (p+2)·side − 1 rings, counted from 1. A ring has
``ring_width`` cells on each face, and its first centre lies 0 or 1 half cells east of longitude 0.
"""

from __future__ import annotations

import numpy as np

from ...engine.kernel import Kernel
from ...engine.ops import (
    Real,
    Truth,
    Value,
    Whole,
    floor,
    formula,
    maximum,
    minimum,
    shift_down,
    to_int,
    to_long,
    trailing_zeros,
    where,
)
from .rhombi import decoded
from .surface import Constants, Surface, node_latitude, ring_longitude, ring_width, row_and_middle


@formula
def ring_start(ring: Whole, side: Whole, surface: Surface) -> Whole:
    """Give the number of cells north of the ring."""
    n, rows = to_int(surface.n), to_int(surface.p) + 1
    cap, left = minimum(ring, side), (rows + 1) * side - ring
    from_north = (cap * (cap - 1) >> 1) + (ring - cap) * side
    return n * where(left < side, rows * side * side - (left * (left + 1) >> 1), from_north)


@formula
def ring_shape(ring: Whole, side: Whole, surface: Surface) -> tuple[Whole, Whole]:
    """Give the cells a face, and the half cells from longitude 0 to the first centre."""
    p = to_int(surface.p)
    width = ring_width(ring, side, p + 1)
    return width, (where(ring > (p + 1) * side, p * width, ring + width) + 1) & 1


@formula
def _ring_number(
    rhombus: Whole, ix: Whole, iy: Whole, size: Whole, constants: Constants
) -> tuple[Whole, Truth]:
    surface = constants.surface
    finer = trailing_zeros(maximum(size, 1))
    side, ix, iy = shift_down(to_int(surface.side), finer), shift_down(ix, finer), shift_down(iy, finer)
    row, middle = row_and_middle(rhombus, surface)
    ring = (row + 2) * side - 1 - ix - iy
    width, _ = ring_shape(ring, side, surface)
    position = (middle * width + ix - iy) >> 1
    position = position + (position < 0) * (to_int(surface.n) * width)
    return where(size > 0, ring_start(ring, side, surface) + position, -1), size < 0


@formula
def _ring_center(number: Whole, side: Whole, constants: Constants) -> tuple[Real, Real, Truth]:
    surface, series = constants.surface, constants.series
    n, rows = to_int(surface.n), to_int(surface.p) + 1
    before = number // n
    after, cap = rows * side * side - 1 - before, side * (side - 1) >> 1
    ring = where(before < cap, _cap_ring(before), side + (before - cap) // side)
    ring = where(after < cap, (rows + 1) * side - _cap_ring(after), ring)
    width, offset = ring_shape(ring, side, surface)
    half_cells = 2 * (number - ring_start(ring, side, surface)) + offset
    lon = ring_longitude(half_cells * 1.0, width * 1.0, surface)
    return lon, node_latitude(ring * 1.0, side * 1.0, surface, series), False


@formula
def _cap_ring(before: Whole) -> Whole:
    """Give the largest ring with ring·(ring − 1)/2 ≤ before. The square root may be off by one."""
    ring = to_long(0.5 + np.sqrt(0.25 + 2.0 * before))
    return ring - ((ring * (ring - 1) >> 1) > before) + ((ring * (ring + 1) >> 1) <= before)


@formula
def crossing(x0: Real, y0: Real, x1: Real, y1: Real, ring: Whole, constants: Constants) -> tuple[Value, ...]:
    """Find where a northward edge meets a ring: the first cell at or east of it, and whether it does.

    The position is not wrapped. The edge's south end counts and its north end does not.
    """
    surface, series, side = constants.surface, constants.series, constants.side
    lat = node_latitude(ring * 1.0, side * 1.0, surface, series)
    lon = x0 + (lat - y0) / (y1 - y0) * (x1 - x0)
    width, offset = ring_shape(ring, side, surface)
    nearest = floor((lon * surface.n * width / 180.0 - offset) * 0.5 + 0.5)
    # Compare with the very longitude that `center` gives, so that ties follow the half-open rule.
    position = nearest + (ring_longitude(2.0 * nearest + offset, width * 1.0, surface) < lon)
    meets = (y0 <= lat) & (lat < y1)
    return to_long(where(meets, position, 0.0)), meets, False


TO_RING = Kernel(decoded, _ring_number, takes="q", gives="q")
RING_CENTER = Kernel(_ring_center, takes="qq", gives="dd")
CROSSING = Kernel(crossing, takes="ddddq", gives="q?")
