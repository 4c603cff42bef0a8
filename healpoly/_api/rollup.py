"""The verb rollup: binned cells at a coarser level."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from .._core.analyses.rollup import level_above, roll_up
from .._core.index.cells.arrays import Level
from .._core.index.cells.hierarchy import checked_level
from .._core.index.grid import GridLike, as_grid
from .._core.report import Report
from .._core.statistics.plan import Names
from .._core.statistics.table import Stated
from .._tables.cell_table import CellTable
from .shared.cells import CellInput, CellsLike, title_of
from .shared.columns import Columns, with_kinds_and_drawn
from .shared.targets import Delivery, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    import pandas as pd


class RollupRequest(NamedTuple):
    cells: CellInput
    level: Level | None = None  # by default one up
    columns: Columns = None
    drop: Sequence[str] = ()  # columns to leave out
    targets: Targets = Targets()


@verb
def run_rollup(request: RollupRequest, report: Report) -> CellTable:
    """Combine cells into coarser ones, each column by what it means."""
    delivery = Delivery(request.targets, report)
    fine = request.cells.read(report)
    dropped = {fine.name_of(name) for name in request.drop}
    fine = fine._replace(table=fine.table.drop_columns(list(dropped)))
    fine, drawn = with_kinds_and_drawn(fine, request.columns, draws=delivery.plot is not None)

    columns = fine.described(ranked=True)
    level = level_above(columns) if request.level is None else request.level
    coarse = fine.with_columns(roll_up(columns, level, report.doubt))
    delivery.write_cells(coarse, title_of(request.cells.source), drawn)
    return coarse


def rollup(
    binned: CellsLike,
    level: Level,
    grid: GridLike = None,
    by: Names = None,
    *,
    columns: Stated = None,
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
        The coarser level.
    grid, by
        The cells' grid and the columns of categories, where the table has lost its record.
    columns
        What your own columns are, as in ``{"people": "sum"}``: "sum", "mean", "density", "min" or "max".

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
    request = RollupRequest(CellInput(binned, grid, by), level, columns)
    return run_rollup(request).with_warnings().frame()
