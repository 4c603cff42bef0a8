from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterBoolean

from ..fields import beside_cell, cell_field
from . import parameters
from .base import Algorithm
from .output import Output
from .reading import NO_GEOMETRY, Points, in_batches
from .run import Run


class IndexPoints(Algorithm):
    """Adds the field cell: each point's cell, as a 64-bit integer or as a token.

    A token is the id as text, such as c04x0312. Formats that may round a 64-bit integer, such as Shapefile,
    GeoJSON and CSV, always get tokens. A field that is already named cell becomes cell_2.
    """

    identifier, title = "indexpoints", "Index points"

    def declare(self) -> list[Any]:
        return [
            parameters.source("Points", parameters.POINTS),
            *parameters.size(),
            QgsProcessingParameterBoolean("TOKEN", "Write tokens instead of integers", False),
            parameters.sink("Indexed points", parameters.POINTS),
        ]

    def work(self, run: Run, output: Output) -> None:
        grid, level = run.grid_and_level()
        output.tokens |= run.value("Boolean", "TOKEN")
        points, missing = Points(run, grid, level), 0
        fields = [*beside_cell(run.source.fields()), cell_field(output.tokens)]
        output.open(grid, fields, {"level": level}, like=run.source)
        for batch in in_batches(run, 1):
            cells = points.cells(batch)
            missing += len(cells) - int(np.count_nonzero(cells))
            rows = ([*feature.attributes(), cell] for feature, cell in zip(batch, output.values_of(cells)))
            output.write((feature.geometry() for feature in batch), rows)
        run.report(missing, f"{NO_GEOMETRY} got NULL")
