"""The whole unfolded surface as one lattice of unit squares, on which an overlap needs no geodesy.

With x in faces east of longitude 0, and t in rows from the north pole:

    X = middle + (x − middle)·slope          slope < 1 on a pyramid, whose face narrows about its middle
    A = (X + (t − 1)/2)·side                 B = (X − (t − 1)/2)·side

The map keeps areas, and cell (⌊A⌋, ⌊B⌋) has the area 1. x is not wrapped, so the lattice repeats to the east
and west. Between two faces of a pyramid lies a gap whose sides are lines of the lattice. Meridians and
parallels are straight within a face of a pyramid, and on the prism.
"""

from __future__ import annotations

from .._engine.kernel import Kernel
from .._engine.ops import Real, Truth, Whole, clamp, floor, formula, maximum, minimum, to_int, where
from .rhombi import encode, leaf_of
from .surface import Constants, Surface, latitude_depth, ring_width


@formula
def face_middle(x: Real, south: Real, surface: Surface) -> Real:
    turn = south * surface.south_turn
    return floor(x + turn) + 0.5 - turn


@formula
def _place(x: Real, t: Real, middle: Real, constants: Constants) -> tuple[Real, Real, Truth]:
    slope = ring_width(t, 1.0, constants.surface.p + 1.0)
    across, down = where(slope < 1.0, middle + (x - middle) * slope, x), (t - 1.0) * 0.5
    return (across + down) * constants.side, (across - down) * constants.side, False


@formula
def _depth(x: Real, lat: Real, middle: Real, constants: Constants) -> tuple[Real, Real, Real]:
    return x, latitude_depth(lat, 1.0, constants.surface, constants.series), middle


@formula
def _swept(a0: Real, b0: Real, a1: Real, b1: Real) -> Real:
    """∫ b da along an edge, both held to 0..1. Round a polygon, that is its signed area in the square."""
    start, stop = clamp(a0, 0.0, 1.0), clamp(a1, 0.0, 1.0)
    rise = (b1 - b0) / where(start == stop, 1.0, a1 - a0)
    first, last = b0 + (start - a0) * rise, b0 + (stop - a0) * rise
    low, high = minimum(first, last), maximum(first, last)
    held_low, held_high = clamp(low, 0.0, 1.0), clamp(high, 0.0, 1.0)
    under = (held_high - held_low) * (held_high + held_low) * 0.5 + maximum(high - maximum(low, 1.0), 0.0)
    return (stop - start) * where(high > low, under / maximum(high - low, 1e-300), held_low)


@formula
def quad_in_square(
    a0: Real,
    a1: Real,
    a2: Real,
    a3: Real,
    b0: Real,
    b1: Real,
    b2: Real,
    b3: Real,
    i: Real,
    j: Real,
    _: Constants,
) -> tuple[Real, Truth]:
    a0, a1, a2, a3, b0, b1, b2, b3 = a0 - i, a1 - i, a2 - i, a3 - i, b0 - j, b1 - j, b2 - j, b3 - j
    sides = _swept(a0, b0, a1, b1) + _swept(a2, b2, a3, b3)
    return sides + (_swept(a1, b1, a2, b2) + _swept(a3, b3, a0, b0)), False


@formula
def quad_bounds(
    a0: Real, a1: Real, a2: Real, a3: Real, b0: Real, b1: Real, b2: Real, b3: Real, _: Constants
) -> tuple[Real, Real, Real, Real, Real, Truth]:
    """The least and the most of A and of B, and the signed area."""
    area = ((a3 - a1) * (b2 - b0) - (a2 - a0) * (b3 - b1)) * 0.5
    low_a, high_a = minimum(minimum(a0, a1), minimum(a2, a3)), maximum(maximum(a0, a1), maximum(a2, a3))
    low_b, high_b = minimum(minimum(b0, b1), minimum(b2, b3)), maximum(maximum(b0, b1), maximum(b2, b3))
    return low_a, high_a, low_b, high_b, area, False


@formula
def _quad_if_whole(
    a0: Real, a1: Real, a2: Real, a3: Real, b0: Real, b1: Real, b2: Real, b3: Real, constants: Constants
) -> tuple[Real, Truth]:
    """Its area if it lies in one square, and else −1."""
    low_a, high_a, low_b, high_b, area, _ = quad_bounds(a0, a1, a2, a3, b0, b1, b2, b3, constants)
    whole = (floor(low_a) == floor(high_a)) & (floor(low_b) == floor(high_b))
    return where(whole, maximum(area, -area), -1.0), False


@formula
def _cell_of_square(i: Real, j: Real, constants: Constants) -> tuple[Whole, Truth]:
    """0 in a gap."""
    surface, side = constants.surface, constants.side * 1.0
    a, b = (i + 0.5) / side, (j + 0.5) / side
    row = floor(a) - floor(b)
    col = floor(b) + floor((row + 1.0) * 0.5)
    col = col - surface.n * floor((col + 0.5) / surface.n)
    ix, iy = leaf_of(a - floor(a), b - floor(b), surface)
    on_surface = (row >= 0.0) & (row <= surface.p)
    rhombus = to_int(where(on_surface, row * surface.n + col, 0.0))
    return where(on_surface, encode(rhombus, ix, iy, constants.marker, surface), 0), False


PLACE = Kernel(_depth, _place, takes="ddd", gives="dd")
PLACE_AT_DEPTH = Kernel(_place, takes="ddd", gives="dd")
QUAD_BOUNDS = Kernel(quad_bounds, takes="d" * 8, gives="ddddd")
QUAD_IF_WHOLE = Kernel(_quad_if_whole, takes="d" * 8, gives="d")
QUAD_IN_SQUARE = Kernel(quad_in_square, takes="d" * 10, gives="d")
CELL_OF_SQUARE = Kernel(_cell_of_square, takes="dd", gives="q")
