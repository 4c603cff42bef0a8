from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsField,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
)

from ..core import (
    STATISTICS,
    Accumulator,
    Column,
    Plan,
    PointSample,
    SurfaceGrid,
    as_grid,
    binning_record,
    refuse_above,
    result_columns,
    with_empty_cells,
)
from ..fields import position_of, to_column
from ..running import parameters, sizes, statistics
from ..running.base import Algorithm
from ..running.extents import Reach
from ..running.output import Output
from ..running.points import Points
from ..running.run import NO_GEOMETRY, Run


class BinPoints(Algorithm):
    """Counts and summarises points in cells of exactly one area, and loads the result as a density map.

    Leave the level on Automatic for a first map, or give a level, a width or an area.

    The fields are cell, count, density_km2, and one for each chosen statistic, such as mag_mean. Statistics
    skip NULL. Each point of a multipoint counts. Empty cells are those within the extent of the points.

    The map shows the count, or the first statistic of the field to colour by. A field without one gets its
    mean, or for text its most frequent value. A category gives a feature for each cell and value, and the
    map shows each cell's leading category.
    """

    identifier, title = "binpoints", "Bin points"
    keywords = "density, heatmap, heat map, count, aggregate, summarize, statistics, hexbin, binning"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        mean = [STATISTICS.index("mean")]
        return [
            parameters.source("Points", parameters.POINTS),
            *sizes.declare(),
            parameters.advanced(parameters.field("FIELDS", "Fields that share their statistics", many=True)),
            parameters.advanced(
                QgsProcessingParameterEnum("STATISTICS", "Their statistics", list(STATISTICS), True, mean)
            ),
            *statistics.declare(STATISTICS),
            parameters.field("BY", "Category"),
            parameters.field("COLOR_BY", "Colour by (instead of the count)"),
            QgsProcessingParameterBoolean("EMPTY", "Add the empty cells", False),
            parameters.limit(),
            *parameters.cells_sink("Binned points"),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice, by = sizes.SizeChoice(run), run.value("String", "BY")
        shared = [STATISTICS[number] for number in run.value("Enums", "STATISTICS")]
        agg = statistics.chosen(run, STATISTICS, dict.fromkeys(run.field_names("FIELDS"), shared))
        colour_by = statistics.column_to_colour(run, agg, by)
        plan = Plan.checked(as_grid(choice.grid), 0, agg, by or None)  # its faults, before a long reading
        source = run.source.fields
        fields = {name: source.at(position_of(source, name)) for name in plan.input_names()}

        sample, reach = PointSample(), Reach(run, plan.grid)
        batches: Iterable[_Rows] = _read(run, plan.grid, fields, sample, reach)
        if choice.needs_survey:
            batches = list(batches)  # arrays take little room, and QGIS takes long to read
        size = choice.size(lambda: sizes.Survey.of_points(sample, choice.grid))
        plan = plan._replace(grid=size.grid, level=size.level)
        accumulator = Accumulator(plan)
        for rows in batches:
            cells = run.call(size.grid.cell, rows.lon, rows.lat, size.level)
            run.call(accumulator.add, cells, rows.values)
        run.report(accumulator.rows_without_cell, f"{NO_GEOMETRY} went into no cell")
        choice.hint(size, sample.lat)

        summary = run.call(accumulator.summary)
        refuse_above(len(summary.sizes), run.value("Int", "MAX_CELLS"))
        table = run.call(result_columns, plan, summary)
        if run.value("Boolean", "EMPTY") and (extent := reach.extent()):
            table = run.call(with_empty_cells, plan, table, extent.cells(run, *size))
        kept = {f"{name}_{each}": fields[name] for name in plan.agg for each in ("min", "max", "mode")}
        kept.update({name: fields[name] for name in plan.by})
        output.write_binned(size, table, kept, binning_record(plan, summary), colour_by)


class _Rows(NamedTuple):
    lon: np.ndarray
    lat: np.ndarray
    values: dict[str, Column]


def _read(
    run: Run, grid: SurfaceGrid, fields: Mapping[str, QgsField], sample: PointSample, reach: Reach
) -> Iterator[_Rows]:
    """``sample`` and ``reach`` are filled on the way."""
    positions = [position_of(run.source.fields, name) for name in fields]
    for batch in Points(run, grid).batches(0.8, positions):
        sample.add(batch.lon, batch.lat)
        reach.add(batch.xy, batch.lon, batch.lat)
        columns = map(to_column, batch.values, fields.values())
        yield _Rows(batch.lon, batch.lat, dict(zip(fields, columns)))
