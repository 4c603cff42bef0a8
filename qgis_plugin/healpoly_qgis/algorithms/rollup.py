from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from qgis.core import QgsField, QgsProcessingParameterDefinition

from ..core import (
    GRID_COLUMN,
    STATISTICS,
    Column,
    HealpolyError,
    Labels,
    Size,
    SurfaceGrid,
    binning_record,
    checked_level,
    join_columns,
    nearest_level,
    plan_for,
    result_columns,
    roll_up,
    valid_ids,
)
from ..fields import numbers_if_all_are, plain, position_of, to_column
from ..running import parameters, sizes
from ..running.base import Algorithm
from ..running.cells import cell_input, original_names
from ..running.output import Output
from ..running.run import Run, without_geometry

_ALWAYS = ("cell", "count", "density_km2")
_OF_THE_FORMAT = ("fid", "ogc_fid", "gml_id", "lon", "lat", GRID_COLUMN)  # keys, and a CSV's centres


class Rollup(Algorithm):
    """Combines binned cells into those of a coarser level, exactly as binning the points there would.

    Counts, sums, minima and maxima always combine. A mean does if its field had no NULL or was also counted,
    and a standard deviation needs the mean. Median, nunique and mode do not: leave them out of the
    statistics to keep. Fields that are no statistics are passed over.

    A width or an area takes the nearest level. The category need be named only if the input has lost its
    metadata.
    """

    identifier, title = "rollup", "Roll up"
    keywords = "aggregate, coarser, parent, generalize, count, density"

    def declare(self) -> list[QgsProcessingParameterDefinition]:
        return [
            parameters.source("Binned cells", parameters.TABLES),
            *sizes.declare("Automatic: one level coarser than the input", new_grid=False),
            parameters.field("FIELDS", "Statistics to keep (by default all)", many=True),
            parameters.field("BY", "Category"),
            parameters.field("COLOR_BY", "Colour by (instead of the count)"),
            *parameters.cells_sink("Rolled up"),
        ]

    def work(self, run: Run, output: Output) -> None:
        source = run.source.fields
        if source.indexOf("cell") < 0 or source.indexOf("count") < 0:
            raise HealpolyError('the input needs the fields cell and count: choose a result of "Bin points"')
        grid, record = cell_input(run, "cell")
        stored = original_names(run, record)
        original = {name: first for first, name in stored.items()}
        by = run.field_names("BY") or [name for name in record.get("by", []) if name in stored]
        names = _names_to_keep(run, original, by)
        colour_by = original.get(chosen := run.value("String", "COLOR_BY"), chosen) or None
        if colour_by and colour_by not in names:
            raise HealpolyError(f"cannot colour by {chosen!r}: choose one of the statistics that are kept")
        fields = {name: source.at(position_of(source, stored[name])) for name in names}
        cells, table = _read(run, grid, fields)
        if not fields["count"].isNumeric():
            table = {name: each if name in by else numbers_if_all_are(each) for name, each in table.items()}

        size = sizes.announce(run, Size(grid, _level(run, grid, cells)))
        plan, complete = plan_for(grid, size.level, names, by), record.get("complete", [])
        summary = run.call(roll_up, plan, cells, table, complete)
        extremes = [name for name in names if name.endswith(("_min", "_max"))]
        kept = [name for name in extremes if fields[name].isNumeric() or isinstance(table[name], Labels)]
        record = {**binning_record(plan, summary), "complete": [n for n in complete if n in plan.agg]}
        result = run.call(result_columns, plan, summary)
        output.write_binned(size, result, {name: fields[name] for name in [*by, *kept]}, record, colour_by)


def _names_to_keep(run: Run, original: Mapping[str, str], by: Sequence[str]) -> list[str]:
    """``original`` has each field's name from before a format changed it."""
    chosen = run.field_names("FIELDS")
    for name in [*chosen, *by]:
        position_of(run.source.fields, name)
    names: list[str] = []
    passed: list[str] = []
    for stored, name in original.items():
        source, _, ending = name.rpartition("_")
        if name in (*_ALWAYS, *by):
            names.append(name)
        elif name not in _OF_THE_FORMAT and (not chosen or stored in chosen):
            (names if source and ending in STATISTICS else passed).append(name)
    if passed:
        run.warn(
            f"Passed over, being no statistics: {', '.join(passed)}. "
            'If one is the category, choose it under "Category"'
        )
    return names


def _level(run: Run, grid: SurfaceGrid, cells: np.ndarray) -> int:
    if (area := sizes.asked_area(run)) is not None:
        return nearest_level(grid, area)
    if (level := run.value("Enum", "LEVEL")) != sizes.AUTOMATIC:
        return checked_level(grid, level)
    coarsest = int(grid.level(cells[cells != 0]).min(initial=grid.max_level))
    if coarsest == 0:
        raise HealpolyError(
            f"the cells are of level 0, the coarsest of {grid}: bin the points in larger ones"
        )
    return coarsest - 1


def _read(
    run: Run, grid: SurfaceGrid, fields: Mapping[str, QgsField]
) -> tuple[np.ndarray, dict[str, Column]]:
    cells = [np.empty(0, np.int64)]
    parts = {name: [to_column([], field)] for name, field in fields.items() if name != "cell"}
    for batch in run.batches(0.8, without_geometry()):
        values = dict(zip(run.source.fields.names(), zip(*(feature.attributes() for feature in batch))))
        cells.append(valid_ids(grid, np.array(list(map(plain, values["cell"])), object)))
        for name, each in parts.items():
            each.append(to_column(values[fields[name].name()], fields[name]))
    return np.concatenate(cells), {name: run.call(join_columns, each) for name, each in parts.items()}
