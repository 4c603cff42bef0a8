"""The grid that an expression's layer records. Expressions run on any thread, and may not ask the project."""

from __future__ import annotations

from qgis.core import QgsExpression, QgsExpressionContext, QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSlot

from .records import Place, Provenance


class LayerGrids(QObject):
    """Notes the provenance of the project's layers as they come and change, on the main thread."""

    def __init__(self) -> None:
        super().__init__()
        self._known: dict[str, Provenance] = {}  # removed layers stay, for the jobs that still draw them
        QgsProject.instance().layerWasAdded.connect(self._watch)
        for layer in QgsProject.instance().mapLayers().values():
            self._watch(layer)

    def stop(self) -> None:
        QgsProject.instance().layerWasAdded.disconnect(self._watch)
        self.deleteLater()  # which ends the layers' connections

    def recorded_name(self, layer_id: str, context: QgsExpressionContext) -> str:
        """Give the name of the recorded grid, which is empty if there is none."""
        provenance = self._known.get(layer_id)
        if provenance is None and layer_id:
            # A model or qgis_process loaded this layer for itself, so nobody can remove it meanwhile.
            uri = QgsExpression("layer_property(@layer, 'source')").evaluate(context)
            if uri:
                provider = "delimitedtext" if uri.startswith("file:") else "ogr"
                provenance = Provenance(Place.of(provider, uri), "")
        return provenance.find().record.get("grid", "") if provenance else ""

    def _watch(self, layer: QgsMapLayer) -> None:
        if isinstance(layer, QgsVectorLayer):
            self._known[layer.id()] = Provenance.of(layer)
            layer.metadataChanged.connect(self._note_change)
            layer.dataSourceChanged.connect(self._note_change)

    @pyqtSlot()
    def _note_change(self) -> None:
        layer = self.sender()
        self._known[layer.id()] = Provenance.of(layer)
