"""Lines and polygons as the library takes them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsWkbTypes,
)

from ..core import EdgeRule, Features, SurfaceGrid, read_shapes
from .run import Run

FEATURES_AT_ONCE = 512
_EDGE_NAMES = ["planar: straight in the layer's CRS", "geodesic: the shortest way on the globe"]


def declare_edges() -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterEnum("EDGES", "Edges are", _EDGE_NAMES, defaultValue=0)


def edge_rule_of_input(run: Run, grid: SurfaceGrid) -> EdgeRule:
    return EdgeRule(run.to_degrees(grid), "geodesic" if run.value("Enum", "EDGES") else None, warn=run.warn)


def straight_wkb(geometry: QgsGeometry) -> bytes | None:
    if geometry.isEmpty():
        return None
    geometry.convertToStraightSegment()
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):  # a type for curves that happens to hold none
        geometry = QgsGeometry(geometry.constGet().segmentize())
    return bytes(geometry.asWkb())


def features_of(run: Run, batch: Sequence[QgsFeature], edge_rule: EdgeRule) -> Features:
    geometries = [feature.geometry() for feature in batch]
    shapes = run.call(read_shapes, list(map(straight_wkb, geometries)))
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry  # not collections, whose members may overlap
    valid = [each.type() == polygons and each.isGeosValid() for each in geometries]
    return Features(shapes, edge_rule, np.array(valid, bool))
