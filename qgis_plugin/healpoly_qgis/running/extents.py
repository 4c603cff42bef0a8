"""Rectangles of any CRS: that which some data takes up, and the cells and the area of one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsRectangle

from ..coordinates import are_alike, box_of, crs_of, view_of
from ..core import SurfaceGrid, View, cells_in_degrees
from .run import Run


class Extent(NamedTuple):
    rectangle: QgsRectangle
    crs: QgsCoordinateReferenceSystem

    def view(self, run: Run, grid: SurfaceGrid) -> View:
        return view_of(self.rectangle, self.crs, grid, run.between)

    def cells(self, run: Run, grid: SurfaceGrid, level: int) -> np.ndarray:
        most = run.most_cells
        if are_alike(self.crs, crs_of(grid)):
            return run.call(cells_in_degrees, grid, level, box_of(self.rectangle), most)
        return run.call(self.view(run, grid).cells, grid, level, most)


class Reach:
    """The input's extent, from its places. QGIS's own goes round the globe for data on both sides of 180°."""

    def __init__(self, run: Run, grid: SurfaceGrid) -> None:
        self._run, self._grid = run, grid
        self._low, self._high = np.full(5, math.inf), np.full(5, -math.inf)

    def add(self, xy: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> None:
        values = np.array([*xy, lon, lon % 360, lat])
        self._low = np.minimum(self._low, values.min(axis=1, initial=math.inf, where=np.isfinite(values)))
        self._high = np.maximum(self._high, values.max(axis=1, initial=-math.inf, where=np.isfinite(values)))

    def extent(self) -> Extent | None:
        (left, bottom, least, west, south), (right, top, most, east, north) = self._low, self._high
        if left > right:
            return None
        if east - west < 180 < most - least:
            middle = np.array([[left + right], [bottom + top]]) / 2
            to_degrees = self._run.to_degrees(self._grid)
            (lon,), _ = to_degrees(*middle) if to_degrees else middle
            if not west <= lon % 360 <= east:  # the layer's map is cut between the data's two halves
                return Extent(QgsRectangle(west, south, east, north), crs_of(self._grid))
        return Extent(QgsRectangle(left, bottom, right, top), self._run.source.crs)


def boxes_of_parts(run: Run) -> np.ndarray:
    """Give four rows: the left, bottom, right and top of each part of the input's geometries, in its CRS."""
    boxes = [np.empty((0, 4))]
    for batch in run.batches(0, QgsFeatureRequest().setNoAttributes()):
        geometries = [feature.geometry() for feature in batch]
        parts = (part for geometry in geometries for part in geometry.constParts() if not part.isEmpty())
        boxes.append(np.reshape([box_of(part.boundingBox()) for part in parts], (-1, 4)))
    return np.vstack(boxes).T


def extent_of_input(run: Run, grid: SurfaceGrid) -> Extent | None:
    boxes, reach, to_degrees = boxes_of_parts(run), Reach(run, grid), run.to_degrees(grid)
    for xy in (boxes[:2], boxes[2:], (boxes[:2] + boxes[2:]) / 2):
        reach.add(xy, *(to_degrees(xy[0], xy[1]) if to_degrees else xy))
    return reach.extent()
