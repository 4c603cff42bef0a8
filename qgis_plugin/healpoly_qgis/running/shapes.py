"""Lines and polygons as the library takes them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsWkbTypes,
)

from ..core import Outlines, SurfaceGrid, Transform
from .run import Run

_FEATURES_AT_ONCE = 512
_EDGE_NAMES = ["planar: straight in the layer's CRS", "geodesic: the shortest way on the globe"]


def declare_edges() -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterEnum("EDGES", "Edges are", _EDGE_NAMES, defaultValue=0)


def _straight_wkb(geometry: QgsGeometry) -> bytes | None:
    if geometry.isEmpty():
        return None
    geometry.convertToStraightSegment()
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):  # a type for curves that happens to hold none
        geometry = QgsGeometry(geometry.constGet().segmentize())
    return bytes(geometry.asWkb())


def batches(
    run: Run, grid: SurfaceGrid, share: float, with_validity: bool = False
) -> Iterator[tuple[list[QgsFeature], Outlines]]:
    """Yield the input's features with their outlines. ``share`` is the reading's part of the progress."""
    to_degrees = run.to_degrees(grid)
    edges = "geodesic" if run.value("Enum", "EDGES") else None
    read = 0
    for batch in run.batches(share, size=_FEATURES_AT_ONCE):
        yield batch, outlines_of(batch, to_degrees, with_validity)._replace(edges=edges, first_feature=read)
        read += len(batch)


def outlines_of(
    features: Sequence[QgsFeature], to_degrees: Transform | None, with_validity: bool
) -> Outlines:
    """Telling which polygons are valid takes time, and saves more of it in overlaps."""
    geometries = [feature.geometry() for feature in features]
    outlines = Outlines(list(map(_straight_wkb, geometries)), to_degrees)
    if not with_validity:
        return outlines
    polygons = QgsWkbTypes.GeometryType.PolygonGeometry  # not collections, whose members may overlap
    return outlines._replace(valid=[each.type() == polygons and each.isGeosValid() for each in geometries])
