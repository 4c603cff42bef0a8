from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..core import (
    HealpolyError,
    Numbers,
    Size,
    left_alone_text,
    one_level,
    refuse_above,
    smooth_columns,
    stored,
)
from ..running import parameters, radius
from ..running.base import Algorithm
from ..running.cell_table import CellTable
from ..running.output import Output
from ..running.run import Run


class Smooth(Algorithm):
    """A kernel density of binned cells: a heat map without any projection's distortion.

    Each cell shares out what it holds among those within the radius, by the quartic kernel of QGIS's
    Heatmap and by true distance. Counts and sums keep their totals, and spread into empty cells. Means are
    weighted over the cells that have one. Categories are smoothed apart.

    By default all counts, sums and means are smoothed. Where a field's name does not say what it is, choose
    it as a total, such as people, or as a measurement, such as a height. Then only the chosen are given.
    """

    identifier, title = "smooth", "Smooth"
    keywords = "heatmap, heat map, kernel density, kde, density, blur"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Binned cells", parameters.TABLES),
            radius.declare(),
            parameters.field("FIELDS", "Fields to smooth (by default all counts, sums and means)", many=True),
            parameters.field("SUM_OF", "Other fields that are totals", many=True),
            parameters.field("MEAN_OF", "Other fields that are measurements", many=True),
            parameters.field("COLOR_BY", "Colour by"),
            parameters.advanced(parameters.field("BY", "Category (by default the input's)")),
            parameters.grid(),
            parameters.limit(),
            *parameters.cells_sink("Smoothed"),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells = CellTable(run)
        ways = {"FIELDS": None, "SUM_OF": "sum", "MEAN_OF": "mean"}
        chosen = {name: way for parameter, way in ways.items() for name in cells.chosen(parameter)}
        table = cells.read(cells.fields, 0.4)
        size = Size(cells.grid, one_level(cells.grid, stored(table["cell"])))
        metres = radius.in_metres(run, size)
        usable = {name: each for name, each in table.items() if isinstance(each, Numbers) or name in cells.by}
        rows, _, remarks = run.call(smooth_columns, cells.grid, usable, metres, cells.by, chosen or None)
        refuse_above(len(rows.own_row), run.value("Int", "MAX_CELLS"))

        given = {
            name: each for name, each in table.items() if not chosen or name in (*cells.by, *rows.columns)
        }
        result, others = rows.table(given, cells.by), [name for name in given if name not in rows.columns]
        if left := [name for name in others if name not in cells.by]:
            run.warn(left_alone_text(left))
        for remark in remarks:
            run.warn(remark)
        colour_by = next(iter(cells.chosen("COLOR_BY")), None)
        if colour_by and colour_by not in result:
            raise HealpolyError(f"cannot colour by {colour_by!r}: choose one of the fields that are smoothed")
        record = {**cells.record, "level": size.level, "by": cells.by, "smoothed": metres}
        output.write_binned(size, result, cells.fields_like(table, others), record, colour_by)
