from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterEnum

from ..core import (
    MODES,
    Course,
    as_rhombic_grid,
    cover_each,
    in_grid_degrees,
    read_shapes,
    refuse_above,
    rows_of_spans,
    total_length,
)
from ..fields import beside_cell, cell_field
from . import parameters
from .base import Algorithm
from .output import Output
from .reading import BATCH, NO_GEOMETRY, in_batches
from .run import Run

_MODE_NAMES = [
    "center: its centre is inside",
    "overlap: it meets the feature",
    "within: it lies wholly inside",
]
_EDGE_NAMES = ["planar: straight in the layer's CRS", "geodesic: the shortest way on the globe"]


class CoverFeatures(Algorithm):
    """Makes a feature for each input feature and each of its cells, with the input's attributes.

    Under "center", polygons that share an edge share no cell and lose none. "overlap" misses no cell that a
    feature meets, and "within" holds none that leaves it. Lines and points give the cells that they meet.

    Compacting joins four cells into their parent wherever it can, so the levels are mixed.
    """

    identifier, title = "coverfeatures", "Cover features"

    def declare(self) -> list[Any]:
        return [
            parameters.source("Features", parameters.GEOMETRIES),
            *parameters.size(),
            QgsProcessingParameterEnum("MODE", "Take a cell if", _MODE_NAMES, defaultValue=0),
            QgsProcessingParameterBoolean("COMPACT", "Compact", False),
            QgsProcessingParameterEnum("EDGES", "Edges are", _EDGE_NAMES, defaultValue=0),
            parameters.limit(),
            parameters.sink("Cover"),
        ]

    def work(self, run: Run, output: Output) -> None:
        grid, level = run.grid_and_level()
        found = _covers(run, as_rhombic_grid(grid), level)
        # A GeoPackage's key must not repeat, so the input's goes under another name.
        fields = [*beside_cell(run.source.fields(), ["fid", "ogc_fid"]), cell_field(output.tokens)]
        output.open(grid, fields, {"level": level})
        total, done = sum(len(cells) for _, _, cells in found), 0
        for attributes, rows, cells in found:
            for start in range(0, len(cells), BATCH):
                part = slice(start, start + BATCH)
                values = zip(rows[part].tolist(), output.values_of(cells[part]))
                output.write_polygons(cells[part], ([*attributes[row], cell] for row, cell in values))
                done += len(cells[part])
                run.advance(0.2 + 0.8 * done / total)


def _covers(run: Run, grid: Any, level: int) -> list[tuple[list[Any], np.ndarray, np.ndarray]]:
    """Each batch's attributes, and a feature's place in the batch and a cell for each row."""
    mode, compact = MODES[run.value("Enum", "MODE")], run.value("Boolean", "COMPACT")
    edges = "geodesic" if run.value("Enum", "EDGES") else None
    course = Course(run.to_degrees(grid), edges, warn=run.feedback.pushWarning)
    found, read, empty, covered, total = [], 0, 0, 0, 0
    for batch in in_batches(run, 0.2, size=512):
        data = [_straight_wkb(feature.geometry()) for feature in batch]
        shapes = run.call(
            in_grid_degrees, run.call(read_shapes, data), course._replace(first_feature=read), grid, level
        )
        spans = run.call(cover_each, grid, shapes, level, mode)
        if not compact:
            refuse_above(total + total_length(*spans[1:]), run.value("Int", "MAX_CELLS"))
        rows, cells = run.call(rows_of_spans, grid, spans, level, compact)
        refuse_above(total := total + len(cells), run.value("Int", "MAX_CELLS"))
        found.append(([feature.attributes() for feature in batch], rows, cells))
        read, empty, covered = read + len(batch), empty + data.count(None), covered + len(np.unique(spans[0]))
    run.report(empty, f"{NO_GEOMETRY} got no cell")
    run.report(read - empty - covered, 'got no cell, being too small for this level: "overlap" keeps those')
    return found


def _straight_wkb(geometry: Any) -> bytes | None:
    if geometry.isEmpty():
        return None
    geometry.convertToStraightSegment()
    return bytes(geometry.asWkb())
