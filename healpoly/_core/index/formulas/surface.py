"""The unfolded surface of K_n: from longitude and latitude to a place in a rhombus, and back.

The chain of coordinates:

    (lon, lat)
    (face, u, s)    a face, the share u of the way east across it, and the polar distance s
    (a, b)          skew coordinates from the face's west corner; cell edges are lines of constant a or b
    (row, col)      one of the p+1 rows of n rhombi, with ix running north-east and iy north-west in it

The south is the north in a mirror, which swaps a and b; for odd p it is also turned by half a face.
``south`` is 1.0 there and 0.0 in the north. Measuring a and b from the face keeps a point on a
pyramid's edge out of the gap between two faces.

The way back starts from a *node*: (across, depth), where ``across`` = ix − iy counts half cells east of
the rhombus's middle and ``depth`` counts rings from the north pole. Both are whole numbers in floats, so
two cells that share a node get the same longitude and latitude for it, bit for bit.
"""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

from ...engine.ops import (
    Real,
    Value,
    Whole,
    floor,
    formula,
    maximum,
    minimum,
    quotient,
    to_float,
    to_int,
    where,
)
from .authalic import Series, polar_distance, unsigned_latitude
from .ids import Layout

MAX_LONGITUDE = 2.0**40  # up to here, whole turns come off exactly
_BELOW_ONE = 1.0 - 2.0**-53


class Surface(NamedTuple):
    """A grid's constants, in the types that the formulas use."""

    n: float
    p: float
    k: int
    root_rows: float  # sqrt(p + 1)
    south_turn: float  # in faces
    side: float  # of a rhombus, in leaves
    by_n: float  # divisors for `quotient`
    by_k: float
    layout: Layout

    @classmethod
    def of(cls, n: int, p: int, k: int, layout: Layout) -> Surface:
        divisor = float if n * (p + 1) * k * k < 2**31 else int
        side = float(k << layout.max_level)
        return cls(float(n), float(p), k, math.sqrt(p + 1), p % 2 / 2, side, divisor(n), divisor(k), layout)


class Constants(NamedTuple):
    """What a kernel on the surface is given besides its arrays."""

    surface: Surface
    series: Series = ()  # P for a kernel that takes latitudes, and Q for one that gives them
    marker: int = 0  # of the ids that it gives
    side: int = 0  # of a rhombus, in cells of the level that it works on


class Faces(Protocol):
    """What the surface and the solid have in common."""

    @property
    def n(self) -> float: ...
    @property
    def p(self) -> float: ...
    @property
    def root_rows(self) -> float: ...
    @property
    def south_turn(self) -> float: ...


@formula
def face_and_share(lon: Real, south: Real, surface: Faces) -> tuple[Real, Real]:
    """Give the face in 0..n, where n is 0 again, and u in [0, 1)."""
    east = maximum(lon - 360.0 * floor(lon * (1.0 / 360.0)), 0.0)
    x = east * surface.n / 360.0 + south * surface.south_turn
    face = floor(x)
    return face, x - face


@formula
def slope_and_drop(distance: Real, surface: Faces) -> tuple[Real, Real]:
    """Give the share of the way down the pyramid, and half the rows passed on the prism below it."""
    slope = minimum(distance * surface.root_rows, 1.0)
    drop = maximum((surface.p + 1.0) * (distance * distance) - 1.0, 0.0) * 0.25
    return slope, drop


@formula
def skew(u: Real, slope: Real, drop: Real) -> tuple[Real, Real]:
    along = u * slope
    return along + drop, (along + (1.0 - slope)) - drop


