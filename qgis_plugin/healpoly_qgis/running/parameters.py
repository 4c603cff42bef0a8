"""Parameters that several algorithms declare. Their names are public: scripts and models use them."""

from __future__ import annotations

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
    QgsProperty,
    QgsStyle,
)
from qgis.utils import iface

from ..core import Grid, HealpolyError
from .run import Values

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
GEOMETRIES = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLES = QgsProcessing.SourceType.TypeVector
HOLDS_CELLS = "holds_cells"  # in a parameter's metadata, for the layer that a dialog preselects


def source(
    description: str, *kinds: QgsProcessing.SourceType, optional: bool = False, name: str = "INPUT"
) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterFeatureSource(name, description, list(kinds), optional=optional)


def cells(description: str = "Binned cells", name: str = "INPUT") -> QgsProcessingParameterDefinition:
    parameter = source(description, TABLES, name=name)
    parameter.setMetadata({HOLDS_CELLS: True})
    return parameter


def field(
    name: str,
    description: str,
    many: bool = False,
    default: str | None = None,
    kind: QgsProcessingParameterField.DataType = QgsProcessingParameterField.DataType.Any,
    of: str = "INPUT",
) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterField(name, description, default, of, kind, many, optional=True)


def grid() -> QgsProcessingParameterDefinition:
    description = f"Grid, such as {Grid()} (by default the input's)"
    return QgsProcessingParameterString("GRID", description, optional=True)


def ramp() -> QgsProcessingParameterDefinition:
    parameter = QgsProcessingParameterString("RAMP", "Colour ramp", optional=True)
    if iface:  # elsewhere the list is of no use, and slow to load
        parameter.setMetadata({"widget_wrapper": {"value_hints": QgsStyle.defaultStyle().colorRampNames()}})
    return parameter


def limit() -> QgsProcessingParameterDefinition:
    whole = QgsProcessingParameterNumber.Type.Integer
    return QgsProcessingParameterNumber("MAX_CELLS", "Refuse more cells than", whole, 5_000_000, minValue=1)


def cells_sink(
    description: str, *rare: QgsProcessingParameterDefinition
) -> list[QgsProcessingParameterDefinition]:
    """The ``rare`` parameters come before it, as advanced ones."""
    crs = QgsProcessingParameterCrs("CRS", "Output CRS (by default longitude and latitude)", optional=True)
    return [*advanced(*rare, crs), sink(description, POLYGONS)]


def sink(description: str, kind: QgsProcessing.SourceType) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterFeatureSink("OUTPUT", description, kind)


def advanced(*parameters: QgsProcessingParameterDefinition) -> list[QgsProcessingParameterDefinition]:
    """None is hidden, since the model designer drops a hidden parameter's value when a step is edited."""
    for parameter in parameters:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return list(parameters)


def with_choices_numbered(
    algorithm: QgsProcessingAlgorithm, values: Values, context: QgsProcessingContext
) -> Values:
    """QGIS knows a choice only by its place in a list. Its name is its text up to a colon."""
    values = dict(values)
    for parameter in algorithm.parameterDefinitions():
        if not isinstance(parameter, QgsProcessingParameterEnum):
            continue
        value, names = (
            values.get(parameter.name()),
            [text.split(":")[0].lower() for text in parameter.options()],
        )
        if isinstance(value, QgsProperty):
            value, _ = value.value(context.expressionContext())
        given = (
            ",".join(map(str, value)) if isinstance(value, list) else value if isinstance(value, str) else ""
        )
        if any(map(str.isalpha, given)):
            known = {
                **{str(place): place for place in range(len(names))},
                **{name: names.index(name) for name in names},
            }
            places = [known.get(word.strip().lower()) for word in given.split(",")]
            if None in places or (len(places) > 1 and not parameter.allowMultiple()):
                raise HealpolyError(f"{parameter.name()} is {given!r}: choose from {', '.join(names)}")
            values[parameter.name()] = places if parameter.allowMultiple() else places[0]
    return values
