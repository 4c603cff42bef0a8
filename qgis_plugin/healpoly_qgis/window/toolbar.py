"""The buttons that show the grid, lock its level, make a layer of it, and pick a cell."""

from __future__ import annotations

import html

from qgis.core import QgsApplication, QgsProcessingException, QgsReferencedRectangle
from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QSignalBlocker
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QSpinBox

from ..core import Grid, HealpolyError
from ..files import ICON
from .inspector import ClickTool, Inspector
from .overlay import Overlay


class Toolbar:
    def __init__(self, iface: QgisInterface) -> None:
        self._iface, self._canvas = iface, iface.mapCanvas()
        self.overlay = Overlay(iface)
        self.inspector = Inspector(iface, self.overlay)
        self.tool = ClickTool(self._canvas, self.inspector)
        self._bar = iface.addToolBar("healpoly")
        self._bar.setObjectName("healpoly")

        self.show_grid = self._bar.addAction(QIcon(ICON), "Show the healpoly grid")
        self.show_grid.toggled.connect(self._set_shown)
        self.pick = self._bar.addAction(
            QgsApplication.getThemeIcon("/mActionIdentify.svg"), "Identify a healpoly cell"
        )
        self.pick.triggered.connect(lambda: self._canvas.setMapTool(self.tool))
        self.tool.setAction(self.pick)
        self.lock = self._bar.addAction(QgsApplication.getThemeIcon("/locked.svg"), "Lock the grid's level")
        self.lock.toggled.connect(self._apply_lock)
        for action in (self.show_grid, self.pick, self.lock):
            action.setCheckable(True)

        self.level = QSpinBox(prefix="Level ", maximum=Grid().max_level, keyboardTracking=False)
        self.level.setToolTip("The grid's level. Changing it locks it")
        self.level.valueChanged.connect(self._choose_level)
        self.overlay.drawn.connect(self._show_level)
        self._bar.addWidget(self.level)
        self.make_layer = self._bar.addAction(
            QgsApplication.getThemeIcon("/mActionCreateMemory.svg"), "Make a layer of the cells in view"
        )
        self.make_layer.triggered.connect(self._make_layer)
        self.actions = [self.show_grid, self.pick, self.lock, self.make_layer]
        self._set_usable(False)

    def remove(self) -> None:
        self._set_shown(False)
        self.inspector.remove()
        self.overlay.remove()
        self._iface.mainWindow().removeToolBar(self._bar)
        self._bar.deleteLater()
        self.tool.deleteLater()

    def _set_shown(self, shown: bool) -> None:
        self._set_usable(shown)
        self.overlay.set_shown(shown)
        if shown:
            self._canvas.setMapTool(self.tool)
            return
        self.inspector.clear()
        if self._canvas.mapTool() is self.tool:
            self._iface.actionPan().trigger()

    def _set_usable(self, shown: bool) -> None:
        for control in (self.lock, self.level, self.make_layer):
            control.setEnabled(shown)

    def _show_level(self, level: int) -> None:
        with QSignalBlocker(self.level):
            self.level.setValue(level)

    def _choose_level(self) -> None:
        if self.lock.isChecked():
            self._apply_lock()
        else:
            self.lock.setChecked(True)

    def _apply_lock(self) -> None:
        self.overlay.lock(self.level.value() if self.lock.isChecked() else None)

    def _make_layer(self) -> None:
        """What is laid over the canvas does not reach a print layout."""
        import processing

        crs = self._canvas.mapSettings().destinationCrs()
        try:
            level, cells = self.overlay.in_view()
            if not len(cells):
                raise HealpolyError('no cells are drawn: zoom in, or use "Create grid"')
            extent = QgsReferencedRectangle(self._canvas.mapSettings().visibleExtent(), crs)
            parameters = {"EXTENT": extent, "GRID": str(self.overlay.grid), "LEVEL": level, "CRS": crs}
            processing.runAndLoadResults("healpoly:creategrid", {**parameters, "OUTPUT": "memory:"})
        except (HealpolyError, QgsProcessingException) as error:
            self._iface.messageBar().pushWarning("healpoly", html.escape(str(error)))