@formula
def rhombus_place(face: Real, a: Real, b: Real, south: Real, surface: Surface) -> tuple[Real, Real, Real]:
    """Give the rhombus's number, and the fractions of a and b in it, each in [0, 1]."""
    b = minimum(b, _BELOW_ONE)  # the pole belongs to the face's own rhombus
    whole_a, whole_b = floor(a), floor(b)
    row = abs(south * surface.p - (whole_a - whole_b))
    # Twice the x of the rhombus's middle is 2·col + 1 in even rows and 2·col in odd ones.
    col = face + floor((whole_a + whole_b + 1.0) * 0.5 - south * surface.south_turn)
    col = col - surface.n * floor((col + 0.5) * (1.0 / surface.n))
    a, b = a - whole_a, b - whole_b
    return row * surface.n + col, where(south > 0.0, b, a), where(south > 0.0, a, b)


@formula
def leaf_index(fraction: Real, surface: Surface) -> Whole:
    return to_int(minimum(fraction * surface.side, surface.side - 1.0))


@formula
def face_place(lon: Real, lat: Real, constants: Constants) -> tuple[Real, Real, Real, Real]:
    """Give (face, u, s, south) of a point, with a face of −1 for one that needs the caller's attention."""
    south = where(lat < 0.0, 1.0, 0.0)
    face, u = face_and_share(lon, south, constants.surface)
    usual = (abs(lat) <= 90.0) & (abs(lon) <= MAX_LONGITUDE)
    return where(usual, face, -1.0), u, polar_distance(lat, constants.series), south


@formula
def point_place(
    face: Real, u: Real, distance: Real, south: Real, surface: Surface
) -> tuple[Real, Real, Real]:
    """Give what ``rhombus_place`` does, with a rhombus of −1 for a face of −1."""
    slope, drop = slope_and_drop(distance, surface)
    a, b = skew(u, slope, drop)
    rhombus, a, b = rhombus_place(face, a, b, south, surface)
    return where(face < 0.0, face, rhombus), a, b


@formula
def row_and_middle(rhombus: Whole, surface: Surface) -> tuple[Whole, Whole]:
    """Give the row, and twice the x of the rhombus's middle."""
    row = quotient(rhombus, surface.by_n)
    return row, 2 * (rhombus - row * to_int(surface.n)) + 1 - (row & 1)


@formula
def node_of(rhombus: Whole, ix: Real, iy: Real, side: Real, surface: Surface) -> tuple[Real, Real, Real]:
    """Give (middle, across, depth) of the place (ix, iy) in a rhombus of this side."""
    row, middle = row_and_middle(rhombus, surface)
    return to_float(middle), ix - iy, (to_float(row) + 2.0) * side - (ix + iy)


@formula
def ring_width(depth: Value, side: Value, rows: Value) -> Value:
    """Give the cells a face in the ring at this depth, on a surface of ``rows`` = p + 1."""
    return minimum(minimum(depth, (rows + 1) * side - depth), side)


@formula
def ring_longitude(half_cells: Real, width: Real, surface: Surface) -> Real:
    return half_cells * 180.0 / (surface.n * width)


@formula
def node_longitude(middle: Real, across: Real, depth: Real, side: Real, surface: Surface) -> Real:
    """Give a node's longitude, in [−180, 180). At a pole, the middle of the face."""
    width = ring_width(depth, side, surface.p + 1.0)
    width = where(width > 0.0, width, 1.0)
    half_cells, half_turn = middle * width + across, surface.n * width
    return ring_longitude(half_cells - (half_cells >= half_turn) * (2.0 * half_turn), width, surface)


@formula
def node_latitude(depth: Real, side: Real, surface: Surface, series: Series) -> Real:
    from_south = (surface.p + 2.0) * side - depth
    t = minimum(depth, from_south) / side
    slope = minimum(t, 1.0)
    lat = unsigned_latitude((slope * slope + 2.0 * (t - slope)) / (surface.p + 1.0), series)
    return where(from_south < depth, -lat, lat)


@formula
def latitude_depth(lat: Real, side: Real, surface: Surface, series: Series) -> Real:
    """Undo ``node_latitude``."""
    slope, drop = slope_and_drop(polar_distance(lat, series), surface)
    t = slope + 2.0 * drop
    return where(lat < 0.0, surface.p + 2.0 - t, t) * side
