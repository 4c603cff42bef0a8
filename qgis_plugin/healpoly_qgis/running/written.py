"""A finished result, and what its layer gets in QGIS: a name, metadata, a style and its place in time."""

from __future__ import annotations

import html
import threading
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qgis.core import QgsProcessingContext, QgsProcessingUtils, QgsProject, QgsVectorLayer
from qgis.utils import iface

from ..core import Record
from ..gdal_calls import or_none
from ..records import Place, described
from ..style import Look, name_of_input


class Written(NamedTuple):
    uri: str
    name: str
    record: Record
    look: Look | None
    names: Mapping[str, str]  # what the format calls each column
    aliases: Mapping[str, str]
    alarms: Sequence[str]  # for the message bar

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
        """A model may call this on another thread, which must leave the project and the window alone."""
        is_main = threading.current_thread() is threading.main_thread()
        if is_main and context.project():
            self._reopen_earlier(context.project())
        vector = QgsProcessingUtils.LayerHint.Vector
        layer = or_none(QgsProcessingUtils.mapLayerFromString, self.uri, context, True, vector)
        if layer is not None:
            self.dress(layer)
        if context.willLoadLayerOnCompletion(self.uri):
            details = context.layerToLoadOnCompletionDetails(self.uri)
            details.name, details.forceName = self.name, True
            if is_main and self.look and self.look.timeline:
                self.look.timeline.prepare_controller()
        for alarm in self.alarms if is_main and iface else ():
            iface.messageBar().pushWarning("healpoly", html.escape(alarm))

    def _reopen_earlier(self, project: QgsProject) -> None:
        """A layer that holds an earlier result in the same place would go on showing that."""
        place = Place.of("ogr", self.uri)
        for layer in project.mapLayers().values() if place.path else ():
            if layer.providerType() == "ogr" and place.holds(Place.of("ogr", layer.source())):
                was_ours = name_of_input(layer.name()) != layer.name()
                layer.dataProvider().reloadData()
                layer.setDataSource(layer.source(), self.name if was_ours else layer.name(), "ogr")
                if layer.isValid():
                    self.dress(layer)
                    layer.triggerRepaint()
