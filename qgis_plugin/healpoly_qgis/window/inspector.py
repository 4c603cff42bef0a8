"""Point out one cell: outline it, and show its facts ready to copy."""

from __future__ import annotations

import html

import numpy as np
from qgis.core import QgsRectangle
from qgis.gui import QgisInterface, QgsMapCanvas, QgsMapMouseEvent, QgsMapToolPan, QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QApplication, QPushButton

from ..coordinates import crs_of
from ..core import HealpolyError, Size, SurfaceGrid, no_waiting
from ..messages import in_qgis_words
from .overlay import Lines, Overlay, between


class Inspector:
    def __init__(self, iface: QgisInterface, overlay: Overlay) -> None:
        self.overlay, self._bar, self._canvas = overlay, iface.messageBar(), iface.mapCanvas()
        self.lines = Lines(self._canvas, QColor(0, 110, 255), 3)
        self.message: QgsMessageBarItem | None = None
        self._canvas.destinationCrsChanged.connect(self.lines.clear)

    def show_at(self, x: float, y: float) -> None:
        """Show the cell at a point of the canvas, of the level that the overlay draws."""
        try:
            with no_waiting():
                grid, level = self.overlay.grid, self.overlay.in_view().level
                to_degrees = between(self._canvas.mapSettings().destinationCrs(), crs_of(grid))
                (lon,), (lat,) = to_degrees(np.array([x]), np.array([y]))
                if not abs(lat) <= 90:
                    raise HealpolyError("that point is off the globe")
                self._show(grid, int(grid.cell(lon, lat, level)))
        except HealpolyError as error:
            self._warn(error)

    def zoom_to(self, grid: SurfaceGrid, cell: int) -> None:
        try:
            points = self._show(grid, cell).reshape(-1, 2)
            if not len(points):
                raise HealpolyError("that cell is off the map in the project's CRS")
        except HealpolyError as error:
            self._warn(error)
            return
        if np.ptp(points[:, 0]) > 20 * np.ptp(points[:, 1]):  # torn by the map's edge: go to one half
            points = points[points[:, 0] > points[:, 0].mean()]
        extent = QgsRectangle(*points.min(axis=0), *points.max(axis=0))
        extent.scale(4)
        self._canvas.setExtent(extent)
        self._canvas.refresh()

    def clear(self) -> None:
        self.lines.clear()
        message, self.message = self.message, None
        if message is not None and not sip.isdeleted(message):
            message.destroyed.disconnect(self.lines.clear)
            self._bar.popWidget(message)

    def remove(self) -> None:
        self.clear()
        self._canvas.destinationCrsChanged.disconnect(self.lines.clear)
        self.lines.remove()

    def _show(self, grid: SurfaceGrid, cell: int) -> np.ndarray:
        self.clear()
        edges = self.lines.show(grid, np.array([cell]))
        token, level = grid.to_token(cell), int(grid.level(cell))
        self.message = self._bar.createMessage(
            token, f"id {cell}, level {level}, {Size(grid, level).area_text}, {grid}"
        )
        for label, text in (("Copy token", token), ("Copy id", str(cell))):
            button = QPushButton(label)
            button.clicked.connect(lambda _, text=text: QApplication.clipboard().setText(text))
            self.message.layout().addWidget(button)
        self.message.destroyed.connect(self.lines.clear)
        self._bar.pushWidget(self.message, duration=0)
        return edges

    def _warn(self, error: HealpolyError) -> None:
        self.clear()
        self._bar.pushWarning("healpoly", html.escape(in_qgis_words(error)))


class ClickTool(QgsMapToolPan):
    """Dragging still pans."""

    def __init__(self, canvas: QgsMapCanvas, inspector: Inspector) -> None:
        super().__init__(canvas)
        self._inspector = inspector

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self.isDragging() or event.button() != Qt.MouseButton.LeftButton:
            super().canvasReleaseEvent(event)
        else:
            self.canvas().setCursor(Qt.CursorShape.OpenHandCursor)
            self._inspector.show_at(event.mapPoint().x(), event.mapPoint().y())
