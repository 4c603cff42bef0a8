"""Binned tables at a coarser level."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._core.analyses.rollup import roll_up
from .._core.errors import warn
from .._core.index.cells.arrays import Level
from .._core.index.grid import GridLike
from .._core.statistics.plan import Names
from .._core.statistics.table import Stated
from .._io.read.cell_files import CellsLike, cells_of
from .._tables.cell_table import CellTable

if TYPE_CHECKING:
    import pandas as pd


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
    return rolled_up(cells_of(binned, grid, columns, by), level).frame()


def rolled_up(cells: CellTable, level: Level) -> CellTable:
    return cells.with_columns(roll_up(cells.described(ranked=True), level, warn))
