"""Arrays of coordinates between a layer's CRS and a grid's."""

from __future__ import annotations

import struct
from typing import Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
    QgsRectangle,
)

from .core import HealpolyError, SurfaceGrid, Transform, View, constants_of

_LINE, _MULTILINE = 2, 5
_SEGMENT = np.dtype([("order", "u1"), ("kind", "<u4"), ("points", "<u4"), ("ends", "<f8", 4)])
_POINTS_PER_CALL = 1 << 15

Between = Callable[[QgsCoordinateReferenceSystem, QgsCoordinateReferenceSystem], Transform]


def crs_of(grid: SurfaceGrid) -> QgsCoordinateReferenceSystem:
    name = constants_of(grid).crs
    return QgsCoordinateReferenceSystem(name if name.startswith("EPSG") else f"PROJ:{name}")


def from_wkb(data: bytes | None) -> QgsGeometry:
    geometry = QgsGeometry()
    if data:
        geometry.fromWkb(data)
    return geometry


def from_segments(ends: np.ndarray) -> QgsGeometry:
    segments = np.empty(len(ends), _SEGMENT)
    segments["order"], segments["kind"], segments["points"], segments["ends"] = 1, _LINE, 2, ends
    return from_wkb(struct.pack("<BII", 1, _MULTILINE, len(ends)) + segments.tobytes())


def are_alike(first: QgsCoordinateReferenceSystem, second: QgsCoordinateReferenceSystem) -> bool:
    """Coordinates without a CRS are taken as the grid's own."""
    return not first.isValid() or not second.isValid() or first == second


def transformer(
    source: QgsCoordinateReferenceSystem,
    target: QgsCoordinateReferenceSystem,
    context: QgsCoordinateTransformContext,
    check: Callable[[], None] = lambda: None,
) -> Transform:
    """Make a function from x, y to x, y, which are not finite where it fails.

    ``check`` is called now and then, and may raise.
    """
    if are_alike(source, target):
        return lambda x, y: (np.array(x, float), np.array(y, float))
    transform = QgsCoordinateTransform(source, target, context)
    transform.disableFallbackOperationHandler(True)  # a point off the globe is no cause for a warning
    if not transform.isValid():
        raise HealpolyError(
            f"there is no way between {source.userFriendlyIdentifier()} and "
            f"{target.userFriendlyIdentifier()}: check the CRS, and the grid's ellipsoid"
        )

    def apply(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = np.stack([x, y], axis=1).astype(float)
        finite = np.isfinite(points).all(axis=1)
        if finite.any():
            points[finite] = _as_line(points[finite], transform, check)
        return points[:, 0], points[:, 1]

    return apply


def _as_line(points: np.ndarray, transform: QgsCoordinateTransform, check: Callable[[], None]) -> np.ndarray:
    """Transform all points in one call.

    QGIS may refuse a whole line for one point, which halving finds at worst.
    """
    check()
    if len(points) <= _POINTS_PER_CALL:
        line = from_wkb(struct.pack("<BII", 1, _LINE, len(points)) + points.astype("<f8").tobytes())
        try:
            line.transform(transform)
            return np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)
        except QgsCsException:
            if len(points) == 1:
                return points * np.nan
            # PROJ has worked in place, and so mostly shows which failed. The others are tried again.
            left = np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)
            if not (good := np.isfinite(left).all(axis=1)).all():
                result = points * np.nan
                if good.any():
                    result[good] = _as_line(points[good], transform, check)
                return result
    return np.vstack([_as_line(half, transform, check) for half in np.array_split(points, 2)])


def box_of(rectangle: QgsRectangle) -> tuple[float, float, float, float]:
    return rectangle.xMinimum(), rectangle.yMinimum(), rectangle.xMaximum(), rectangle.yMaximum()


def view_of(
    rectangle: QgsRectangle,
    crs: QgsCoordinateReferenceSystem,
    grid: SurfaceGrid,
    between: Between,
    **more: int,
) -> View:
    return View(box_of(rectangle), between(crs, crs_of(grid)), between(crs_of(grid), crs), **more)
