"""The grid over the canvas, at a level that follows the zoom."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from qgis.core import QgsProject, QgsWkbTypes
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor

from .coordinates import crs_of, from_segments, transformer, view_of
from .core import HealpolyError, TooManyCellsError, as_grid, edges_on_map, no_waiting
from .records import read_record

MOST_CELLS = 3000
_LEAST_CELL_WIDTH = 36  # pixels
_DELAY = 30  # ms: a burst of zoom steps is drawn once


def between(source: Any, target: Any) -> Any:
    return transformer(source, target, QgsProject.instance().transformContext())


class Lines:
    """Cells' edges on the canvas."""

    def __init__(self, canvas: Any, colour: QColor, width: int) -> None:
        self._canvas = canvas
        self.band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self.band.setStrokeColor(colour)
        self.band.setWidth(width)

    def show(self, grid: Any, cells: np.ndarray) -> np.ndarray:
        """Return the edges, in the canvas's CRS."""
        edges = edges_on_map(grid, cells, between(crs_of(grid), self._canvas.mapSettings().destinationCrs()))
        self.band.setToGeometry(from_segments(edges), None)
        return edges

    def clear(self) -> None:
        self.band.reset(QgsWkbTypes.GeometryType.LineGeometry)

    def remove(self) -> None:
        self._canvas.scene().removeItem(self.band)


class Overlay:
    """Shows the grid that the active layer records, or else the default."""

    def __init__(self, iface: Any) -> None:
        self._iface, self._canvas = iface, iface.mapCanvas()
        self.lines = Lines(self._canvas, QColor(20, 40, 90, 170), 1)
        self.cells = np.empty(0, np.int64)
        self._shown = False
        self._timer = QTimer(singleShot=True, interval=_DELAY, timeout=self.redraw)
        self._signals = [
            (self._canvas.extentsChanged, self._timer.start),
            (self._canvas.destinationCrsChanged, self.redraw),
            (iface.currentLayerChanged, self._follow_layer),
        ]
        for signal, slot in self._signals:
            signal.connect(slot)

    @functools.cached_property
    def grid(self) -> Any:
        return as_grid(read_record(self._iface.activeLayer()).get("grid"))

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._follow_layer()

    def in_view(self) -> tuple[int, np.ndarray]:
        """The level and its cells; none where even those of level 0 are too many."""
        map = self._canvas.mapSettings()
        view = view_of(map.visibleExtent(), map.destinationCrs(), self.grid, between, rim_points=128)
        wanted = map.outputSize().width() * map.outputSize().height() // _LEAST_CELL_WIDTH**2
        for level in range(view.level_for(self.grid, min(max(wanted, 1), MOST_CELLS)), -1, -1):
            try:
                return level, view.cells(self.grid, level, MOST_CELLS)
            except TooManyCellsError:
                continue
        return 0, self.cells[:0]

    def redraw(self) -> None:
        self.lines.clear()
        self.cells = self.cells[:0]
        if not self._shown:
            return
        try:
            with no_waiting():
                level, self.cells = self.in_view()
                self.lines.show(self.grid, self.cells)
            message = f"{self.grid}, level {level}" + ": zoom in to see its cells" * (not len(self.cells))
        except HealpolyError as error:
            message = str(error)
        self._iface.statusBarIface().showMessage(f"healpoly: {message}", 5000)

    def remove(self) -> None:
        self._timer.stop()
        for signal, slot in self._signals:
            signal.disconnect(slot)
        self.lines.remove()

    def _follow_layer(self, *_: Any) -> None:
        self.__dict__.pop("grid", None)
        self.redraw()
