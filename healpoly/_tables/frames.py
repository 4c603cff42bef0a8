"""Results as pandas and geopandas frames that record their grid."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from .._grids.cell_set import CellSet
from .._grids.records import KEY, check_density, recorded_grid
from .._kernels.errors import HealpolyError, HealpolyWarning
from .arrow import as_table, is_instance, record_of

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
