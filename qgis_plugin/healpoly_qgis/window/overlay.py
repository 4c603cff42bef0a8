"""The grid over the canvas, at a level that follows the zoom."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsWkbTypes
from qgis.gui import QgisInterface, QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ..coordinates import crs_of, from_segments, transformer, view_of
from ..core import HealpolyError, SurfaceGrid, TooManyCellsError, Transform, as_grid, edges_on_map, no_waiting
from ..messages import in_qgis_words
from ..records import grid_of_layer

MOST_CELLS = 3000
_MOST_LOCKED_CELLS = 20_000
_LEAST_CELL_WIDTH = 36  # pixels
_DELAY = 30  # ms: a burst of zoom steps is drawn once


def between(source: QgsCoordinateReferenceSystem, target: QgsCoordinateReferenceSystem) -> Transform:
    return transformer(source, target, QgsProject.instance().transformContext())


class Lines:
    """Cells' edges on the canvas."""

    def __init__(self, canvas: QgsMapCanvas, colour: QColor, width: int) -> None:
        self._canvas = canvas
        self.band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self.band.setStrokeColor(colour)
        self.band.setWidth(width)

    def show(self, grid: SurfaceGrid, cells: np.ndarray) -> np.ndarray:
        """Return the edges, in the canvas's CRS."""
        edges = edges_on_map(grid, cells, between(crs_of(grid), self._canvas.mapSettings().destinationCrs()))
        self.band.setToGeometry(from_segments(edges), None)
        return edges

    def clear(self) -> None:
        self.band.reset(QgsWkbTypes.GeometryType.LineGeometry)

    def remove(self) -> None:
        self._canvas.scene().removeItem(self.band)


class InView(NamedTuple):
    level: int
    cells: np.ndarray  # none where they are too many


class Overlay(QObject):
    """Shows the grid that the active layer records, or else the default."""

    drawn = pyqtSignal(int)  # the level

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__()
        self._locked_level: int | None = None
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
    def grid(self) -> SurfaceGrid:
        return as_grid(grid_of_layer(self._iface.activeLayer()))

    def lock(self, level: int | None) -> None:
        """None lets the level follow the zoom again."""
        self._locked_level = level
        self.redraw()

    def set_shown(self, shown: bool) -> None:
        self._shown = shown
        self._follow_layer()

    def in_view(self) -> InView:
        map = self._canvas.mapSettings()
        view = view_of(map.visibleExtent(), map.destinationCrs(), self.grid, between, rim_points=128)
        wanted = map.outputSize().width() * map.outputSize().height() // _LEAST_CELL_WIDTH**2
        if self._locked_level is None:
            finest = view.level_for(self.grid, min(max(wanted, 1), MOST_CELLS))
            levels, most = list(range(finest, -1, -1)), MOST_CELLS
        else:
            levels, most = [min(self._locked_level, self.grid.max_level)], _MOST_LOCKED_CELLS
        for level in levels:
            try:
                return InView(level, view.cells(self.grid, level, most))
            except TooManyCellsError:
                continue
        return InView(levels[-1], self.cells[:0])

    def redraw(self) -> None:
        self.lines.clear()
        self.cells = self.cells[:0]
        if not self._shown:
            return
        try:
            with no_waiting():
                level, self.cells = self.in_view()
                self.lines.show(self.grid, self.cells)
            message = f"{self.grid}, level {level}"
            if not len(self.cells):
                message += ": zoom in to see its cells"
            self.drawn.emit(level)
        except HealpolyError as error:
            message = in_qgis_words(error)
        self._iface.statusBarIface().showMessage(f"healpoly: {message}", 5000)

    def remove(self) -> None:
        self._timer.stop()
        for signal, slot in self._signals:
            signal.disconnect(slot)
        self.lines.remove()

    def _follow_layer(self, *_: object) -> None:
        self.__dict__.pop("grid", None)
        self.redraw()
