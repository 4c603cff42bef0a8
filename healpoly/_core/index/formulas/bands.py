"""The cells that a line meets, judged by their true, curved edges.

Between two rings lies a *band*: a zigzag of half cells, from the ring above and the ring below in turn.
Each cell edge in it is a line of whole A = a·side or whole B = b·side, so ⌊A⌋ + ⌊B⌋ counts the half
cells from west to east. A piece of line within one band and one face thus meets exactly the half cells
from ⌊min A⌋ + ⌊min B⌋ to ⌊max A⌋ + ⌊max B⌋.

A line that is straight in longitude and latitude is curved in A and B, so its extremes may lie between
its ends. A bound on the curvature tells when that could matter; the caller then halves the piece.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ...engine.kernel import Kernel
from ...engine.ops import (
    Real,
    Truth,
    Value,
    Whole,
    clamp,
    floor,
    formula,
    maximum,
    minimum,
    to_int,
    to_long,
    where,
)
from .authalic import Series
from .rhombi import encode, leaf_of
from .surface import Surface, face_and_share, latitude_depth, node_latitude, rhombus_place, skew

_RADIAN = math.pi / 180


class Bands(NamedTuple):
    surface: Surface
    forward: Series
    inverse: Series
    side: float  # of a rhombus, in cells
    marker: int
    margin: float  # in cells: above 0 a touch counts as meeting, below 0 it does not


@formula
def _depth(lat: Real, bands: Bands) -> tuple[Real, Truth]:
    return latitude_depth(lat, bands.side, bands.surface, bands.forward), False


@formula
def _clip(x0: Real, y0: Real, x1: Real, y1: Real, band: Real, bands: Bands) -> tuple[Value, ...]:
    """Give the part of a northward edge in the band, which is widened so that rounding loses nothing."""
    bottom, slack = (bands.surface.p + 2.0) * bands.side, abs(bands.margin)
    north = node_latitude(maximum(band - slack, 0.0), bands.side, bands.surface, bands.inverse)
    south = node_latitude(minimum(band + 1.0 + slack, bottom), bands.side, bands.surface, bands.inverse)
    low, high = clamp(south, y0, y1), clamp(north, y0, y1)
    level = y1 == y0
    start, stop = where(level, 0.0, (low - y0) / (y1 - y0)), where(level, 1.0, (high - y0) / (y1 - y0))
    return x0 + start * (x1 - x0), low, x0 + stop * (x1 - x0), high, False


@formula
def _mirrored(band: Real, bands: Bands) -> tuple[Real, Real]:
    """Tell whether the band is in the south, and give its number from its own pole."""
    from_south = (bands.surface.p + 2.0) * bands.side - 1.0 - band
    return (from_south < band) * 1.0, minimum(band, from_south)


@formula
def _end(u: Real, lat: Real, south: Real, band: Real, bands: Bands) -> tuple[Real, Real, Real]:
    """Give A, B and the depth from the band's own pole."""
    depth = latitude_depth(lat * (1.0 - 2.0 * south), bands.side, bands.surface, bands.forward)
    depth = clamp(depth, band, band + 1.0)
    # At the pole all edges are meridians, and only the longitude tells the cells apart.
    t = where(band == 0.0, 0.5, depth) / bands.side
    slope = minimum(t, 1.0)
    a, b = skew(u, slope, (t - slope) * 0.5)
    return a * bands.side, b * bands.side, depth


@formula
def _overshoot(change: Real, curvature: Real) -> Real:
    """Tell how far a function on [0, 1] with this second derivative can pass its values at the ends."""
    excess = maximum(0.5 * curvature - abs(change), 0.0)
    return excess * excess / (2.0 * curvature + 1e-300)


@formula
def _half_cell(a: Real, b: Real, band: Real, side: Real) -> Real:
    """Give the half cell, on a pyramid no further than one half cell into the next face."""
    on_pyramid = clamp(floor(a), -1.0, band) + clamp(floor(b), side - 1.0 - band, side)
    return where(band < side, on_pyramid, floor(a) + floor(b))


@formula
def _span(x0: Real, y0: Real, x1: Real, y1: Real, band: Real, bands: Bands) -> tuple[Value, ...]:
    """Give the face, the first and last half cell met, the ring only touched, and if curvature matters."""
    surface, side, margin = bands.surface, bands.side, bands.margin
    south, band = _mirrored(band, bands)
    face, u = face_and_share((x0 + x1) * 0.5, south, surface)
    run, rise = (x1 - x0) * surface.n / 720.0, (y1 - y0) * _RADIAN
    a0, b0, depth0 = _end(u - run, y0, south, band, bands)
    a1, b1, depth1 = _end(u + run, y1, south, band, bands)

    # The factors bound the derivatives of s and z by latitude, for any allowed flattening.
    on_pyramid = where(band == 0.0, 0.0, side * surface.root_rows * rise)
    on_prism, twist = side * (surface.p + 1.0) * rise * rise, 6.0 * abs(run)
    curve_a = where(band < side, on_pyramid * (twist + 2.0 * rise * (u + abs(run))), on_prism)
    curve_b = where(band < side, on_pyramid * (twist + 2.0 * rise * (1.0 - u + abs(run))), on_prism)
    extra_a, extra_b = _overshoot(a1 - a0, curve_a), _overshoot(b1 - b0, curve_b)

    low_a, low_b = minimum(a0, a1) - margin, minimum(b0, b1) - margin
    high_a, high_b = maximum(a0, a1) + margin, maximum(b0, b1) + margin
    first = _half_cell(low_a - extra_a, low_b - extra_b, band, side)
    last = _half_cell(high_a + extra_a, high_b + extra_b, band, side)
    unsure = (first < _half_cell(low_a, low_b, band, side)) | (last > _half_cell(high_a, high_b, band, side))
    touched = where(maximum(depth0, depth1) + margin < band, 1.0, -1.0)
    touched = where(minimum(depth0, depth1) - margin > band + 1.0, 0.0, touched)
    return face, to_long(first), to_long(last), touched, unsure, False


@formula
def _cell_of_half(face: Real, half: Real, band: Real, touched: Real, bands: Bands) -> tuple[Whole, Truth]:
    """Give the id, or 0 in the ring that is only touched."""
    surface, side = bands.surface, bands.side
    south, band = _mirrored(band, bands)
    steps = half - (band - side)
    ring = steps - 2.0 * floor(steps * 0.5)
    a = (half + band - side + ring) * 0.5
    b = half - a
    west, east = (band < side) & (a < 0.0), (band < side) & (b >= side)
    face = face + east * 1.0 - west * 1.0
    a = where(west, band, where(east, 0.0, a))
    b = where(west, side - 1.0, where(east, side - 1.0 - band, b))
    rhombus, a, b = rhombus_place(face, (a + 0.5) / side, (b + 0.5) / side, south, surface)
    ix, iy = leaf_of(a, b, surface)
    return where(ring == touched, 0, encode(to_int(rhombus), ix, iy, bands.marker, surface)), False


DEPTH = Kernel(_depth, takes="d", gives="d")
CLIP = Kernel(_clip, takes="ddddd", gives="dddd")
SPAN = Kernel(_span, takes="ddddd", gives="dqqd?")
CELL_OF_HALF = Kernel(_cell_of_half, takes="dddd", gives="q")
