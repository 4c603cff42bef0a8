"""Results as pandas and geopandas frames that record their grid."""

from __future__ import annotations

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from .._grids.cell_set import CellSet
from .._grids.records import KEY, check_density, recorded_grid
from .._kernels.errors import HealpolyError, HealpolyWarning
from .arrow import array_of, as_table, is_instance, record_of
from .geometry import GeometryColumn, geometry_column, plain_points, to_shapely

if TYPE_CHECKING:
    import geopandas


def to_geodataframe(cells: Any, grid: Any = None) -> geopandas.GeoDataFrame:
    """Cells with their polygons.

    Parameters
    ----------
    cells
        Ids or tokens; a ``CellSet``, which gives its compact cells; or a table with a column "cell",
        whose other columns are kept.
    grid
        A grid or its name. By default the one that the table or set records, or else ``Grid()``.

    Examples
    --------
    >>> to_geodataframe(["c04x0312", None]).geom_type.isna().tolist()
    [False, True]
    """
    import pandas as pd

    record = record_of(cells)
    if isinstance(cells, CellSet):
        record, cells = {"grid": str(cells.grid)}, cells.compact()
    assumed, grid = grid is None and not record, recorded_grid(record, grid)
    if hasattr(cells, "columns"):
        table = as_table(cells)
        frame = to_pandas(table) if isinstance(table, pa.Table) else pd.DataFrame(table)
        if "cell" not in frame:
            raise HealpolyError('the table has no column "cell": pass the column of cells itself')
        if is_instance(table, "geopandas", "GeoDataFrame"):
            frame = frame.drop(columns=table.active_geometry_name, errors="ignore")
        frame = frame.assign(cell=grid._valid(frame["cell"]))
        if assumed and "count" in frame and "density_km2" in frame:
            check_density(grid, *(frame[name].to_numpy() for name in ("cell", "count", "density_km2")))
    else:
        index = cells.index if isinstance(cells, pd.Series) else None
        frame = pd.DataFrame({"cell": grid._valid(cells).reshape(-1)}, index)
    return finished(frame, grid, {**record, "grid": str(grid)}, geometry=True)


def to_pandas(table: pa.Table) -> Any:
    """Integers with missing values stay integers."""
    import pandas as pd

    nullable = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}.get
    columns = [
        column.to_pandas(types_mapper=nullable if column.null_count else None) for column in table.columns
    ]
    return pd.DataFrame(dict(zip(table.column_names, columns)), copy=False)


def finished(frame: Any, grid: Any, record: dict[str, Any], geometry: bool) -> Any:
    if geometry:
        import geopandas

        polygons = geopandas.array.GeometryArray(grid.polygon(frame["cell"].to_numpy()), crs=grid._crs)
        frame = geopandas.GeoDataFrame(frame.assign(geometry=polygons), geometry="geometry")
    frame.attrs[KEY] = record
    return frame


def rows_text(count: int, noun: str = "row") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def warn_without_coordinates(count: int, outcome: str) -> None:
    if count:
        warnings.warn(f"{rows_text(count)} without coordinates {outcome}", HealpolyWarning, stacklevel=3)


def geo_frame(table: pa.Table, record: dict[str, Any]) -> geopandas.GeoDataFrame:
    import geopandas
    import shapely

    name, crs, _, encoding = geometry_column(table.schema) or GeometryColumn("geometry", None)
    frame, stored = to_pandas(table.drop_columns(name)), array_of(table, name)
    with _collector_paused():
        points = None if pa.types.is_struct(stored.type) else plain_points(stored)
        if points and np.isfinite(points).all():  # NaN stands for an empty point
            geometries = shapely.points(*points)
        else:
            geometries = to_shapely(stored, encoding)[0]
    frame.insert(table.column_names.index(name), name, geopandas.array.GeometryArray(geometries, crs=crs))
    frame = geopandas.GeoDataFrame(frame, geometry=name, copy=False)
    frame.attrs[KEY] = record
    return frame


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Geometries form no cycles, and the search for them takes twice as long as making them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
