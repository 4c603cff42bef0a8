"""The verb grid: the cells that meet a box, or all cells, as a file."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .._core.index.geometry.shapes import Box
from .._core.index.regions.boxes import cells_in_box
from .._core.report import Report, rows_text
from .._core.sizing.automatic import Size
from .._tables.arrow import from_numpy
from .shared.sizes import WantedSize, stated_size
from .shared.targets import Delivery, Targets
from .shared.verb import Advance, Progress, no_progress, verb

_CELLS_PER_STEP = 1 << 16


class GridRequest(NamedTuple):
    size: WantedSize
    targets: Targets
    bbox: Box | None = None
    progress: Progress = no_progress


@verb
def run_grid(request: GridRequest, report: Report) -> None:
    """Write the cells with their polygons."""
    delivery = Delivery(request.targets, report)
    box = request.bbox
    if box is None:
        grid, level = stated_size(request.size.request())
        cells = grid.all_cells(level)
    else:
        _, south, _, north = box
        grid, level = stated_size(request.size.request(), latitudes=lambda: (south, north))
        cells = cells_in_box(grid, box, level)
    with delivery.writer(grid) as writer, request.progress(len(cells), " cells") as advance:
        writer.write_cells(_in_steps(cells, advance), {"grid": str(grid), "level": level})
    report.size(Size(grid, level))
    delivery.say_written(f"{rows_text(len(cells), 'cell')} to {delivery.output}")


def _in_steps(cells: np.ndarray, advance: Advance) -> Iterator[pa.Table]:
    for start in range(0, len(cells), _CELLS_PER_STEP):
        step = cells[start : start + _CELLS_PER_STEP]
        yield pa.table({"cell": from_numpy(step)})
        advance(len(step))
