from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from qgis.core import QgsProcessingParameterDefinition

from ..core import (
    Column,
    HealpolyError,
    Meaning,
    Size,
    SurfaceGrid,
    checked_level,
    nearest_level,
    plan_for,
    result_columns,
    roll_up,
    roll_up_spread,
    stored,
    unit_of,
)
from ..running import parameters, sizes
from ..running.base import Algorithm
from ..running.cell_table import CellTable
from ..running.output import Output
from ..running.run import Run

_ALWAYS = ("cell", "count", "density_km2")
_STILL_TRUE = ("weighted", "every", "smoothed")  # of a record, at a coarser level


class Rollup(Algorithm):
    """Combines binned cells into those of a coarser level, exactly as binning the points there would.

    Counts, sums, minima and maxima always combine. A mean does if its field had no NULL or was also counted,
    and a standard deviation needs the mean. Median, nunique and mode do not: leave them out of the
    statistics to keep. Fields that are no statistics are passed over.

    Binned rasters, polygons and lines combine too. Their mode needs the shares, and their count is left out.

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
        if source.indexOf("cell") < 0 or (source.indexOf("count") < 0 and not unit_of(source.names())):
            raise HealpolyError(
                'the input needs the fields cell and count: choose a result of "Bin points" or the like'
            )
        cells = CellTable(run)
        grid, by, names = cells.grid, cells.by, _names_to_keep(run, cells)
        colour_by = next(iter(cells.chosen("COLOR_BY")), None)
        table = cells.read(names, 0.8)
        ids = stored(table.pop("cell"))
        size = sizes.announce(run, Size(grid, _level(run, grid, ids)))

        record = {key: cells.record[key] for key in _STILL_TRUE if key in cells.record}
        if unit_of(names):
            result, own = run.call(roll_up_spread, grid, size.level, ids, table, by, run.warn), {"mode"}
        else:
            complete, own = cells.record.get("complete", []), {"min", "max"}
            result = run.call(_of_points, size, ids, table, by, complete)
            record["complete"] = [
                name for name in complete if any(Meaning.of(n).source == name for n in names)
            ]
        if colour_by and colour_by not in result:
            raise HealpolyError(f"cannot colour by {colour_by!r}: choose one of the statistics that are kept")
        kept = cells.fields_like(
            table, [name for name in table if name in by or Meaning.of(name).statistic in own]
        )
        output.write_binned(size, result, kept, {"level": size.level, "by": by, **record}, colour_by)


def _names_to_keep(run: Run, cells: CellTable) -> list[str]:
    chosen, unit = cells.chosen("FIELDS"), unit_of(cells.fields)
    names: list[str] = []
    passed: list[str] = []
    for name in cells.fields:
        source, statistic, category = Meaning.of(name)
        is_count = not source and statistic == "count"
        if name in (*_ALWAYS, *cells.by) or is_count or (unit and name.endswith(unit)):
            names.append(name)
        elif not chosen or name in chosen:
            is_statistic = (
                name.endswith(f"_{statistic}") or statistic == "share" or f"count{category}" in cells.fields
            )
            (names if statistic and source != name and is_statistic else passed).append(name)
    if passed:
        run.warn(
            f"Passed over, being no statistics: {', '.join(passed)}. "
            'If one is the category, choose it under "Category"'
        )
    return names


def _of_points(
    size: Size, cells: np.ndarray, table: Mapping[str, Column], by: Sequence[str], complete: Sequence[str]
) -> dict[str, Column]:
    """In a wide table, each category's fields are a binned table of their own, over the same cells."""
    parts: dict[str, dict[str, Column]] = {"": {}}
    for name, column in table.items():
        ending = "" if name in by else Meaning.of(name).category
        parts.setdefault(ending, {each: table[each] for each in by})[name.removesuffix(ending)] = column
    result: dict[str, Column] = {}
    for ending, part in parts.items():
        plan = plan_for(size.grid, size.level, ["cell", *part], by)
        coarse = result_columns(plan, roll_up(plan, cells, part, complete))
        result.update({name + ending: coarse[name] for name in part if name not in by} if ending else coarse)
    return {name: result[name] for name in ["cell", *table]} if len(parts) > 1 else result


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
