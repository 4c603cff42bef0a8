from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsField,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
)

from ..core import (
    OF_POINTS,
    Accumulator,
    Column,
    HealpolyError,
    Plan,
    PointSample,
    SurfaceGrid,
    binned_columns,
    refuse_above,
    wanted_for_points,
    widened,
    with_empty_cells,
)
from ..fields import label_of, own_fields, position_of, to_column
from ..running import parameters, periods, sizes, statistics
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

    The advanced parameters have quantiles, weights, periods such as months, and a field for each category.
    """

    identifier, title = "binpoints", "Bin points"
    keywords = "density, heatmap, heat map, count, aggregate, summarize, statistics, hexbin, binning"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        numeric = QgsProcessingParameterField.DataType.Numeric
        wide = QgsProcessingParameterBoolean("WIDE", "A field for each category or period", False)
        weights = parameters.field("WEIGHTS", "Weights: a point counts as so many", kind=numeric)
        return [
            parameters.source("Points", parameters.POINTS),
            *sizes.declare(),
            *statistics.declare(OF_POINTS, "FIELDS", "STATISTICS", default="mean"),
            *statistics.declare_quantiles(),
            parameters.field("BY", "Category"),
            *periods.declare(),
            parameters.field("COLOR_BY", "Colour by (instead of the count)"),
            *parameters.advanced(
                weights, wide, QgsProcessingParameterBoolean("EMPTY", "Add the empty cells", False)
            ),
            *parameters.cells_sink("Binned points"),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice, by = sizes.SizeChoice(run), run.value("String", "BY")
        agg = statistics.chosen(run, OF_POINTS)
        statistics.add_quantiles(run, agg)
        colour_by = statistics.column_to_colour(run, agg, by, ("count", "density_km2"))
        plan = _plan(run, choice.grid, agg, by)  # its faults, before a long reading
        source = run.source.fields
        fields = {name: source.at(position_of(source, plan.source_of(name))) for name in plan.input_names()}

        sample, reach = PointSample(), Reach(run, plan.grid)
        batches: Iterable[_Rows] = _read(run, plan, fields, sample, reach)
        if choice.request.needs_survey:
            batches = list(batches)  # arrays take little room, and QGIS takes long to read
        size = choice.size(lambda grid: wanted_for_points(sample, grid))
        plan = plan._replace(grid=size.grid, level=size.level)
        accumulator = Accumulator(plan)
        for rows in batches:
            run.call(_add, accumulator, rows)
        run.report(accumulator.rows_without_cell, f"{NO_GEOMETRY} went into no cell")
        run.report(accumulator.rows_without_weight, "without a weight counted as 0")
        choice.hint(size, sample.lat)

        summary = run.call(accumulator.summary)
        refuse_above(len(summary.sizes), run.value("Int", "MAX_CELLS"))
        table = run.call(binned_columns, plan, summary)
        if plan.wide:
            table = run.call(widened, table, functools.partial(_spelled, plan))
        if run.value("Boolean", "EMPTY") and (extent := reach.extent()):
            table = run.call(with_empty_cells, table, extent.cells(run, *size))
        kept = own_fields(table, fields)
        if plan.every and not plan.wide:
            starts, kept[plan.every] = periods.as_field(table.columns[plan.every], plan.every)
            table = table._replace(columns={**table.columns, plan.every: starts})
        output.write_binned(table, kept, colour_by)


def _plan(run: Run, grid: SurfaceGrid, agg: statistics.Agg, by: str) -> Plan:
    (every, time), weights = periods.chosen(run), run.value("String", "WEIGHTS") or None
    if weights and not run.source.fields.at(position_of(run.source.fields, weights)).isNumeric():
        raise HealpolyError(f"the weights, field {weights!r}, are no numbers: choose a numeric field")
    wide = run.value("Boolean", "WIDE")
    return Plan.checked(grid, 0, agg, by or None, weights=weights, every=every, time=time, wide=wide)


def _spelled(plan: Plan, name: str, labels: np.ndarray) -> list[str]:
    """A category's values, for the names of fields."""
    return periods.as_texts(labels, name) if name == plan.every else list(map(label_of, labels.tolist()))


class _Rows(NamedTuple):
    lon: np.ndarray
    lat: np.ndarray
    values: dict[str, Column]


def _add(accumulator: Accumulator, rows: _Rows) -> None:
    plan = accumulator.plan
    accumulator.add(plan.grid.cell(rows.lon, rows.lat, plan.level), rows.values)


def _read(
    run: Run, plan: Plan, fields: Mapping[str, QgsField], sample: PointSample, reach: Reach
) -> Iterator[_Rows]:
    """``sample`` and ``reach`` are filled on the way."""
    positions = [position_of(run.source.fields, field.name()) for field in fields.values()]
    for batch in Points(run, plan.grid).batches(0.8, positions):
        sample.add(batch.lon, batch.lat)
        reach.add(batch.xy, batch.lon, batch.lat)
        columns = {
            name: periods.starts_of(values, field, name) if name == plan.every else to_column(values, field)
            for (name, field), values in zip(fields.items(), batch.values)
        }
        yield _Rows(batch.lon, batch.lat, columns)
