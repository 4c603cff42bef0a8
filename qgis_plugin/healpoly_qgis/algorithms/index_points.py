from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsWkbTypes,
)

from ..core import HealpolyError, IdealSize, PointSample
from ..fields import beside_cell, cell_field
from ..running import parameters, sizes
from ..running.base import Algorithm
from ..running.output import Output
from ..running.points import Points
from ..running.run import NO_GEOMETRY, Run


class IndexPoints(Algorithm):
    """Adds the field cell: each point's cell, as a 64-bit integer or as a token.

    A token is the id as text, such as c04x0312. Formats that may round a 64-bit integer, such as Shapefile,
    GeoJSON and CSV, always get tokens. A field that is already named cell becomes cell_2. A multipoint gives
    a feature for each of its points.

    There is no automatic size: tables can be joined by their cells only if these are of one grid and level.
    """

    identifier, title = "indexpoints", "Index points"
    keywords = "key, id, token, join, geohash"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Points", parameters.POINTS),
            *sizes.declare(automatic=None),
            QgsProcessingParameterBoolean("TOKEN", "Write tokens instead of integers", False),
            parameters.sink("Indexed points", parameters.POINTS),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice = sizes.SizeChoice(run)
        points, missing = Points(run, choice.grid), 0
        grid, level = choice.size(lambda _: _ideal_size(points))
        output.tokens |= run.value("Boolean", "TOKEN")
        fields = [*beside_cell(run.source.fields), cell_field(output.tokens)]
        several = _count_multipoints(run)
        output.open(grid, fields, {"level": level}, like=run.source, new_keys=several > 0)
        for batch in run.batches(1):
            features = [each for feature in batch for each in _one_by_one(feature)] if several else batch
            places = points.of(features)
            if len(places.lon) > len(features):
                raise HealpolyError(
                    'this layer of points holds multipoints: run "Multipart to singleparts" first'
                )
            cells = np.asarray(run.call(grid.cell, places.lon, places.lat, level))
            missing += len(cells) - int(np.count_nonzero(cells))
            rows = ([*each.attributes(), cell] for each, cell in zip(features, output.values_of(cells)))
            output.write((feature.geometry() for feature in features), rows)
        run.report.lost(missing, "feature", f"{NO_GEOMETRY} got NULL")
        run.report.lost(several, "feature", "of several points gave a feature for each")


def _ideal_size(points: Points) -> IdealSize:
    sample = PointSample()
    for batch in points.batches(0):
        sample.add(batch.lon, batch.lat)
    return sample.ideal_size()


def _is_several(feature: QgsFeature) -> bool:
    geometry = feature.geometry()
    return geometry.isMultipart() and geometry.constGet().partCount() > 1


def _count_multipoints(run: Run) -> int:
    if QgsWkbTypes.flatType(run.source.wkb_type) == QgsWkbTypes.Type.Point:
        return 0
    return sum(
        sum(map(_is_several, batch)) for batch in run.batches(0, QgsFeatureRequest().setNoAttributes())
    )


def _one_by_one(feature: QgsFeature) -> Iterator[QgsFeature]:
    if not _is_several(feature):
        yield feature
        return
    for part in feature.geometry().asGeometryCollection():
        single = QgsFeature(feature)
        part.convertToMultiType()
        single.setGeometry(part)
        yield single
