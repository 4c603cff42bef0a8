"""The unfolded surface as a map projection, in faces east of longitude 0 and rows from the north pole."""

from __future__ import annotations

from ...engine.kernel import Kernel
from ...engine.ops import Real, Truth, clamp, floor, formula, where
from .surface import Constants, face_place, node_latitude, ring_longitude, ring_width, slope_and_drop

_ROUNDING = 1e-11  # how far off the surface a point may be, in faces and rows


@formula
def _project(
    face: Real, u: Real, distance: Real, south: Real, constants: Constants
) -> tuple[Real, Real, Truth]:
    """x is in about −n/2..n/2: a face that holds longitude 180 is cut down its middle."""
    surface = constants.surface
    slope, drop = slope_and_drop(distance, surface)
    middle = face + 0.5 - south * surface.south_turn
    middle = middle - (middle + (u - 0.5) >= 0.5 * surface.n) * surface.n
    t = slope + 2.0 * drop
    return middle + (u - 0.5) * slope, where(south > 0.0, surface.p + 2.0 - t, t), face < 0.0


@formula
def _unproject(x: Real, t: Real, constants: Constants) -> tuple[Real, Real, Truth, Truth]:
    """Undo the projection, and tell whether the point is off the surface. NaN passes through."""
    surface, series = constants.surface, constants.series
    depth = clamp(t, 0.0, surface.p + 2.0)
    slope = ring_width(depth, 1.0, surface.p + 1.0)
    turn = (depth > surface.p + 1.0) * surface.south_turn
    middle = floor(x + turn) + 0.5 - turn
    off = (abs(x - middle) > 0.5 * slope + _ROUNDING) | (abs(t - depth) > _ROUNDING)
    missing = (x - x) + (t - t)
    off = (off | (abs(x) > 0.5 * surface.n + _ROUNDING)) & (missing == 0.0)
    share = where(slope > 0.0, clamp((x - middle) / slope, -0.5, 0.5), 0.0)
    lon = clamp(ring_longitude(2.0 * (middle + share), 1.0, surface), -180.0, 180.0)
    lat = node_latitude(depth, 1.0, surface, series)
    return lon - (lon == 180.0) * 360.0 + missing, lat + missing, off, off


PROJECT = Kernel(face_place, _project, takes="dd", gives="dd")
UNPROJECT = Kernel(_unproject, takes="dd", gives="dd?")
