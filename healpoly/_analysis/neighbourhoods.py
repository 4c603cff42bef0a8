"""Smoothing and hot spots, on tables of cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable, Union

from .._errors import warn
from .._geometry.geometries import Geometries, GeometryLike
from .._grids.grids import CellSet, GridLike, as_rhombic_grid
from .._statistics.hotspots import hotspot_columns
from .._statistics.smoothing import Chosen, smooth_columns
from .._statistics.study_area import OCCUPIED, Within
from .._statistics.table import Stated
from .._tables.cell_table import CellTable
from .._tables.kinds import TableLike

if TYPE_CHECKING:
    import pandas as pd

StudyArea = Union[GeometryLike, Geometries, CellSet, str]


def smooth(
    cells: TableLike | pd.Series, radius: float, *, columns: Chosen = None, grid: GridLike = None
) -> pd.DataFrame:
    """A kernel density: the same columns, with rows for the cells newly reached.

    The kernel is quartic, as in QGIS's Heatmap, over geodesic distance. Counts and sums keep their totals.
    A mean is weighted by the kernel and by each cell's count, over the cells that have one. Categories are
    smoothed apart.

    Parameters
    ----------
    cells
        A table with a column "cell", of one level, such as the result of ``bin_points``.
    radius
        In metres.
    columns
        Those to smooth and to give. Where a name does not tell a total from a measurement, say it:
        ``{"people": "sum", "height": "mean"}``. By default all counts, sums and means are smoothed, and the
        other columns keep their values.
    grid
        Needed only where the table has lost its metadata.

    Examples
    --------
    >>> from healpoly import bin_points
    >>> spot = smooth(bin_points({"lon": [10], "lat": [0]}, 10), radius=7000)
    >>> len(spot), round(float(spot["count"].sum()), 9)
    (5, 1.0)
    """
    return smoothed(CellTable.of(cells, grid), radius, columns).frame()


def hotspots(
    cells: TableLike | pd.Series,
    radius: float,
    *,
    column: str = "count",
    within: GeometryLike | CellSet = None,
    grid: GridLike = None,
    columns: Stated = None,
) -> pd.DataFrame:
    """Getis-Ord Gi*: a row for each cell of the study area, with gi_z, gi_p and confidence added.

    gi_p is two-sided. confidence is 99, 95 or 90 for a hot spot, the same with a minus for a cold spot, and
    else 0; it is corrected for false discoveries. Categories are tested apart.

    Parameters
    ----------
    cells, radius, grid
        As for ``smooth``. Each cell within the radius has the weight 1.
    column
        Empty cells count as zeros, unless this is a mean, a maximum or the like, which they do not have.
    within
        The study area: a ``CellSet``, or geometry as for ``Grid.cover``. By default it is the smallest box of
        degrees round the cells. ``attrs["healpoly"]["study_area"]`` says what it was.
    """
    return with_hotspots(CellTable.of(cells, grid, columns), radius, column, within).frame()


def smoothed(cells: CellTable, radius: float, chosen: Chosen, say: Callable[[str], None] = warn) -> CellTable:
    return cells.with_rows(smooth_columns(cells.described(), radius, chosen, say))


def with_hotspots(
    cells: CellTable, radius: float, column: str, within: StudyArea, say: Callable[[str], None] = warn
) -> CellTable:
    area = _study_area(cells, within)
    return cells.with_rows(hotspot_columns(cells.described(), radius, cells.name_of(column), area, say))


def _study_area(cells: CellTable, within: StudyArea) -> Within:
    if within is None or isinstance(within, CellSet) or (isinstance(within, str) and within == OCCUPIED):
        return within
    return lambda level, mode: as_rhombic_grid(cells.grid).cover(within, level, mode)
