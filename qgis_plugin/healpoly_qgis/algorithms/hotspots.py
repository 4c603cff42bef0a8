from __future__ import annotations

import functools
from typing import Callable

from qgis.core import QgsProcessingParameterBoolean, QgsProcessingParameterDefinition

from ..core import (
    COUNT,
    OCCUPIED,
    CellColumns,
    EdgeRule,
    HealpolyError,
    Hint,
    LeafRanges,
    Size,
    as_rhombic_grid,
    cover_union,
    hotspot_columns,
    in_grid_degrees,
    read_shapes,
    refuse_above,
)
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
        occupied = OCCUPIED if run.value("Boolean", "OCCUPIED") else None
        area = _study_area(run, size) if "WITHIN" in run.sources else occupied
        found = run.call(hotspot_columns, cells.table, radius.in_metres(run, size), tested, area, run.warn)
        refuse_above(len(found.rows.own_row), run.value("Int", "MAX_CELLS"))
        run.tell(f"The field tested is {tested}. The study area is {found.record['study_area']}")
        output.write_binned(*cells.with_rows(found), "confidence")


def _likeliest(table: CellColumns) -> str:
    """Give the field to test where none is chosen."""
    numbers = {name: each for name, each in table.meanings.items() if table.holds_numbers(name)}
    found = [name for name, each in numbers.items() if each.of] or [COUNT] * (COUNT in numbers)
    found = found or [
        name for name, each in numbers.items() if each.statistic not in ("area", "length", "test")
    ]
    if len(found := found or list(numbers)) != 1:
        raise HealpolyError(f"choose one of {', '.join(found)} as {Hint.ARGUMENT('column')}")
    return found[0]


def _study_area(run: Run, size: Size) -> Callable[[int, str], LeafRanges]:
    grid, source = as_rhombic_grid(size.grid), run.sources["WITHIN"]
    data = [shapes.straight_wkb(each.geometry()) for batch in run.batches(0, source=source) for each in batch]
    edge_rule = EdgeRule(run.to_degrees(grid, source), warn=run.warn)
    outlines = run.call(in_grid_degrees, run.call(read_shapes, data), edge_rule, grid, size.level)
    return functools.partial(cover_union, grid, outlines)
