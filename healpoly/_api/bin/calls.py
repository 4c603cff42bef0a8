"""The public functions of binning. Each makes a request of its arguments."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ..._core.index.cells.arrays import Level
from ..._core.index.geometry.crs import CrsLike
from ..._core.index.grid import GridLike
from ..._core.statistics.plan import Agg, Names
from ..._io.read.scans import FileLike
from ..._tables.arguments import ColumnLike
from ..._tables.conditions import Where
from ..._tables.frames import result_frame
from ..._tables.kinds import TableLike, TableOrLazy, is_dask
from ..shared.cells import CellsLike
from ..shared.sizes import WantedSize
from .request import BinRequest, Holding
from .run import run_bin

if TYPE_CHECKING:
    import pandas as pd

    from ..._core.overlaps.rasters import RasterAgg
    from ..._io.rasters.opening import RasterLike


def bin_points(
    table: TableOrLazy | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    agg: Agg = None,
    by: ColumnLike | Sequence[ColumnLike] = None,
    geometry: bool = True,
    lon: ColumnLike = None,
    lat: ColumnLike = None,
    crs: CrsLike | None = None,
    *,
    area_km2: float | None = None,
    latitude: float | str | None = None,
    weights: ColumnLike = None,
    every: str | None = None,
    time: ColumnLike | Sequence[str] = None,
    wide: bool = False,
    time_format: str | None = None,
    like: CellsLike | None = None,
) -> pd.DataFrame:
    """A row for each occupied cell: cell, count, density_km2, the statistics, and geometry.

    Parameters
    ----------
    table
        A pandas, geopandas, Arrow, Polars or Dask table; or a path, folder, glob, address or ``scan``, which
        is read in batches, as a LazyFrame is. In place of coordinates it may have a column "cell" of finer
        cells.
    level, grid
        The cells' level and grid. Without any size, one is chosen from the points.
    area_km2, latitude
        Instead of a level, the cells' area. It fits a grid whose cells are squarest at ``latitude``, in
        degrees or "auto". With ``grid``, it takes the nearest level.
    like
        Instead, a table or file of cells, whose grid and level to take.
    lon, lat, crs
        The columns of the coordinates, by name or as Series, and their CRS. By default the geometry is used,
        or columns with the usual names, in degrees.
    agg
        Statistics by column, as in ``{"mag": ["mean", "max"]}``: count, sum, mean, min, max, std,
        median, nunique, mode, shares, shannon, simpson, es50, and quantiles such as p90.
        They skip missing values, as pandas does. Text such as "$1,250.00", "95%" or "TRUE" is read.
    by
        A column or a Series, or a list of them, whose values split each cell. A missing value is a
        category too.
    geometry
        False gives a plain DataFrame.
    weights
        A column of numbers from 0 up. Each row counts as that many rows, in ``count`` too.
    every, time
        "hour", "day", "week", "month", "quarter" or "year" splits each cell by period, in a column of that
        name. So do the cycles "hour-of-day", "weekday" and "month-of-year". ``time`` is needed only where
        several columns hold times. It may list the columns of the year, the month, the day and the hour.
    time_format
        For times as text or numbers that are not read unaided: "dmy" or "mdy" where both fit, "epoch" for
        seconds since 1970, "epoch-ms", "excel" for its days, or a pattern such as "%d.%m.%y %H:%M".
    wide
        A column for each category or period, such as count_2020, in place of a row.

    Returns
    -------
    GeoDataFrame
        A row for each cell and category; lazy for a Dask frame. ``attrs["healpoly"]`` has the grid, the level
        and what each column is. A ``HealpolyWarning`` counts the rows without coordinates.

    Examples
    --------
    >>> import pandas as pd
    >>> quakes = pd.DataFrame({"lon": [142.4, 142.5], "lat": [38.3, 38.2], "mag": [9.1, None]})
    >>> bin_points(quakes, 5, agg={"mag": ["count", "max"]})[["count", "mag_count", "mag_max"]]
       count  mag_count  mag_max
    0      2          1      9.1
    """
    request = BinRequest(
        table,
        Holding.POINTS,
        WantedSize(level, area_km2, grid, latitude, like),
        agg=agg,
        by=by,
        every=every,
        crs=crs,
        lon=lon,
        lat=lat,
        weights=weights,
        time=time,
        time_format=time_format,
        wide=wide,
        geometry=geometry,
    )
    result = run_bin(request).with_warnings()
    return result if is_dask(result) else result_frame(result, geometry)


def bin_features(
    features: TableLike | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    *,
    agg: Agg = None,
    by: Names = None,
    edges: str | None = None,
    geometry: bool = True,
    like: CellsLike | None = None,
    area_km2: float | None = None,
    latitude: float | str | None = None,
    bbox: Sequence[float] | None = None,
) -> pd.DataFrame:
    """A row for each cell that polygons or lines enter: cell, count, area_km2 or length_km, statistics.

    Parameters
    ----------
    features
        A GeoDataFrame, a GeoSeries, a GeoArrow table or GeoJSON, in any CRS; or a path or ``scan``, which is
        read in batches. Overlapping features add up.
    level, grid
        Without a level, the size is chosen from the features.
    agg
        Statistics by column. "sum" splits each feature's value by area or length, so that the total is kept.
        "mean" and "std" are weighted by area or length, and "min" and "max" are over all that reach into the
        cell. "mode" is the class with the most, and "shares" gives a column for each class.
    by
        A column, or several, whose values split each cell.
    edges
        "planar" for edges that are straight in the features' CRS, or "geodesic" for the shortest way.
    geometry
        False gives a plain DataFrame.
    like
        In place of ``level`` and ``grid``: a table or file of cells, whose own to take.
    area_km2, latitude
        Instead of a level, the cells' area. It fits a grid whose cells are squarest at ``latitude``, in
        degrees or "auto". With ``grid``, it takes the nearest level.
    bbox
        West, south, east and north in degrees. Only the features that meet it are taken, and those whole.

    Returns
    -------
    GeoDataFrame
        A row for each cell and category. ``count`` is the number of features that reach into it.

    Examples
    --------
    >>> import geopandas, shapely
    >>> towns = geopandas.GeoDataFrame({"people": [100]}, geometry=[shapely.box(-1, 60, 3, 61)], crs=4326)
    >>> bin_features(towns, 0, agg={"people": "sum"})["people_sum"].round(6).tolist()
    [75.0, 25.0]
    """
    size = WantedSize(level, area_km2, grid, latitude, like)
    request = BinRequest(features, Holding.FEATURES, size, agg=agg, by=by, edges=edges, bbox=bbox)
    return result_frame(run_bin(request).with_warnings(), geometry)


def bin_raster(
    raster: RasterLike,
    level: Level | None = None,
    grid: GridLike = None,
    *,
    agg: RasterAgg | None = None,
    geometry: bool = True,
    crs: CrsLike | None = None,
    like: CellsLike | None = None,
    where: Where = None,
    missing: float | Iterable[float] | None = None,
    every: str | None = None,
    area_km2: float | None = None,
    latitude: float | str | None = None,
    bbox: Sequence[float] | None = None,
) -> pd.DataFrame:
    """Bin a raster, a model's grid or a satellite's swath, by each pixel's true overlap with each cell.

    Needs the extra "raster".

    Parameters
    ----------
    raster
        A file, a folder, a glob or a list of tiles or orbits; a rasterio dataset; or an xarray object.
    level, grid
        The cells' level, and a grid or its name. Without a level, a cell holds about four pixels.
    agg
        "sum" for counts, "mean" for measurements, "mode" for classes; also "std", "min", "max" and "shares".
        One, a list, or by band or variable, as in ``{"band1": "mode"}``.
    geometry
        False gives a plain DataFrame, without the cells' polygons.
    crs
        For a raster that states none, or two that contradict each other.
    like
        In place of a level and a grid: a table or file of cells, whose own to take.
    where
        A condition on a variable, a band or a dimension, such as ``"qa_value>0.75"`` or ``"time>=2020-06"``,
        or a list of them that must all hold. Pixels that fail have no data.
    missing
        A stored value that means no data though the file does not say so, or a list of them.
    every
        Average the time steps of each "hour", "day", "week", "month", "quarter" or "year"; of each
        "hour-of-day", "weekday" or "month-of-year"; or "all" of them.
    area_km2, latitude
        Instead of a level, the cells' area. It fits a grid whose cells are squarest at ``latitude``, in
        degrees or "auto". With ``grid``, it takes the nearest level.
    bbox
        West, south, east and north in degrees. Only the cells whose centres lie in it are given.

    Returns
    -------
    GeoDataFrame
        A row for each cell with data, and for each time or other step: cell, area_km2 (the part that has
        data), and each band's statistics.

    Examples
    --------
    >>> import numpy as np, xarray as xr
    >>> axes = {"time": xr.date_range("2030-01-01", periods=59), "lat": [60, 61], "lon": [40, 41]}
    >>> rain = xr.DataArray(np.arange(59.0)[:, None, None] * np.ones((2, 2)), axes, name="rain")
    >>> bin_raster(rain, 0, agg="mean", every="month")["rain_mean"].round(6).tolist()
    [15.0, 44.5]
    """
    request = BinRequest(
        raster,
        Holding.RASTER,
        WantedSize(level, area_km2, grid, latitude, like),
        agg=agg,
        every=every,
        crs=crs,
        bbox=bbox,
        where=where,
        missing=missing,
    )
    return result_frame(run_bin(request).with_warnings(), geometry)
