from __future__ import annotations

from typing import Any

import numpy as np

from ..core import valid_ids
from ..fields import cell_field, plain, position_of
from . import parameters
from .base import Algorithm
from .output import Output
from .reading import in_batches, without_geometry
from .run import Run


class CellsToPolygons(Algorithm):
    """Gives each row the polygon of its cell, from a field of ids or tokens of any levels.

    Ids must be 64-bit integers or text: a decimal field has lost digits, and is refused. An id does not say
    which grid it is on, so name the grid if the input does not record it and it is not the default.
    """

    identifier, title = "cellstopolygons", "Cells to polygons"

    def declare(self) -> list[Any]:
        return [
            parameters.source("Table or layer", parameters.TABLES),
            parameters.field("FIELD", "Field of ids or tokens", defaultValue="cell", optional=True),
            parameters.grid(),
            parameters.sink("Cells"),
        ]

    def work(self, run: Run, output: Output) -> None:
        grid, fields = run.grid_of_cells(), list(run.source.fields())
        position, missing = position_of(run.source.fields(), run.value("String", "FIELD") or "cell"), 0
        output.tokens |= not fields[position].isNumeric()
        name, fields[position] = fields[position].name(), cell_field(output.tokens)
        fields[position].setName(name)
        output.open(grid, fields, run.record)
        for batch in in_batches(run, 1, without_geometry()):
            rows = [feature.attributes() for feature in batch]
            cells = valid_ids(grid, np.array([plain(row[position]) for row in rows], object))
            for row, value in zip(rows, output.values_of(cells)):
                row[position] = value
            missing += len(cells) - int(np.count_nonzero(cells))
            output.write_polygons(cells, rows)
        run.report(missing, "without a cell got no geometry")
