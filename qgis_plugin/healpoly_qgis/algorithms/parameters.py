"""Parameters that several algorithms declare. Their names are public: scripts and models use them."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core import Grid, area_text, width_text

POINTS = QgsProcessing.SourceType.TypeVectorPoint
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
GEOMETRIES = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLES = QgsProcessing.SourceType.TypeVector


def source(description: str, kind: Any, optional: bool = False) -> Any:
    return QgsProcessingParameterFeatureSource("INPUT", description, [kind], optional=optional)


def field(name: str, description: str, **options: Any) -> Any:
    return QgsProcessingParameterField(name, description, parentLayerParameterName="INPUT", **options)


def size() -> list[Any]:
    """The place of a choice in the list is its level."""
    areas = [Grid().area(level) for level in range(Grid().max_level + 1)]
    levels = [f"{level}: {area_text(area)}, {width_text(area)} across" for level, area in enumerate(areas)]
    real = QgsProcessingParameterNumber.Type.Double
    return [
        QgsProcessingParameterEnum("LEVEL", "Level (sizes on the default grid)", levels, defaultValue=6),
        QgsProcessingParameterNumber("AREA", "Or a cell area, in km²", real, optional=True, minValue=0),
        grid(),
    ]


def grid() -> Any:
    description = f"Grid (by default the input's, or else {Grid()})"
    return _advanced(QgsProcessingParameterString("GRID", description, optional=True))


def limit() -> Any:
    whole = QgsProcessingParameterNumber.Type.Integer
    return _advanced(
        QgsProcessingParameterNumber("MAX_CELLS", "Refuse more cells than", whole, 5_000_000, minValue=1)
    )


def sink(description: str, kind: Any = POLYGONS) -> Any:
    return QgsProcessingParameterFeatureSink("OUTPUT", description, kind)


def _advanced(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter
