"""An input layer as any thread may read it. The user can remove the layer itself at any moment."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterFeatureSource,
    QgsProcessingUtils,
    QgsProperty,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from ..core import HealpolyError, Legend
from ..fields import label_of, plain
from ..records import Provenance


class Source:
    def __init__(self, source: QgsProcessingFeatureSource, layer: QgsVectorLayer, value: object) -> None:
        self.fields, self.crs, self.wkb_type = source.fields(), source.sourceCrs(), source.wkbType()
        self.count = max(source.featureCount(), 1)  # for the progress; some providers only guess
        self.name, self.provenance = layer.name(), Provenance.of(layer)
        self.classes = _classes_of(layer)
        # Processing's source of a selection is a copy already. That of a whole layer is the layer.
        self._selection = source if getattr(value, "selectedFeaturesOnly", False) else None
        self._whole = QgsVectorLayerFeatureSource(layer)
        self._limit, self._filter = getattr(value, "featureLimit", -1), getattr(value, "filterExpression", "")
        self.identity = (
            layer.id(),
            self._selection is None,
            self._limit,
            self._filter,
        )  # equal for equal features
        self._variables = layer.createExpressionContext()

    @classmethod
    def all_of(
        cls, algorithm: QgsProcessingAlgorithm, values: Mapping[str, object], context: QgsProcessingContext
    ) -> dict[str, Source]:
        """Give the sources that are set, by their parameters' names."""
        sources = {}
        for parameter in algorithm.parameterDefinitions():
            name = parameter.name()
            if isinstance(parameter, QgsProcessingParameterFeatureSource) and _is_given(values.get(name)):
                source = algorithm.parameterAsSource(values, name, context)
                layer = layer_of(values[name], context)
                if source is None or layer is None:
                    raise HealpolyError(algorithm.invalidSourceError(values, name))
                sources[name] = cls(source, layer, values[name])
        return sources

    def features(self, request: QgsFeatureRequest | None = None) -> Iterator[QgsFeature]:
        """Yield the features unchecked: rings that cross themselves have a defined inside here."""
        request = QgsFeatureRequest(request) if request else QgsFeatureRequest()
        if self._selection is not None:
            unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
            return self._selection.getFeatures(request, unchecked)
        if self._filter:
            request.setFilterExpression(self._filter).setExpressionContext(self._variables)
        return self._whole.getFeatures(request.setLimit(self._limit))


def layer_of(value: object, context: QgsProcessingContext) -> QgsVectorLayer | None:
    """Find the layer behind any value of a source's parameter."""
    if isinstance(value, QgsProcessingFeatureSourceDefinition):
        value = value.source
    value = getattr(value, "sink", value)  # another algorithm's output
    if isinstance(value, QgsProperty):
        value, _ = value.value(context.expressionContext())
    if isinstance(value, str):
        value = QgsProcessingUtils.mapLayerFromString(
            value, context, True, QgsProcessingUtils.LayerHint.Vector
        )
    return value if isinstance(value, QgsVectorLayer) else None


def _classes_of(layer: QgsVectorLayer) -> dict[str, Legend]:
    """Give the names and colours of the field by which the layer is categorized, as a record has them."""
    if not isinstance(renderer := layer.renderer(), QgsCategorizedSymbolRenderer):
        return {}
    legend = {
        label_of(value): {"name": each.label(), "colour": each.symbol().color().name()}
        for each in renderer.categories()
        for value in (each.value() if isinstance(each.value(), list) else [each.value()])
    }
    return {renderer.classAttribute().strip('"'): legend}


def _is_given(value: object) -> bool:
    return plain(value) is not None and value != ""
