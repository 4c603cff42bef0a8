from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsField,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
)

from ..core import Column, Labels, Periods, Plan, PointBinning, SurfaceGrid
from ..fields import label_of, own_fields, position_of, to_column
from ..running import parameters, periods, sizes, statistics
from ..running.base import Algorithm
from ..running.extents import Reach
from ..running.output import Output
from ..running.points import Points
from ..running.run import Run


class BinPoints(Algorithm):
    """Counts and summarises points in cells of exactly one area, and loads the result as a density map.

    Leave the level on Automatic for a first map, or give a level, a width or an area.

    The fields are cell, count, density_km2, and one for each chosen statistic, such as mag_mean. Statistics
    skip NULL. Each point of a multipoint counts. Empty cells are those within the extent of the points.

    The map shows the count, or the first statistic of the field to colour by. A field without one gets its
    mean, or for text its most frequent value. A category gives a feature for each cell and value, and the
    map shows each cell's leading category.

    A period gives a feature for each cell and month, say, to play in the Temporal Controller. The advanced
    parameters have other statistics for each field, quantiles, weights, and a field for each category.
    """

    identifier, title = "binpoints", "Bin points"
    keywords = "density, heatmap, heat map, count, aggregate, summarize, statistics, hexbin, binning"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        wide = QgsProcessingParameterBoolean("WIDE", "A field for each category or period", False)
        weights = parameters.field("WEIGHTS", "Weights: a point counts as so many")
        level, width, *other_sizes = sizes.declare()
        return [
            parameters.source("Points", parameters.POINTS),
            level,
            width,
            *parameters.advanced(parameters.field("BY", "Category"), *other_sizes),
            *statistics.declare(PointBinning.STATISTICS, "FIELDS", "STATISTICS", default="mean"),
            *statistics.declare_quantiles(),
            *periods.declare(),
            parameters.field("COLOR_BY", "Colour by (instead of the count)"),
            *parameters.advanced(
                weights, wide, QgsProcessingParameterBoolean("EMPTY", "Add the empty cells", False)
            ),
            *parameters.cells_sink("Binned points", parameters.ramp(), parameters.limit()),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice, by = sizes.SizeChoice(run), run.value("String", "BY")
        agg = statistics.chosen(run, PointBinning.STATISTICS)
        statistics.add_quantiles(run, agg)
        colour_by = statistics.column_to_colour(run, agg, by, ("count", "density_km2"))
        plan = _plan(run, choice.grid, agg, by)  # its faults, before a long reading
        source = run.source.fields
        fields = {
            name: source.at(position_of(source, str(plan.source_of(name)))) for name in plan.input_names()
        }

        binning, reach = PointBinning(plan, run.report), Reach(run, plan.grid)
        if not agg and not plan.weights:
            run.source.provenance.find().warn_if_binned(source.names(), run.report)
        batches: Iterable[_Rows] = _read(run, binning, fields, reach)
        if choice.request.needs_sample:
            batches = list(batches)  # arrays take little room, and QGIS takes long to read
        size = choice.size(binning.sample.ideal_size)
        binning.start(size)
        for rows in batches:
            run.call(binning.add, *rows)
        choice.hint(size, binning.sample.lat)

        extent = reach.extent() if run.value("Boolean", "EMPTY") else None
        empty_cells = extent.cells(run, *size) if extent else None
        table = run.call(binning.result, run.most_cells, functools.partial(_spelled, plan), empty_cells)
        kept = own_fields(table, fields)
        if plan.every and plan.period and not plan.wide:
            starts, kept[plan.period] = periods.as_field(table.columns[plan.period], plan.every)
            table = table._replace(columns={**table.columns, plan.period: starts})
        output.write_binned(table, kept, colour_by)


def _plan(run: Run, grid: SurfaceGrid, agg: statistics.Agg, by: str) -> Plan:
    (every, time), weights = periods.chosen(run), run.value("String", "WEIGHTS") or None
    wide = run.value("Boolean", "WIDE")
    return Plan.checked(
        grid,
        0,
        agg,
        by or None,
        weights=weights,
        every=every,
        time=time,
        wide=wide,
        time_format=run.text("TIME_FORMAT") or None,
    )


def _spelled(plan: Plan, name: str, labels: np.ndarray) -> list[str]:
    """Give a category's values, for the names of fields."""
    if plan.every and name == plan.period:
        return Periods(plan.every).spelled(labels)
    return list(map(label_of, labels.tolist()))


class _Rows(NamedTuple):
    lon: np.ndarray
    lat: np.ndarray
    values: dict[str, Column]


def _read(run: Run, binning: PointBinning, fields: Mapping[str, QgsField], reach: Reach) -> Iterator[_Rows]:
    """``binning`` and ``reach`` see the points on the way."""
    plan = binning.plan
    positions = [position_of(run.source.fields, field.name()) for field in fields.values()]
    starts = periods.starts_by_text(run, str(plan.time), plan.every) if plan.time and plan.every else {}
    for batch in Points(run, plan.grid).batches(0.8, positions):
        binning.see(batch.xy, batch.lon, batch.lat)
        reach.add(batch.xy, batch.lon, batch.lat)
        columns = {
            name: Labels.of_objects([starts[periods.text_of(each)] for each in values])
            if name == plan.period
            else to_column(values, field)
            for (name, field), values in zip(fields.items(), batch.values)
        }
        yield _Rows(batch.lon, batch.lat, columns)
