"""The input's features in batches."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from ..core import FARTHEST_LONGITUDE, SWAPPED_AXES, HealpolyError
from .run import Run

BATCH = 8192
NO_GEOMETRY = "with null or empty geometry"


def features(run: Run, request: QgsFeatureRequest | None = None) -> Iterator[Any]:
    # Rings that cross themselves have a defined inside here, and QGIS's check would stop at them.
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return run.source.getFeatures(request or QgsFeatureRequest(), unchecked)


def in_batches(run: Run, share: float, request: Any = None, size: int = BATCH) -> Iterator[list[Any]]:
    """``share`` is the part of the run's progress that the reading stands for."""
    stream, total, done = features(run, request), max(run.source.featureCount(), 1), 0
    while batch := list(itertools.islice(stream, size)):
        yield batch
        done += len(batch)
        run.advance(share * min(done / total, 1))


def without_geometry() -> QgsFeatureRequest:
    return QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)


class Points:
    """Gives points their cells."""

    def __init__(self, run: Run, grid: Any, level: int) -> None:
        self._run, self._grid, self._level = run, grid, level
        self._to_degrees = run.to_degrees(grid)

    def with_values(self, positions: Sequence[int], share: float) -> Iterator[tuple[np.ndarray, list[Any]]]:
        """Batches of cells, with a list of values for each field. Keeping no feature is much quicker."""
        run, done = self._run, 0
        stream = features(run, QgsFeatureRequest().setSubsetOfAttributes(list(positions)))
        while True:
            values: list[Any] = []
            cells = self.cells(itertools.islice(stream, BATCH), positions, values)
            if not len(cells):
                return
            yield cells, [values[place :: len(positions)] for place in range(len(positions))]
            done += len(cells)
            run.advance(share * min(done / max(run.source.featureCount(), 1), 1))

    def cells(self, batch: Any, positions: Sequence[int] = (), values: Any = None) -> np.ndarray:
        """0 for null and empty geometry. The fields at ``positions`` are added to ``values`` on the way."""
        x: list[float] = []
        y: list[float] = []
        for feature in batch:
            try:
                point = feature.geometry().asPoint()
                x.append(point.x())
                y.append(point.y())
            except (TypeError, ValueError):
                for axis, value in zip((x, y), _only_vertex(feature)):
                    axis.append(value)
            for position in positions:
                values.append(feature.attribute(position))
        place = np.array([x, y], float)
        lon, lat = self._to_degrees(place[0], place[1]) if self._to_degrees else place
        off = ~np.isnan(place).any(axis=0) & ~((np.abs(lat) <= 90) & (np.abs(lon) <= FARTHEST_LONGITUDE))
        if off.any():
            raise HealpolyError(
                f"the point ({x[off.argmax()]:.12g}, {y[off.argmax()]:.12g}) is off the globe. {SWAPPED_AXES}"
            )
        return self._run.call(self._grid.cell, lon, lat, self._level)


def _only_vertex(feature: Any) -> tuple[float, float]:
    vertices = list(itertools.islice(feature.geometry().vertices(), 2))
    if len(vertices) > 1:
        raise HealpolyError(
            f'feature {feature.id()} is not one point: run "Multipart to singleparts" or "Centroids" first, '
            'or use "Cover features"'
        )
    return (vertices[0].x(), vertices[0].y()) if vertices else (math.nan, math.nan)
