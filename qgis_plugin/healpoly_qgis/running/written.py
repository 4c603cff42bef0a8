"""A finished result, and what its layer gets in QGIS: a name, metadata, a style and its place in time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from ..core import Record
from ..gdal_calls import or_none
from ..records import Place, described
from ..style import Look


class Written(NamedTuple):
    uri: str
    name: str
    record: Record
    look: Look | None
    names: Mapping[str, str]  # what the format calls each column
    aliases: Mapping[str, str]

    def dress(self, layer: QgsVectorLayer) -> None:
        if self.record:
            ending = Place.of(layer.providerType(), layer.source()).ending
            layer.setMetadata(described(layer.metadata(), self.record, ending))
        for name, alias in self.aliases.items():
            layer.setFieldAlias(layer.fields().indexOf(self.names[name]), alias)
        if self.look and layer.isSpatial():
            layer.setRenderer(self.look.renderer(self.names))
            layer.temporalProperties().setIsActive(False)
            if self.look.timeline:
                self.look.timeline.attach(layer, self.names)

    def show(self, context: QgsProcessingContext) -> None:
        """Layers of the project that hold an earlier result in the same place are opened anew."""
        place, project = Place.of("ogr", self.uri), context.project()
        for layer in project.mapLayers().values() if project and place.path else ():
            if isinstance(layer, QgsVectorLayer) and place.holds(
                Place.of(layer.providerType(), layer.source())
            ):
                layer.dataProvider().reloadData()
                layer.setDataSource(layer.source(), layer.name(), layer.providerType())
                self.dress(layer)
                layer.triggerRepaint()
        if (
            layer := or_none(
                QgsProcessingUtils.mapLayerFromString,
                self.uri,
                context,
                True,
                QgsProcessingUtils.LayerHint.Vector,
            )
        ) is not None:
            self.dress(layer)
        if context.willLoadLayerOnCompletion(self.uri):
            details = context.layerToLoadOnCompletionDetails(self.uri)
            details.name, details.forceName = self.name, True
            if self.look and self.look.timeline:
                self.look.timeline.prepare_controller()
