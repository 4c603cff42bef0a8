"""The input's points in batches. Each point of a multipoint counts."""

from __future__ import annotations

import itertools
import math
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qgis.core import QgsFeature, QgsFeatureRequest, QgsWkbTypes

from ..core import HealpolyError, SurfaceGrid, refuse_off_globe
from .run import BATCH, Run


class Batch(NamedTuple):
    """A feature with null or empty geometry has one row, of NaN."""

    xy: np.ndarray  # two rows, in the layer's CRS
    lon: np.ndarray
    lat: np.ndarray
    values: list[list[object]]  # for each field that was asked for


class Points:
    def __init__(self, run: Run, grid: SurfaceGrid) -> None:
        """Only the grid's ellipsoid matters."""
        self._run, self._to_degrees = run, run.to_degrees(grid)

    def batches(self, share: float, positions: Sequence[int] = ()) -> Iterator[Batch]:
        """Yield the points with the fields at ``positions``.

        Keeping no feature is much quicker than ``Run.batches``.
        """
        source = self._run.source
        stream = source.features(QgsFeatureRequest().setSubsetOfAttributes(list(positions)))
        for done in itertools.count(BATCH, BATCH):
            batch = self.of(itertools.islice(stream, BATCH), positions)
            if not len(batch.lon):
                return
            yield batch
            self._run.advance(share * min(done / source.count, 1))

    def of(self, features: Iterable[QgsFeature], positions: Sequence[int] = ()) -> Batch:
        x: list[float] = []
        y: list[float] = []
        values: list[object] = []
        for feature in features:
            try:
                point = feature.geometry().asPoint()
            except (TypeError, ValueError):
                places = _places_of(feature)
                x.extend(place[0] for place in places)
                y.extend(place[1] for place in places)
                values.extend([feature.attribute(position) for position in positions] * len(places))
                continue
            x.append(point.x())
            y.append(point.y())
            for position in positions:
                values.append(feature.attribute(position))
        packed = bytearray(struct.pack(f"{2 * len(x)}d", *x, *y))  # four times as quick as np.array
        xy = np.frombuffer(packed).reshape(2, len(x)) if x else np.empty((2, 0))
        lon, lat = self._to_degrees(xy[0], xy[1]) if self._to_degrees else xy
        refuse_off_globe(xy, lon, lat)
        return Batch(xy, lon, lat, [values[place :: len(positions)] for place in range(len(positions))])


def _places_of(feature: QgsFeature) -> list[tuple[float, float]]:
    geometry = feature.geometry()
    places = [(vertex.x(), vertex.y()) for vertex in geometry.vertices()]
    if len(places) > 1 and geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
        raise HealpolyError(
            f'feature {feature.id()} is not one point, nor a multipoint: run "Centroids" first, '
            'or use "Cover features"'
        )
    return places or [(math.nan, math.nan)]
