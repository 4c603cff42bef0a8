from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterFeatureSource

from .. import style
from ..core import (
    Course,
    Size,
    as_rhombic_grid,
    cover_union,
    hotspot_columns,
    in_grid_degrees,
    read_shapes,
    refuse_above,
)
from ..running import cell_table, parameters, radius, shapes
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import Run


class Hotspots(Algorithm):
    """Finds where binned cells hold more, or less, than chance would give them: Getis-Ord Gi*.

    Each cell of the study area gets gi_z, gi_p and confidence. That is 99, 95 or 90 for a hot spot, negative
    for a cold spot, and else 0; it is corrected for false discoveries. Categories are tested apart.

    The study area decides what counts as high, so give it. Its empty cells count as zeros, unless the field
    is a mean, a maximum or the like. By default it is the smallest box of degrees round the cells.
    """

    identifier, title = "hotspots", "Hot spots"
    keywords = "hotspot, hotspots, cold spots, getis-ord, gi*, cluster, significance, autocorrelation"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Binned cells", parameters.TABLES),
            radius.declare(),
            parameters.field("FIELD", "Field to test (by default count)"),
            QgsProcessingParameterFeatureSource("WITHIN", "Study area", [parameters.POLYGONS], optional=True),
            *cell_table.declare(),
            *parameters.cells_sink("Hot spots"),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells = cell_table.CellTable(run, 0.4)
        size, (tested,) = cells.size(), cells.chosen("FIELD") or ["count"]
        area = _study_cells(run, size) if "WITHIN" in run.sources else None
        found = run.call(hotspot_columns, cells.table, radius.in_metres(run, size), tested, area, run.warn)
        refuse_above(len(found.rows.own_row), run.value("Int", "MAX_CELLS"))
        run.tell(f"The study area is {found.record['study_area']}")
        output.write_cells(*cells.with_rows(found))
        if cells.table.by:
            run.tell("A cell has a feature for each category. The map shows the one with the highest score")
        output.style = style.of_hotspots(bool(cells.table.by))


def _study_cells(run: Run, size: Size) -> np.ndarray:
    """Those with their centre inside."""
    grid, source = as_rhombic_grid(size.grid), run.sources["WITHIN"]
    data = [shapes.straight_wkb(each.geometry()) for batch in run.batches(0, source=source) for each in batch]
    course = Course(run.to_degrees(grid, source), warn=run.warn)
    outlines = run.call(in_grid_degrees, run.call(read_shapes, data), course, grid, size.level)
    region = run.call(cover_union, grid, outlines, size.level, "center")
    refuse_above(region.count(size.level, "overlap"), run.value("Int", "MAX_CELLS"))
    return region.cells(size.level, "overlap")
