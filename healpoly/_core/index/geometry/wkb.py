"""Read WKB, in its ISO and extended forms, into coordinate arrays. Z and M are dropped."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from ...errors import HealpolyError

_POINT, _LINE, _POLYGON, _TRIANGLE = 1, 2, 3, 17
_COLLECTIONS = (4, 5, 6, 7, 15, 16)
_HAS_Z, _HAS_M, _HAS_SRID = 1 << 31, 1 << 30, 1 << 29


class Parts(NamedTuple):
    """Holds the parts of one geometry.

    Each array has the shape (points, 2), and a polygon is a list of rings.
    """

    points: list[np.ndarray]
    lines: list[np.ndarray]
    polygons: list[list[np.ndarray]]


def read(data: bytes | None) -> Parts:
    parts = Parts([], [], [])
    if data:
        try:
            _read_geometry(data, 0, parts)
        except HealpolyError:
            raise
        except (struct.error, ValueError, IndexError, RecursionError):
            raise HealpolyError("the geometry is not valid WKB: it is cut short or damaged") from None
    return parts


def _read_geometry(data: bytes, offset: int, parts: Parts) -> int:
    order = "><"[data[offset]]
    (code,) = struct.unpack_from(order + "I", data, offset + 1)
    offset += 9 if code & _HAS_SRID else 5
    extra, kind = divmod(code & 0xFFFF, 1000)
    dimensions = 2 + (extra + 1) // 2 + bool(code & _HAS_Z) + bool(code & _HAS_M)

    def count() -> int:
        nonlocal offset
        offset += 4
        return struct.unpack_from(order + "I", data, offset - 4)[0]

    def coordinates(points: int) -> np.ndarray:
        nonlocal offset
        values = np.frombuffer(data, order + "f8", points * dimensions, offset)
        offset += values.nbytes
        return values.reshape(points, dimensions)[:, :2]

    if kind == _POINT:
        point = coordinates(1)
        if not np.isnan(point).all():  # how WKB writes an empty point
            parts.points.append(point)
    elif kind == _LINE:
        if len(line := coordinates(count())):
            (parts.lines if len(line) > 1 else parts.points).append(line)
    elif kind in (_POLYGON, _TRIANGLE):
        if rings := [ring for ring in (coordinates(count()) for _ in range(count())) if len(ring)]:
            parts.polygons.append(rings)
    elif kind in _COLLECTIONS:
        for _ in range(count()):
            offset = _read_geometry(data, offset, parts)
    else:
        raise HealpolyError(
            f"WKB type {kind} is curved or unknown: convert the geometry to straight segments"
        )
    return offset
