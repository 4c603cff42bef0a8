"""The whole unfolded surface as one lattice of unit squares, on which an overlap needs no geodesy.

With x in faces east of longitude 0, and t in rows from the north pole:

    X = middle + (x − middle)·slope          slope < 1 on a pyramid, whose face narrows about its middle
    A = (X + (t − 1)/2)·side                 B = (X − (t − 1)/2)·side

The map keeps areas, and cell (⌊A⌋, ⌊B⌋) has the area 1. x is not wrapped, so the lattice repeats to the east
and west. Between two faces of a pyramid lies a gap whose sides are lines of the lattice. Meridians and
parallels are straight within a face of a pyramid, and on the prism.
"""

from __future__ import annotations

import numpy as np

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, Whole, clamp, floor, formula, maximum, minimum, to_int, where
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
    """Give ∫ b da along an edge, with both held to 0..1.

    Round a polygon, that is its signed area in the square.
    """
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
    """Give the least and the most of A and of B, and the signed area."""
    area = ((a3 - a1) * (b2 - b0) - (a2 - a0) * (b3 - b1)) * 0.5
    low_a, high_a = minimum(minimum(a0, a1), minimum(a2, a3)), maximum(maximum(a0, a1), maximum(a2, a3))
    low_b, high_b = minimum(minimum(b0, b1), minimum(b2, b3)), maximum(maximum(b0, b1), maximum(b2, b3))
    return low_a, high_a, low_b, high_b, area, False


@formula
def _quad_if_whole(
    a0: Real, a1: Real, a2: Real, a3: Real, b0: Real, b1: Real, b2: Real, b3: Real, constants: Constants
) -> tuple[Real, Truth]:
    """Give the quadrilateral's area if it lies in one square, and else −1."""
    low_a, high_a, low_b, high_b, area, _ = quad_bounds(a0, a1, a2, a3, b0, b1, b2, b3, constants)
    whole = (floor(low_a) == floor(high_a)) & (floor(low_b) == floor(high_b))
    return where(whole, maximum(area, -area), -1.0), False


@formula
def _cell_of_square(i: Real, j: Real, constants: Constants) -> tuple[Whole, Truth]:
    """Give the cell of a square of the lattice, or 0 in a gap."""
    surface, side = constants.surface, constants.side * 1.0
    a, b = (i + 0.5) / side, (j + 0.5) / side
    row = floor(a) - floor(b)
    col = floor(b) + floor((row + 1.0) * 0.5)
    col = col - surface.n * floor((col + 0.5) / surface.n)
    ix, iy = leaf_of(a - floor(a), b - floor(b), surface)
    on_surface = (row >= 0.0) & (row <= surface.p)
    rhombus = to_int(where(on_surface, row * surface.n + col, 0.0))
    return where(on_surface, encode(rhombus, ix, iy, constants.marker, surface), 0), False


@formula
def _arc_depths(
    lon0: Real, lat0: Real, lon: Real, lat: Real, lon1: Real, lat1: Real, constants: Constants
) -> tuple[Real, Real, Real, Real, Real, Real]:
    surface, series = constants.surface, constants.series
    t0, t1 = latitude_depth(lat0, 1.0, surface, series), latitude_depth(lat1, 1.0, surface, series)
    t = latitude_depth(lat, 1.0, surface, series)
    return lon0 * surface.n / 360.0, t0, lon * surface.n / 360.0, t, lon1 * surface.n / 360.0, t1


