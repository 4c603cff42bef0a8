from __future__ import annotations

from typing import Any

import numpy as np

from ..core import (
    Column,
    Labels,
    binning_record,
    join_columns,
    plan_for,
    result_columns,
    roll_up,
    valid_ids,
)
from ..fields import numbers_if_all_are, plain, position_of, to_column
from . import parameters
from .base import Algorithm
from .output import Output
from .reading import in_batches, without_geometry
from .run import Run

_NO_STATISTICS = ("fid", "ogc_fid", "lon", "lat")  # a file's key, and the centres that a CSV carries


class Rollup(Algorithm):
    """Combines binned cells into those of a coarser level, exactly as binning the points there would.

    Counts, sums, minima and maxima always combine. A mean does if its field had no NULL or was also counted,
    and a standard deviation needs the mean. Median, nunique and mode do not: leave them out of the
    statistics to keep. The category need be named only if the input has lost its metadata.
    """

    identifier, title = "rollup", "Roll up"

    def declare(self) -> list[Any]:
        return [
            parameters.source("Binned cells", parameters.TABLES),
            *parameters.size(),
            parameters.field(
                "FIELDS", "Statistics to keep (by default all)", allowMultiple=True, optional=True
            ),
            parameters.field("BY", "Category", optional=True),
            parameters.sink("Rolled up"),
        ]

    def work(self, run: Run, output: Output) -> None:
        grid, level = run.grid_and_level(run.grid_of_cells())
        # A Shapefile cuts names to ten letters.
        stored = {
            "density_km2" if name == "density_km" else name: name for name in run.source.fields().names()
        }
        by = run.field_names("BY") or [name for name in run.record.get("by", []) if name in stored]
        chosen = [*(run.field_names("FIELDS") or stored), "cell", "count", "density_km2"]
        names = [name for name in stored if name in by or (name in chosen and name not in _NO_STATISTICS)]
        plan, complete = plan_for(grid, level, names, by), run.record.get("complete", [])
        fields = {
            name: run.source.fields().at(position_of(run.source.fields(), stored[name])) for name in names
        }
        cells, table = _read(run, grid, fields)
        if not fields["count"].isNumeric():
            table = {name: each if name in by else numbers_if_all_are(each) for name, each in table.items()}

        summary = run.call(roll_up, plan, cells, table, complete)
        extremes = [name for name in names if name.endswith(("_min", "_max"))]
        kept = [name for name in extremes if fields[name].isNumeric() or isinstance(table[name], Labels)]
        record = binning_record(plan, summary)
        record["complete"] = [name for name in complete if name in plan.agg]
        result = run.call(result_columns, plan, summary)
        output.write_binned(plan, result, {name: fields[name] for name in [*by, *kept]}, record)


def _read(run: Run, grid: Any, fields: dict[str, Any]) -> tuple[np.ndarray, dict[str, Column]]:
    cells = [np.empty(0, np.int64)]
    parts = {name: [to_column([], field)] for name, field in fields.items() if name != "cell"}
    for batch in in_batches(run, 0.8, without_geometry()):
        values = dict(zip(run.source.fields().names(), zip(*(feature.attributes() for feature in batch))))
        cells.append(valid_ids(grid, np.array(list(map(plain, values["cell"])), object)))
        for name, each in parts.items():
            each.append(to_column(values[fields[name].name()], fields[name]))
    return np.concatenate(cells), {name: run.call(join_columns, each) for name, each in parts.items()}
