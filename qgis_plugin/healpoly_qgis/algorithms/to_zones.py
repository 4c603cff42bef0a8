from __future__ import annotations

import numpy as np
from qgis.core import QgsProcessingParameterDefinition, QgsProcessingParameterFeatureSource

from .. import style
from ..core import (
    COVERED,
    CellValues,
    Course,
    HealpolyError,
    as_list,
    as_rhombic_grid,
    extent_names,
    stored,
    take_rows,
    zone_rows,
)
from ..fields import fields_for, renamed
from ..running import parameters, shapes, statistics
from ..running.base import Algorithm
from ..running.cell_table import CellTable
from ..running.output import Output
from ..running.run import BATCH, Run


class ToZones(Algorithm):
    """Carries the values of cells to zones, such as municipalities, by their true overlaps.

    A zone that covers a tenth of a cell gets a tenth of its sum. Means are weighted by area, and the mode is
    the class with the most. A zone without data gets NULL, but a sum takes absent cells as 0.

    The zones keep their fields and CRS, and get covered_km2: their area that lies in the cells. A field with
    one statistic keeps its name. Cells with a category give a feature for each zone and category.
    """

    identifier, title = "tozones", "Cells to zones"
    keywords = "zonal statistics, aggregate, areal interpolation, apportion, summarize, districts"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Cells", parameters.TABLES),
            QgsProcessingParameterFeatureSource("ZONES", "Zones", [parameters.POLYGONS]),
            *statistics.declare(statistics.BY_OVERLAP),
            parameters.field("COLOR_BY", "Colour by"),
            parameters.advanced(parameters.field("BY", "Category (by default the input's)")),
            parameters.grid(),
            parameters.sink("Zones with values", parameters.POLYGONS),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells, zones = CellTable(run), run.sources["ZONES"]
        chosen = statistics.chosen(run, statistics.BY_OVERLAP)
        colour_by = statistics.column_to_colour(run, chosen, "".join(cells.by[:1]), [COVERED])
        agg = {cells.name_of(field): list(dict.fromkeys(wanted)) for field, wanted in chosen.items()}
        extents = [extent for name in agg for extent in extent_names(name) if extent in cells.fields]
        table = cells.read([*cells.by, *agg, *extents], 0.4)
        grid = as_rhombic_grid(cells.grid)
        asked = {name: wanted[0] if len(wanted) == 1 else wanted for name, wanted in agg.items()}
        values = run.call(CellValues, grid, stored(table["cell"]), table, asked)

        features = [feature for batch in run.batches(0, source=zones) for feature in batch]
        outlines = shapes.features_of(run, features, Course(run.to_degrees(grid, zones), warn=run.warn))
        zone, columns = run.call(
            zone_rows, values, outlines, {name: table[name].labelled() for name in cells.by}
        )
        if twice := [name for name in columns if zones.fields.lookupField(name) >= 0]:
            raise HealpolyError(
                f"the zones have a field {twice[0]!r} already, which would be lost: rename or drop it"
            )

        own = cells.fields_like(table, [*cells.by, *(name for name in agg if "mode" in agg[name])])
        kept = {
            name if name in cells.by or len(agg[name]) == 1 else f"{name}_mode": own[name] for name in own
        }
        # A GeoPackage's key must not repeat, as it would for each category.
        theirs = renamed(zones.fields, ["fid", "ogc_fid"] if cells.by else [])
        output.open_without_cells([*theirs, *fields_for(columns, kept)], zones)
        for start in range(0, len(zone), BATCH):
            rows = slice(start, start + BATCH)
            part = [features[each] for each in zone[rows].tolist()]
            added = zip(*(as_list(take_rows(column, rows)) for column in columns.values()))
            output.write(
                (each.geometry() for each in part),
                ([*each.attributes(), *row] for each, row in zip(part, added)),
            )
            run.advance(0.4 + 0.6 * min(rows.stop / len(zone), 1))

        shown = None if cells.by and not colour_by else statistics.shown_column(columns, agg, colour_by)
        if cells.by:
            run.tell("A zone has a feature for each category. The map shows the one that covers the most")
        are_classes = shown in kept or str(shown).endswith("_mode")
        output.style = style.of_leading(columns, np.asarray(zone), COVERED, cells.by, shown, are_classes)
