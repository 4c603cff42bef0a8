"""Parameters that several algorithms declare. Their names are public: scripts and models use them."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..core import Grid

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
GEOMETRIES = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLES = QgsProcessing.SourceType.TypeVector


def source(
    description: str, *kinds: QgsProcessing.SourceType, optional: bool = False
) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterFeatureSource("INPUT", description, list(kinds), optional=optional)


def field(
    name: str,
    description: str,
    many: bool = False,
    default: str | None = None,
    kind: QgsProcessingParameterField.DataType = QgsProcessingParameterField.DataType.Any,
) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterField(name, description, default, "INPUT", kind, many, optional=True)


def grid() -> QgsProcessingParameterDefinition:
    description = f"Grid, such as {Grid()} (by default the input's)"
    return QgsProcessingParameterString("GRID", description, optional=True)


def category_of_cells() -> QgsProcessingParameterDefinition:
    return field("BY", "Category (by default the input's)")


def limit() -> QgsProcessingParameterDefinition:
    whole = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber("MAX_CELLS", "Refuse more cells than", whole, 5_000_000, minValue=1)


def cells_sink(description: str, limited: bool = True) -> list[QgsProcessingParameterDefinition]:
    crs = QgsProcessingParameterCrs("CRS", "Output CRS (by default longitude and latitude)", optional=True)
    return [*advanced(*([limit()] if limited else []), crs), sink(description, POLYGONS)]


def sink(description: str, kind: QgsProcessing.SourceType) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterFeatureSink("OUTPUT", description, kind)


def advanced(*parameters: QgsProcessingParameterDefinition) -> list[QgsProcessingParameterDefinition]:
    """None is hidden, since the model designer drops a hidden parameter's value when a step is edited."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return list(parameters)
