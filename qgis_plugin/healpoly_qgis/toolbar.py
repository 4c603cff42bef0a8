"""The buttons that show the grid and pick a cell."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon

from .inspector import ClickTool, Inspector
from .overlay import Overlay
from .provider import ICON


class Toolbar:
    def __init__(self, iface: Any) -> None:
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
        for action in self._bar.actions():
            action.setCheckable(True)
            iface.addPluginToVectorMenu("healpoly", action)

    def remove(self) -> None:
        self._set_shown(False)
        self.inspector.remove()
        self.overlay.remove()
        for action in self._bar.actions():
            self._iface.removePluginVectorMenu("healpoly", action)
        self._iface.mainWindow().removeToolBar(self._bar)
        self._bar.deleteLater()
        self.tool.deleteLater()

    def _set_shown(self, shown: bool) -> None:
        self.overlay.set_shown(shown)
        if shown:
            self._canvas.setMapTool(self.tool)
            return
        self.inspector.clear()
        if self._canvas.mapTool() is self.tool:
            self._iface.actionPan().trigger()
