"""The cells of lines and polygons, with their attributes."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from .._grids.cover import cover_rows
from .._grids.grid import as_rhombic_grid
from .._kernels.errors import HealpolyError, HealpolyWarning
from .arrow import as_table, is_instance, record_of
from .frames import finished, rows_text
from .geometry import crs_text, shapes_of
from .indexing import refuse_foreign_cell_column

if TYPE_CHECKING:
    import geopandas


def cover_features(
    features: Any,
    level: int,
    grid: Any = None,
    mode: str = "center",
    compact: bool = False,
    geometry: bool = True,
) -> geopandas.GeoDataFrame:
    """A row for each feature and cell: the feature's index and attributes, "cell", and its polygon.

    Parameters
    ----------
    features
        A GeoDataFrame or GeoSeries in any CRS. Edges are straight in that CRS.
    mode
        As for ``Grid.cover``.
    compact
        Give the fewest cells, of mixed levels.
    geometry
        False gives a plain DataFrame.

    A ``HealpolyWarning`` counts the features that got no cell.
    """
    import pandas as pd

    features = as_table(features)
    if not is_instance(features, "geopandas", "GeoDataFrame"):
        raise HealpolyError("features must be a GeoDataFrame or a GeoSeries")
    refuse_foreign_cell_column(list(features.columns), record_of(features))
    grid = as_rhombic_grid(grid)
    level = grid._one_level(level)
    shapes = shapes_of(np.asarray(features.geometry.array), crs_text(features.crs), grid, level)
    rows, cells = cover_rows(grid, shapes, level, mode, compact)
    if missed := len(features) - int(np.count_nonzero(np.bincount(rows))):
        warnings.warn(no_cell_text(missed, mode), HealpolyWarning, stacklevel=2)
    attributes = pd.DataFrame(features.drop(columns=features.active_geometry_name))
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
