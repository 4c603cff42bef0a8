"""Cells' polygons in another CRS: cut at its seam, and whole across 180° where it has none there."""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsRectangle,
    QgsWkbTypes,
)

from ..coordinates import crs_of
from ..core import HealpolyError, SurfaceGrid, seam_of
from .run import Run

_INSET = 1e-6  # degrees: a point on the seam itself could go to either side
_STEP = 0.25  # degrees, along a cut, which the map may bend


class Projection:
    def __init__(self, run: Run, grid: SurfaceGrid, crs: QgsCoordinateReferenceSystem) -> None:
        self._crs, self._seam = crs, seam_of(run.between(crs_of(grid), crs))
        self._transform = QgsCoordinateTransform(crs_of(grid), crs, run.context.transformContext())
        self._transform.disableFallbackOperationHandler(True)

    def __call__(self, polygon: QgsGeometry) -> QgsGeometry:
        if polygon.isNull():
            return polygon
        if self._seam != -180:  # where cells are cut already
            polygon = self._recut(polygon)
        centre = polygon.boundingBox().center()
        try:
            polygon.transform(self._transform)
            drawn = polygon.boundingBox().isFinite()
        except QgsCsException:
            drawn = False
        if not drawn:
            raise HealpolyError(
                f"{self._crs.userFriendlyIdentifier()} cannot show the cell at longitude {centre.x():.4g}, "
                f"latitude {centre.y():.4g}: choose another output CRS, or none"
            )
        polygon.convertToMultiType()
        return polygon

    def _recut(self, polygon: QgsGeometry) -> QgsGeometry:
        if polygon.constGet().partCount() == 2:
            west, east = polygon.asGeometryCollection()
            east.translate(360, 0)
            polygon = west.combine(east)
        if self._seam is None:
            return polygon
        box = polygon.boundingBox()
        seam = self._seam + 360 * round((box.center().x() - self._seam) / 360)
        if not box.xMinimum() - _INSET < seam < box.xMaximum() + _INSET:
            return polygon
        sides = (
            QgsRectangle(seam - 360, -91, seam - _INSET, 91),
            QgsRectangle(seam + _INSET, -91, seam + 360, 91),
        )
        pieces = [
            piece.densifyByDistance(_STEP)
            for side in sides
            for piece in polygon.intersection(QgsGeometry.fromRect(side)).asGeometryCollection()
            if piece.type() == QgsWkbTypes.GeometryType.PolygonGeometry and not piece.isEmpty()
        ]
        return QgsGeometry.collectGeometry(pieces) if pieces else polygon
