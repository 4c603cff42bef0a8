from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..core import Analyses
from ..messages import MEASUREMENTS, TOTALS
from ..running import parameters, radius
from ..running.base import Algorithm
from ..running.cell_table import CATEGORY, CellTable
from ..running.output import Output
from ..running.run import Run


class Smooth(Algorithm):
    """A kernel density of binned cells: a heat map without any projection's distortion.

    Each cell shares out what it holds among those within the radius, by the quartic kernel of QGIS's
    Heatmap and by true distance. Counts and sums keep their totals, and spread into empty cells. Means are
    weighted over the cells that have one. Categories are smoothed apart.

    By default all counts, sums and means are smoothed. For a field of your own, say in the advanced
    parameters whether it is a total, such as people, or a measurement. Then only the chosen are given.
    """

    identifier, title = "smooth", "Smooth"
    keywords = "heatmap, heat map, kernel density, kde, density, blur"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.cells(),
            radius.declare(),
            parameters.field("FIELDS", "Fields to smooth (by default all counts, sums and means)", many=True),
            parameters.field("COLOR_BY", "Colour by"),
            *parameters.cells_sink(
                "Smoothed",
                parameters.ramp(),
                parameters.field("SUM_OF", TOTALS, many=True),
                parameters.field("MEAN_OF", MEASUREMENTS, many=True),
                parameters.field("BY", CATEGORY),
                parameters.grid(),
                parameters.limit(),
            ),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells, ways = CellTable(run, 0.4), {"FIELDS": None, "SUM_OF": "sum", "MEAN_OF": "mean"}
        chosen = {name: way for parameter, way in ways.items() for name in cells.chosen(parameter)}
        smooth = Analyses(run.report, run.most_cells).smooth
        result, carried = run.call(smooth, cells.table, radius.in_metres(run, cells.size()), chosen or None)
        output.write_binned(result, cells.fields_of(carried), cells.to_colour(result))
