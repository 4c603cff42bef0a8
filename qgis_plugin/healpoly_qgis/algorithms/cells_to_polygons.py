from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ..core import valid_ids
from ..fields import cell_field, plain, position_of
from ..running import parameters
from ..running.base import Algorithm
from ..running.cells import grid_and_record
from ..running.output import Output
from ..running.run import Run, without_geometry


class CellsToPolygons(Algorithm):
    """Gives each row the polygon of its cell, from a field of ids or tokens of any levels.

    Ids must be 64-bit integers or text: a decimal field has lost digits, and is refused. An id does not say
    which grid it is on, so name the grid if the input does not record it and it is not the default.
    """

    identifier, title = "cellstopolygons", "Cells to polygons"
    keywords = "id, token, geometry, table"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Table or layer", parameters.TABLES),
            parameters.field("FIELD", "Field of ids or tokens (by default cell)", default="cell"),
            *parameters.cells_sink("Cells", parameters.grid()),
        ]

    def work(self, run: Run, output: Output) -> None:
        fields = list(run.source.fields)
        position, missing = position_of(run.source.fields, run.value("String", "FIELD") or "cell"), 0
        grid, record = grid_and_record(run, run.source, fields[position].name())
        output.tokens |= not fields[position].isNumeric()
        name, fields[position] = fields[position].name(), cell_field(output.tokens)
        fields[position].setName(name)
        output.open(grid, fields, record)
        for batch in run.batches(1, without_geometry()):
            rows = [feature.attributes() for feature in batch]
            cells = valid_ids(grid, np.array([plain(row[position]) for row in rows], object))
            for row, value in zip(rows, output.values_of(cells)):
                row[position] = value
            missing += len(cells) - int(np.count_nonzero(cells))
            output.write_polygons(cells, rows)
        run.report.lost(missing, "feature", "without a cell got no geometry")
