from __future__ import annotations

from qgis.core import QgsProcessingParameterDefinition

from ..core import FeatureBinning, IdealSize, PointSample, SurfaceGrid
from ..fields import own_fields, position_of, to_column
from ..running import parameters, shapes, sizes, statistics
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import Run


class BinFeatures(Algorithm):
    """Puts polygons or lines into cells of exactly one area, by their true overlaps.

    The fields are cell, count (the features that reach into it), area_km2 or length_km, and the statistics.
    A sum splits each feature's value by area or length, so the total is kept. Means are weighted likewise.
    The mode is the class with the most area or length, and shares gives a field for each class.

    Overlapping features add up, and one smaller than a cell keeps its whole value. The map shows the first
    statistic, or else the area or length.
    """

    identifier, title = "binfeatures", "Bin polygons or lines"
    keywords = "features, aggregate, areal interpolation, apportion, line density, length, overlap, binning"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Polygons or lines", parameters.POLYGONS, parameters.LINES),
            *sizes.declare(),
            *statistics.declare(FeatureBinning.STATISTICS, "SUM_OF", "MEAN_OF", "MODE_OF"),
            *parameters.advanced(
                parameters.field("BY", "Category"), parameters.field("COLOR_BY", "Colour by")
            ),
            *parameters.cells_sink(
                "Binned features", shapes.declare_edges(), parameters.ramp(), parameters.limit()
            ),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice, by, source = sizes.SizeChoice(run), run.field_names("BY"), run.source.fields
        agg = statistics.chosen(run, FeatureBinning.STATISTICS)
        colour_by = statistics.column_to_colour(run, agg, by[0] if by else "", FeatureBinning.AMOUNTS)
        positions = {name: position_of(source, name) for name in (*by, *agg)}
        if not agg:
            run.source.provenance.find().warn_if_binned(source.names(), run.report)

        def ideal_size(_: SurfaceGrid) -> IdealSize:
            batches = [outlines for _, outlines in shapes.batches(run, choice.grid, 0)]
            return run.call(FeatureBinning.ideal_size, batches, choice.grid)

        size = choice.size(ideal_size)
        binning = FeatureBinning(size, agg, by, run.report)
        for batch, outlines in shapes.batches(run, choice.grid, 0.8, with_validity=True):
            values = {
                name: to_column([feature.attribute(position) for feature in batch], source.at(position))
                for name, position in positions.items()
            }
            run.call(binning.add, outlines, values)

        table = run.call(binning.result, run.most_cells)
        choice.hint(size, PointSample().add(*size.grid.center(table.cells)).lat)
        fields = {name: source.at(position) for name, position in positions.items()}
        output.write_binned(table, own_fields(table, fields), colour_by)
