"""The verb rollup: binned cells at a coarser level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from .._core.analyses.rollup import level_above, roll_up
from .._core.engine.checks import one_of
from .._core.index.cells.arrays import Level
from .._core.index.cells.hierarchy import checked_level
from .._core.index.grid import GridLike, as_grid
from .._core.report import Report
from .._core.statistics.plan import Names
from .._core.statistics.table import Stated
from .._core.times.periods import EVERY_OR_ALL
from .._io.read.opening import is_dataset
from .._io.read.reader import naming
from .._io.read.scans import Scan, as_scan, is_file_like, open_scan
from .._tables.cell_table import CellTable
from .shared.cells import CellInput, CellsLike, title_of
from .shared.columns import Columns, with_kinds_and_drawn
from .shared.targets import Delivery, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    import pandas as pd


class RollupRequest(NamedTuple):
    cells: CellInput
    level: Level | None = None  # by default one up; or the table's own, if its periods are merged
    columns: Columns = None
    drop: Sequence[str] = ()  # columns to leave out
    targets: Targets = Targets()
    every: str | None = None


@verb
def run_rollup(request: RollupRequest, report: Report) -> CellTable:
    """Combine cells into coarser ones, each column by what it means."""
    delivery = Delivery(request.targets, report)
    cells, every = request.cells, request.every and one_of(request.every, "every", EVERY_OR_ALL)
    if every and is_file_like(cells.source) and _is_model_output(scan := as_scan(cells.source)):
        # Its steps are averaged as they are read, so that they need not fit in memory.
        cells = cells._replace(source=replace(scan, options=replace(scan.options, every=every)))
        every = None
    fine = cells.read(report)
    dropped = {fine.name_of(name) for name in request.drop}
    fine = fine._replace(table=fine.table.drop_columns(list(dropped)))
    fine, drawn = with_kinds_and_drawn(fine, request.columns, draws=delivery.plot is not None)

    merged, level = "", request.level
    if every:
        from .._tables.longer_periods import SHORTER, with_longer_periods  # slow to import

        fine, merged = with_longer_periods(fine, every, report), SHORTER
        level = fine.level if level is None else level
    columns = fine.described(ranked=True)
    level = level_above(columns) if level is None else level
    coarse = fine.with_columns(roll_up(columns, level, report.doubt, merged))
    delivery.write_cells(coarse, title_of(request.cells.source), drawn)
    return coarse


def _is_model_output(scan: Scan) -> bool:
    """Tell whether the files are datasets on HEALPix that healpoly did not write itself."""
    with open_scan(scan) as input:
        if not is_dataset(input.files[0]):
            return False
        from .._io.read.datasets import is_written_by_healpoly  # slow to import

        with naming(input.files[0]):
            return not is_written_by_healpoly(input.files[0].stored or input.files[0].path)


def rollup(
    binned: CellsLike,
    level: Level,
    grid: GridLike = None,
    by: Names = None,
    *,
    columns: Stated = None,
    every: str | None = None,
) -> pd.DataFrame:
    """What binning the same data at a coarser level would give, from the table of cells alone.

    Each column combines by what it means, exactly or not at all. Totals, densities, extremes and rates always
    do. A mean needs its weight, a std its mean too, and a mode the shares. Quantiles and diversity are
    refused.

    Parameters
    ----------
    binned
        A table, path or ``scan`` with a column "cell", such as the result of ``bin_points``.
    level
        The coarser level. With ``every``, it may be the table's own.
    grid, by
        The cells' grid and the columns of categories, where the table has lost its record.
    columns
        What your own columns are, as in ``{"people": "sum"}``: "sum", "mean", "density", "min" or "max".
    every
        Merge the table's periods into longer ones, such as "month"; into a cycle, such as "weekday"; or "all"
        of them into one row for each cell.

    Returns
    -------
    DataFrame
        The same columns, with a row for each coarser cell and category; with polygons if ``binned`` has them.

    Examples
    --------
    >>> from healpoly import bin_points
    >>> points = {"lon": [4.35, 4.4], "lat": [50.85, 51.2], "depth": [1, 4]}
    >>> fine = bin_points(points, 12, agg={"depth": "mean"})
    >>> rollup(fine, 3)[["count", "depth_mean"]]
       count  depth_mean
    0      2         2.5
    """
    if level is None:  # only the command goes one level up by default
        checked_level(as_grid(grid), level)
    request = RollupRequest(CellInput(binned, grid, by), level, columns, every=every)
    return run_rollup(request).with_warnings().frame()
