from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterEnum

from ..core import (
    STATISTICS,
    Accumulator,
    Plan,
    binning_record,
    refuse_above,
    result_columns,
    with_empty_cells,
)
from ..fields import position_of, to_column
from . import parameters
from .base import Algorithm
from .output import Output
from .reading import NO_GEOMETRY, Points
from .run import Run


class BinPoints(Algorithm):
    """Counts and summarises points in cells of exactly one area, and loads the result as a density map.

    The fields are cell, count, density_km2, and one for each chosen field and statistic, such as mag_mean.
    Statistics skip NULL. A category gives a feature for each cell and value.

    Give a level, or a cell area: a grid is then fitted to that area. Empty cells are those within the
    extent of the points.
    """

    identifier, title = "binpoints", "Bin points"

    def declare(self) -> list[Any]:
        return [
            parameters.source("Points", parameters.POINTS),
            *parameters.size(),
            parameters.field("FIELDS", "Fields to summarise", allowMultiple=True, optional=True),
            QgsProcessingParameterEnum(
                "STATISTICS", "Their statistics", list(STATISTICS), True, [STATISTICS.index("mean")]
            ),
            parameters.field("BY", "Category", optional=True),
            QgsProcessingParameterBoolean("EMPTY", "Add the empty cells", False),
            parameters.limit(),
            parameters.sink("Binned points"),
        ]

    def work(self, run: Run, output: Output) -> None:
        grid, level = run.grid_and_level()
        statistics = [STATISTICS[number] for number in run.value("Enums", "STATISTICS")]
        agg = dict.fromkeys(run.field_names("FIELDS"), statistics)
        plan = Plan.checked(grid, level, agg, run.value("String", "BY") or None)
        positions = [position_of(run.source.fields(), name) for name in plan.input_names()]
        fields = dict(zip(plan.input_names(), map(run.source.fields().at, positions)))
        all_cells = None
        if run.value("Boolean", "EMPTY") and run.source.featureCount():
            all_cells = run.cells_over(run.source.sourceExtent(), run.source.sourceCrs(), grid, level)

        accumulator = Accumulator(plan)
        for cells, lists in Points(run, grid, level).with_values(positions, 0.8):
            values = {name: to_column(each, field) for (name, field), each in zip(fields.items(), lists)}
            run.call(accumulator.add, cells, values)
        run.report(accumulator.rows_without_cell, f"{NO_GEOMETRY} went into no cell")

        summary = run.call(accumulator.summary)
        refuse_above(len(summary.sizes), run.value("Int", "MAX_CELLS"))
        table = run.call(result_columns, plan, summary)
        if all_cells is not None:
            table = run.call(with_empty_cells, plan, table, all_cells)
        kept = {f"{name}_{each}": fields[name] for name in plan.agg for each in ("min", "max", "mode")}
        kept.update({name: fields[name] for name in plan.by})
        output.write_binned(plan, table, kept, binning_record(plan, summary))
