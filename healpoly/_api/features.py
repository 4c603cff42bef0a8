"""The cells of lines and polygons, with their attributes."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from .._core.errors import HealpolyError, HealpolyWarning
from .._core.index.cells.arrays import Level
from .._core.index.cells.hierarchy import checked_level
from .._core.index.grid import GridLike, as_rhombic_grid
from .._core.index.regions.cover import cover_rows
from .._core.overlaps.features import weight_columns
from .._core.overlaps.plane import Plane
from .._io.read.cell_files import CellsLike
from .._io.read.scans import FileLike
from .._tables.cell_column import refuse_foreign_cell_column, with_grid_column_of
from .._tables.frames import finished, rows_text
from .._tables.grid_choice import full_record
from .._tables.kinds import TableLike
from .._tables.names import unused_name
from .._tables.overlap_tables import features_of
from .files import features_from, level_and_grid

if TYPE_CHECKING:
    import geopandas


def cover_features(
    features: TableLike | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    mode: str = "center",
    compact: bool = False,
    geometry: bool = True,
    *,
    edges: str | None = None,
    weights: bool = False,
    like: CellsLike | None = None,
) -> geopandas.GeoDataFrame:
    """A row for each feature and cell: the feature's index and attributes, "cell", and its polygon.

    Parameters
    ----------
    features
        A GeoDataFrame, a GeoSeries, a GeoArrow table, GeoJSON, a path or a ``scan``, in any CRS.
    level, grid
        The cells' level and grid. By default the grid is ``Grid()``.
    mode
        "center" takes the cells whose centre is inside, "overlap" all that meet a feature, and "within" those
        wholly inside.
    edges
        "planar" for edges that are straight in the features' CRS, or "geodesic" for the shortest way. A
        GeoArrow table may state this itself.
    compact
        Give the fewest cells, of mixed levels.
    geometry
        False gives a plain DataFrame.
    weights
        Give every cell that a polygon or line enters, with the true overlap: area_km2, fraction (of the cell)
        and share (of the feature); or length_km and share.
    like
        In place of ``level`` and ``grid``: a table or file of cells, whose own to take.

    Returns
    -------
    GeoDataFrame
        The rows, in the order of the features. A ``HealpolyWarning`` counts those that got no cell.
    """
    import pandas as pd

    level, grid = level_and_grid(level, grid, like)
    features, geometries = features_from(features, edges, grid)
    refuse_foreign_cell_column(list(features.columns), full_record(features))
    grid = as_rhombic_grid(grid)
    level = checked_level(grid, level)
    columns: dict[str, np.ndarray] = {}
    if weights:
        if compact or mode == "within":
            raise HealpolyError(
                "weights are for every cell that a feature enters: leave out compact and mode"
            )
        mode, (rows, columns) = "overlap", weight_columns(Plane(grid, level), features_of(geometries, grid))
        if taken := [name for name in columns if name in features.columns and name != "cell"]:
            raise HealpolyError(
                f"there is a column {taken[0]!r} already, which would be lost: rename or drop it"
            )
    else:
        rows, columns["cell"] = cover_rows(grid, geometries.shapes(grid, level), level, mode, compact)
    if missed := len(features) - int(np.count_nonzero(np.bincount(rows))):
        warnings.warn(no_cell_text(missed, mode), HealpolyWarning, stacklevel=2)
    attributes = with_grid_column_of(pd.DataFrame(features.drop(columns=features.active_geometry_name)), grid)
    name = unused_name("geometry", list(attributes)) if "geometry" in attributes else "geometry"
    record = {"grid": str(grid), "level": level}
    return finished(attributes.take(rows).assign(**columns), grid, record, geometry, name)


def no_cell_text(count: int, mode: str) -> str:
    hint = (
        "they are empty"
        if mode == "overlap"
        else "empty, or too small for this level: mode overlap keeps the small"
    )
    return f"{rows_text(count, 'feature')} got no cell ({hint})"
