"""Smoothing and hot spots, on tables of cells."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple, Union

import numpy as np
import pyarrow as pa

from .._errors import HealpolyError, HealpolyWarning
from .._geometry.discs import Rings, one_level
from .._geometry.geometries import Geometries, GeometryLike
from .._grids.grids import CellSet, GridLike, as_rhombic_grid
from .._regions.cell_set import LeafRanges
from .._regions.cover import cover_union
from .._statistics.cell_rows import Meaning
from .._statistics.hotspots import hotspot_columns, refuse_large_area
from .._statistics.smoothing import Chosen, left_alone_text, smooth_columns
from .._tables.cell_table import CellTable
from .._tables.kinds import TableLike
from .._tables.values import is_number

if TYPE_CHECKING:
    import pandas as pd

StudyArea = Union[GeometryLike, Geometries, CellSet]


class Analysed(NamedTuple):
    cells: CellTable
    remarks: list[str]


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
    return _frame(smoothed(CellTable.of(cells, grid), radius, columns))


def hotspots(
    cells: TableLike | pd.Series,
    radius: float,
    *,
    column: str = "count",
    within: GeometryLike | CellSet = None,
    grid: GridLike = None,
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
    return _frame(with_hotspots(CellTable.of(cells, grid), radius, column, within))


def smoothed(cells: CellTable, radius: float, chosen: Chosen) -> Analysed:
    by = cells.by
    numbers = [field.name for field in cells.table.schema if _holds_numbers(field.type)]
    result = smooth_columns(cells.grid, cells.columns([*by, *numbers]), radius, by, chosen)
    kept = [] if chosen is not None else cells.table.column_names
    left = [name for name in kept if name not in (*by, *result.rows.columns)]
    remarks = [*([left_alone_text(left)] if left else []), *result.remarks]
    return Analysed(cells.with_rows(result.rows, kept, {"smoothed": float(radius)}), remarks)


def with_hotspots(cells: CellTable, radius: float, column: str, within: StudyArea) -> Analysed:
    if not _holds_numbers(kind := cells.array(column).type):
        raise HealpolyError(f"column {column!r} is of type {kind}: name one that holds numbers")
    totals = [f.name for f in cells.table.schema if _holds_numbers(f.type) and Meaning.of(f.name).is_total]
    area = None if within is None else _study_cells(cells, within)
    result = hotspot_columns(
        cells.grid, cells.columns([*cells.by, *totals, column]), radius, column, cells.by, area
    )
    record = {"hotspots": {"column": column, "radius": float(radius)}, "study_area": result.study_area}
    return Analysed(cells.with_rows(result.rows, cells.table.column_names, record), result.remarks)


def _study_cells(cells: CellTable, within: StudyArea) -> np.ndarray:
    rings = Rings(cells.grid, one_level(cells.grid, cells.cells))
    grid, level = as_rhombic_grid(cells.grid), rings.level
    if isinstance(within, Geometries):
        region: LeafRanges = cover_union(grid, within.on_surface(grid).shapes(grid, level), level, "center")
    else:
        region = within if isinstance(within, CellSet) else grid.cover(within, level)
    if region.grid != grid:
        raise HealpolyError(
            f"the study area is on {region.grid} and the cells on {grid}: pass its .outline()"
        )
    refuse_large_area(rings, region.count(level, "overlap"))
    return region.cells(level, "overlap")


def _holds_numbers(kind: pa.DataType) -> bool:
    return is_number(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _frame(analysed: Analysed) -> pd.DataFrame:
    for remark in analysed.remarks:
        warnings.warn(remark, HealpolyWarning, stacklevel=3)
    return analysed.cells.frame()
