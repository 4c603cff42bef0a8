"""Smoothing and hot spots, on tables of cells."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable, Union, cast

from .._core.analyses.hotspots import hotspot_columns
from .._core.analyses.smoothing import Chosen, smooth_columns
from .._core.analyses.study_area import OCCUPIED, Within
from .._core.errors import warn
from .._core.index.geometry.geometries import Geometries, GeometryLike
from .._core.index.grid import CellSet, GridLike, as_rhombic_grid
from .._core.statistics.table import Stated
from .._io.read.cell_files import CellsLike, cells_of
from .._io.read.scans import FileLike, is_file_like
from .._tables.cell_table import CellTable
from .files import features_from

if TYPE_CHECKING:
    import pandas as pd

StudyArea = Union[GeometryLike, Geometries, CellSet, str]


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
    return smoothed(cells_of(cells, grid), radius, columns).frame()


def hotspots(
    cells: CellsLike,
    radius: float,
    *,
    column: str = "count",
    within: GeometryLike | CellSet | FileLike = None,
    grid: GridLike = None,
    columns: Stated = None,
) -> pd.DataFrame:
    """Find the places where more, or less, lies together than chance would give: Getis-Ord Gi*.

    On data without clusters, about one run in twenty has any cell at 95%. Categories are tested apart, and a
    rate from ``combine`` is tested as a risk.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell", of one level and not smoothed.
    radius
        In metres. Each cell is tested together with those whose centres lie so near.
    column
        The column to test. In a count or a sum, empty cells are 0. In a mean or the like, they are left out.
    within
        The study area, where data could have been: geometry, a file of it, a ``CellSet``, or "occupied" for
        the cells that have a row. By default it is the smallest box of degrees round the cells.
    grid
        The cells' grid, where the table has lost its record.
    columns
        What your own columns are, as in ``{"height": "mean"}``.

    Returns
    -------
    DataFrame
        A row for each cell of the study area, with three more columns. gi_z is the score, and gi_p its
        two-sided p-value. confidence is 99, 95 or 90 for a hot spot, the same with a minus for a cold spot,
        and else 0. It is corrected for false discoveries.

    Examples
    --------
    >>> import numpy as np
    >>> from healpoly import bin_points
    >>> lon, lat = np.random.default_rng(0).uniform(0, 1, (2, 500))
    >>> lon[:20], lat[:20] = lon[:20] / 30 + 0.5, lat[:20] / 30 + 0.5
    >>> spots = hotspots(bin_points({"lon": lon, "lat": lat}, 13), radius=2000)
    >>> int(spots["confidence"].max())
    99
    """
    table = cells_of(cells, grid, columns)
    if is_file_like(within) and within != OCCUPIED:
        return with_hotspots(table, radius, column, features_from(within, grid=table.grid)[1]).frame()
    return with_hotspots(table, radius, column, cast(StudyArea, within)).frame()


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
    return lambda level, mode: as_rhombic_grid(cells.grid).cover(cast(GeometryLike, within), level, mode)
