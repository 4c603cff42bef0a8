from __future__ import annotations

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterDefinition

from ..core import Analyses, CellColumns, HealpolyError, Hint
from ..running import cell_table, parameters, radius, shapes
from ..running.base import Algorithm
from ..running.output import Output
from ..running.run import Run

_OCCUPIED = "Only the occupied cells, if none is given"


class Hotspots(Algorithm):
    """Finds where binned cells hold more, or less, than chance would give them: Getis-Ord Gi*.

    Each cell of the study area gets gi_z, gi_p and confidence. That is 99, 95 or 90 for a hot spot, negative
    for a cold spot, and else 0; it is corrected for false discoveries. Categories are tested apart.

    The study area decides what counts as high, so give it if you have it. Its empty cells count as zeros,
    unless the field is a mean, a maximum or the like. Without one, either the occupied cells are tested, or
    the smallest box of degrees round them. A rate from Combine is tested as a risk.
    """

    identifier, title = "hotspots", "Hot spots"
    keywords = "hotspot, hotspots, cold spots, getis-ord, gi*, cluster, significance, autocorrelation"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        occupied = QgsProcessingParameterBoolean("OCCUPIED", _OCCUPIED, False)
        occupied.setGuiDefaultValueOverride(True)
        return [
            parameters.cells(),
            radius.declare(),
            parameters.field("FIELD", "Field to test (by default the rate, the count or the one statistic)"),
            parameters.source("Study area", parameters.POLYGONS, optional=True, name="WITHIN"),
            occupied,
            *parameters.cells_sink("Hot spots", *cell_table.declare(), parameters.grid(), parameters.limit()),
        ]

    def work(self, run: Run, output: Output) -> None:
        cells = cell_table.CellTable(run, 0.4)
        size, (tested,) = cells.size(), cells.chosen("FIELD") or [_likeliest(cells.table)]
        within = None
        if source := run.sources.get("WITHIN"):
            features = [feature for batch in run.batches(0, source=source) for feature in batch]
            within = shapes.outlines_of(features, run.to_degrees(size.grid, source), with_validity=False)
        test = Analyses(run.report, run.most_cells).hotspots
        metres = radius.in_metres(run, size)
        result, carried = run.call(
            test, cells.table, metres, tested, within, run.value("Boolean", "OCCUPIED")
        )
        run.report.fact(f"The field tested is {tested}. The study area is {result.facts['study_area']}")
        output.write_binned(result, cells.fields_of(carried), "confidence")


def _likeliest(table: CellColumns) -> str:
    """Give the field to test where none is chosen."""
    numbers = {name: each for name, each in table.meanings.items() if table.holds_numbers(name)}
    found = [name for name, each in numbers.items() if each.of] or [
        name for name in numbers if name == "count"
    ]
    found = found or [
        name for name, each in numbers.items() if each.statistic not in ("area", "length", "test")
    ]
    if len(found := found or list(numbers)) != 1:
        raise HealpolyError(f"choose one of {', '.join(found)} as {Hint.ARGUMENT('column')}")
    return found[0]
