"""Vector → healpoly."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QMenu

from ..files import HELP_URL, ICON
from ..provider import ALGORITHMS


class Menu:
    def __init__(self, iface: QgisInterface, tools: Sequence[QAction]) -> None:
        self._iface = iface
        self._holder = QMenu()  # owns the actions; QGIS makes the menu that is shown
        for algorithm in ALGORITHMS:
            action = self._holder.addAction(QIcon(ICON), f"{algorithm.title}…")
            action.triggered.connect(lambda _, name=algorithm.identifier: _open_dialog(name))
        self._holder.addSeparator()
        self._holder.addActions(tools)
        self._holder.addSeparator()
        self._holder.addAction("Help").triggered.connect(lambda: QDesktopServices.openUrl(QUrl(HELP_URL)))
        for action in self._holder.actions():
            iface.addPluginToVectorMenu("healpoly", action)

    def remove(self) -> None:
        for action in self._holder.actions():
            self._iface.removePluginVectorMenu("healpoly", action)
        self._holder.deleteLater()


def _open_dialog(name: str) -> None:
    import processing

    processing.execAlgorithmDialog(f"healpoly:{name}")
