"""The cells of lines and polygons, with their attributes."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._cells.arrays import Level
from .._cells.hierarchy import checked_level
from .._errors import HealpolyError, HealpolyWarning
from .._geometry.geometries import Geometries
from .._grids.grids import GridLike, as_rhombic_grid
from .._regions.cover import cover_rows
from .._tables.cell_column import refuse_foreign_cell_column, with_grid_column_of
from .._tables.frames import finished, geo_frame, rows_text
from .._tables.geometry import geometry_column
from .._tables.grid_choice import full_record
from .._tables.kinds import TableLike, as_table, is_instance, record_of

if TYPE_CHECKING:
    import geopandas


def cover_features(
    features: TableLike,
    level: Level,
    grid: GridLike = None,
    mode: str = "center",
    compact: bool = False,
    geometry: bool = True,
    *,
    edges: str | None = None,
) -> geopandas.GeoDataFrame:
    """A row for each feature and cell: the feature's index and attributes, "cell", and its polygon.

    Parameters
    ----------
    features
        A GeoDataFrame, a GeoSeries or a GeoArrow table, in any CRS; or GeoJSON.
    mode, edges
        As for ``Grid.cover``. A GeoArrow table may state its edges itself.
    compact
        Give the fewest cells, of mixed levels.
    geometry
        False gives a plain DataFrame.

    A ``HealpolyWarning`` counts the features that got no cell.
    """
    import pandas as pd

    features = as_table(features)
    stated = geometry_column(features.schema) if isinstance(features, pa.Table) else None
    if stated:
        features = geo_frame(features, record_of(features))
    if not is_instance(features, "geopandas", "GeoDataFrame"):
        raise HealpolyError("features must be a GeoDataFrame, a GeoSeries, a GeoArrow table or GeoJSON")
    refuse_foreign_cell_column(list(features.columns), full_record(features))
    grid = as_rhombic_grid(grid)
    level = checked_level(grid, level)
    geometries = Geometries.of(features, edges)
    if stated and edges is None:
        geometries = geometries._replace(edges=stated.edges)
    rows, cells = cover_rows(grid, geometries.shapes(grid, level), level, mode, compact)
    if missed := len(features) - int(np.count_nonzero(np.bincount(rows))):
        warnings.warn(no_cell_text(missed, mode), HealpolyWarning, stacklevel=2)
    attributes = with_grid_column_of(pd.DataFrame(features.drop(columns=features.active_geometry_name)), grid)
    return finished(
        attributes.take(rows).assign(cell=cells), grid, {"grid": str(grid), "level": level}, geometry
    )


def no_cell_text(count: int, mode: str) -> str:
    cure = (
        "they are empty"
        if mode == "overlap"
        else "empty, or too small for this level: mode overlap keeps the small"
    )
    return f"{rows_text(count, 'feature')} got no cell ({cure})"