@formula
def _arc(
    x0: Real, t0: Real, x: Real, t: Real, x1: Real, t1: Real, constants: Constants
) -> tuple[Real, Real, Real, Real, Real, Real, Real, Truth]:
    """Give the arc through a curve's start, middle and stop, and its misfit: 1e300 across a kink."""
    surface = constants.surface
    middle = face_middle(x, where(2.0 * t > surface.p + 2.0, 1.0, 0.0), surface)
    a0, b0, _ = _place(x0, t0, middle, constants)
    a, b, _ = _place(x, t, middle, constants)
    a1, b1, _ = _place(x1, t1, middle, constants)
    bow_a, bow_b = a - (a0 + a1) * 0.5, b - (b0 + b1) * 0.5
    # A parabola lies within the triangle of its ends and this point, where their tangents meet.
    x_hull, t_hull = 2.0 * x - (x0 + x1) * 0.5, 2.0 * t - (t0 + t1) * 0.5
    west, east = minimum(minimum(x0, x1), x_hull), maximum(maximum(x0, x1), x_hull)
    top, bottom = minimum(minimum(t0, t1), t_hull) - 1e-12, maximum(maximum(t0, t1), t_hull) + 1e-12
    clear_of_sides = -floor(-2.0 * west) > 2.0 * east
    clear_of_feet = ((top > 1.0) | (bottom < 1.0)) & ((top > surface.p + 1.0) | (bottom < surface.p + 1.0))
    error = misfit(a1 - a0, b1 - b0, bow_a, bow_b, x1 - x0, t1 - t0, t, surface)
    return a0, b0, a1, b1, bow_a, bow_b, where(clear_of_sides & clear_of_feet, error, 1e300), False


@formula
def misfit(
    run: Real, rise: Real, bow_a: Real, bow_b: Real, east: Real, down: Real, t: Real, surface: Surface
) -> Real:
    """Estimate the area, in cells, that a parabola puts into the wrong cell in place of a smooth curve.

    The curve's chord is (run, rise) on the lattice and (east, down) in x and t, about the depth t. What the
    parabola lacks is the cubic term, which has two sources: the globe, by the square of the angle that the
    chord spans as seen from the pole, and the curve's own uneven pace, which shows in its bow.
    """
    squared = maximum(run * run + rise * rise, 1e-200)
    from_pole = maximum(minimum(t, surface.p + 2.0 - t), 1e-100)
    angle = maximum(abs(east) * (6.3 / surface.n), abs(down) / from_pole)
    length, bow = np.sqrt(squared), np.sqrt(bow_a * bow_a + bow_b * bow_b)
    offset = 0.03 * length * angle * angle + 2.0 * abs(run * bow_b - rise * bow_a) * bow / squared
    return offset * minimum(length, 1.0)


@formula
def arc_reaches(gone: Real, whole: Real, bow: Real) -> Real:
    """Solve gone = whole·t + 4·bow·t·(1 − t) for an arc that never turns back, also where its bow is 0."""
    share, bend = gone / whole, 4.0 * bow / whole
    root = np.sqrt(maximum((1.0 + bend) * (1.0 + bend) - 4.0 * bend * share, 0.0))
    return 2.0 * share / maximum(1.0 + bend + root, 1e-300)


@formula
def area_beyond(a0: Real, b0: Real, a1: Real, b1: Real, bow_a: Real, bow_b: Real, line: Real) -> Real:
    """Give the signed area between an arc and a line of constant B."""
    return (a1 - a0) * (((line - b0) + (line - b1)) * 0.5 - bow_b * (2 / 3)) + bow_a * (2 / 3) * (b1 - b0)


ARC = Kernel(_arc_depths, _arc, takes="d" * 6, gives="d" * 7)
PLACE = Kernel(_depth, _place, takes="ddd", gives="dd")
PLACE_AT_DEPTH = Kernel(_place, takes="ddd", gives="dd")
QUAD_BOUNDS = Kernel(quad_bounds, takes="d" * 8, gives="ddddd")
QUAD_IF_WHOLE = Kernel(_quad_if_whole, takes="d" * 8, gives="d")
QUAD_IN_SQUARE = Kernel(quad_in_square, takes="d" * 10, gives="d")
CELL_OF_SQUARE = Kernel(_cell_of_square, takes="dd", gives="q")
