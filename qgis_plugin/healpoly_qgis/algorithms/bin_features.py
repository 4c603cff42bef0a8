from __future__ import annotations

from collections.abc import Iterator

from qgis.core import QgsFeature, QgsProcessingParameterDefinition

from ..core import (
    AREA,
    BY_OVERLAP,
    LENGTH,
    FeatureBinner,
    Features,
    OverlapPlan,
    PointSample,
    SurfaceGrid,
    as_rhombic_grid,
    checked_overlap_agg,
    ideal_size_for_features,
    refuse_above,
)
from ..fields import own_fields, position_of, to_column
from ..running import parameters, shapes, sizes, statistics
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import NO_GEOMETRY, Run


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
            *statistics.declare(BY_OVERLAP, "SUM_OF", "MEAN_OF", "MODE_OF"),
            *parameters.advanced(
                parameters.field("BY", "Category"), parameters.field("COLOR_BY", "Colour by")
            ),
            *parameters.cells_sink(
                "Binned features", shapes.declare_edges(), parameters.ramp(), parameters.limit()
            ),
        ]

    def work(self, run: Run, output: Output) -> None:
        choice, by, source = sizes.SizeChoice(run), run.field_names("BY"), run.source.fields
        agg = statistics.chosen(run, BY_OVERLAP)
        colour_by = statistics.column_to_colour(run, agg, by[0] if by else "", ("count", AREA, LENGTH))
        positions = {name: position_of(source, name) for name in (*by, *agg)}
        grid = as_rhombic_grid(choice.grid)
        size = choice.size(
            lambda _: run.call(
                ideal_size_for_features, [features for _, features in _read(run, grid, 0)], grid
            )
        )
        plan = OverlapPlan(as_rhombic_grid(size.grid), size.level, checked_overlap_agg(agg), tuple(by))
        binner = FeatureBinner(plan)
        for batch, features in _read(run, grid, 0.8):
            values = {
                name: to_column([feature.attribute(position) for feature in batch], source.at(position))
                for name, position in positions.items()
            }
            run.call(binner.add, features, values)
        run.report(binner.without_cell, f"{NO_GEOMETRY} went into no cell")

        table = run.call(binner.result)
        refuse_above(len(table.cells), run.value("Int", "MAX_CELLS"))
        choice.hint(size, PointSample().add(*size.grid.center(table.cells)).lat)
        fields = {name: source.at(position) for name, position in positions.items()}
        output.write_binned(table, own_fields(table, fields), colour_by)


def _read(run: Run, grid: SurfaceGrid, share: float) -> Iterator[tuple[list[QgsFeature], Features]]:
    edge_rule, read = shapes.edge_rule_of_input(run, grid), 0
    for batch in run.batches(share, size=shapes.FEATURES_AT_ONCE):
        yield batch, shapes.features_of(run, batch, edge_rule._replace(first_feature=read))
        read += len(batch)
