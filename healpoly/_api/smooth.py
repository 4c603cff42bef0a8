"""The verb smooth: a kernel density of cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from .._core.analyses.smoothing import Chosen, smooth_columns
from .._core.index.grid import GridLike
from .._core.report import Report
from .._tables.cell_table import CellTable
from .shared.cells import CellInput, CellsLike, title_of
from .shared.columns import ColumnTexts, split_columns
from .shared.targets import Delivery, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    import pandas as pd


class SmoothRequest(NamedTuple):
    cells: CellInput
    radius: float  # in metres
    columns: Chosen | ColumnTexts = None  # by default all counts, sums and means
    targets: Targets = Targets()


@verb
def run_smooth(request: SmoothRequest, report: Report) -> CellTable:
    """Spread each cell's values over the radius."""
    delivery = Delivery(request.targets, report)
    cells = request.cells.read(report)
    chosen, drawn = request.columns, None
    if isinstance(chosen, ColumnTexts):
        named = split_columns(chosen, cells.table.column_names)
        chosen = {cells.name_of(column.name): column.kind for column in named} or None
        drawn = named[0].name if named else None

    smoothed = cells.with_rows(smooth_columns(cells.described(), request.radius, chosen, report.doubt))
    delivery.write_cells(smoothed, title_of(request.cells.source), drawn)
    return smoothed


def smooth(cells: CellsLike, radius: float, *, columns: Chosen = None, grid: GridLike = None) -> pd.DataFrame:
    """A kernel density: the same columns, with rows for the cells newly reached.

    The kernel is quartic, as in QGIS's Heatmap, over geodesic distance. Counts and sums keep their totals.
    A mean is weighted by the kernel and by each cell's count, over the cells that have one. Categories are
    smoothed apart.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell", of one level, such as the result of ``bin_points``.
    radius
        In metres.
    columns
        Those to smooth and to give. Where a name does not tell a total from a measurement, say it:
        ``{"people": "sum", "height": "mean"}``. By default all counts, sums and means are smoothed, and the
        other columns keep their values.
    grid
        The cells' grid, where the table has lost its record.

    Returns
    -------
    DataFrame
        With polygons if ``cells`` has them or is a file.

    Examples
    --------
    >>> from healpoly import bin_points
    >>> spot = smooth(bin_points({"lon": [10], "lat": [0]}, 10), radius=7000)
    >>> len(spot), round(float(spot["count"].sum()), 9)
    (5, 1.0)
    """
    request = SmoothRequest(CellInput(cells, grid), radius, columns)
    return run_smooth(request).with_warnings().frame()
