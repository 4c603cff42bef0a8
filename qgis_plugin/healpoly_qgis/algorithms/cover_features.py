from __future__ import annotations

from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
)

from ..core import Covering, IdealSize, PointSample, Size, SurfaceGrid, constants_of
from ..fields import beside_cell, cell_field
from ..running import parameters, shapes, sizes
from ..running.base import Algorithm
from ..running.extents import boxes_of_parts
from ..running.output import Output
from ..running.run import BATCH, Run

_AUTOMATIC_CELLS, _CELLS_PER_PART = 4000, 20
_MODE_NAMES = [
    "center: its centre is inside",
    "overlap: it meets the feature",
    "within: it lies wholly inside",
]


class CoverFeatures(Algorithm):
    """Makes a feature for each input feature and each of its cells, with the input's attributes.

    Under "center", polygons that share an edge share no cell and lose none. "overlap" misses no cell that a
    feature meets, and "within" holds none that leaves it. Lines and points give the cells that they meet.

    Compacting joins four cells into their parent wherever it can, so the levels are mixed.
    """

    identifier, title = "coverfeatures", "Cover features"
    keywords = "polyfill, fill, tessellate, polygon, line"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Features", parameters.GEOMETRIES),
            *sizes.declare(),
            QgsProcessingParameterEnum("MODE", "Take a cell if", _MODE_NAMES, defaultValue=0),
            QgsProcessingParameterBoolean("COMPACT", "Compact", False),
            *parameters.cells_sink("Cover", shapes.declare_edges(), parameters.limit()),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice = sizes.SizeChoice(run)
        size = choice.size(lambda _: _ideal_size(run, choice.grid))
        found = _covers(run, size)
        # A GeoPackage's key must not repeat, so the input's goes under another name.
        fields = [*beside_cell(run.source.fields, ["fid", "ogc_fid"]), cell_field(output.tokens)]
        output.open(size.grid, fields, {"level": size.level})
        total, done = sum(len(each.cells) for each in found), 0
        for attributes, rows, cells in found:
            for start in range(0, len(cells), BATCH):
                part = slice(start, start + BATCH)
                values = zip(rows[part].tolist(), output.values_of(cells[part]))
                output.write_polygons(cells[part], ([*attributes[row], cell] for row, cell in values))
                done += len(cells[part])
                run.advance(0.2 + 0.8 * done / total)


class _Covered(NamedTuple):
    """A batch of features."""

    attributes: list[list[object]]
    rows: np.ndarray  # for each cell, its feature's place in the batch
    cells: np.ndarray


def _ideal_size(run: Run, grid: SurfaceGrid) -> IdealSize:
    """Go by the boxes round the features' parts, which some thousands of cells should fill."""
    boxes, to_degrees = boxes_of_parts(run), run.to_degrees(grid)
    left, bottom, right, top = boxes
    x, y = np.r_[left, right, right, left], np.r_[bottom, bottom, top, top]
    lon, lat = to_degrees(x, y) if to_degrees else (x, y)
    sample = PointSample().add(lon, lat)
    lon, lat = np.radians([lon, lat]).reshape(2, 4, -1)
    with np.errstate(invalid="ignore"):
        corners = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
        areas = np.linalg.norm(np.cross(corners[2] - corners[0], corners[3] - corners[1]), axis=-1) / 2
        if to_degrees is None:  # where a box may be too large for its corners to tell
            areas = (lon[2] - lon[0]) * (np.sin(lat[2]) - np.sin(lat[0]))
    total = float(areas[np.isfinite(areas)].sum()) * constants_of(grid).radius ** 2 / 1e6
    if total < 1e-9:
        return sample.ideal_size(grid)
    return IdealSize(total / max(_AUTOMATIC_CELLS, _CELLS_PER_PART * len(left)), sample.lon, sample.lat)


def _covers(run: Run, size: Size) -> list[_Covered]:
    mode, _, _ = _MODE_NAMES[run.value("Enum", "MODE")].partition(":")
    covering = Covering(size, mode, run.value("Boolean", "COMPACT"), run.most_cells, run.report)
    found = []
    for batch, outlines in shapes.batches(run, size.grid, 0.2):
        rows, cells = run.call(covering.add, outlines)
        found.append(_Covered([feature.attributes() for feature in batch], rows, cells))
    covering.finish()
    return found
