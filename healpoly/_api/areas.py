"""Polygons and lines into cells, and cells into zones, by their true overlaps."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pyarrow as pa

from .._core.errors import warn
from .._core.index.cells.arrays import Level
from .._core.index.geometry.geometries import checked_edges
from .._core.index.grid import GridLike, as_rhombic_grid
from .._core.overlaps.features import FeatureBinner
from .._core.overlaps.summaries import OverlapPlan, checked_overlap_agg
from .._core.sizing.areal import ideal_size_for_features
from .._core.sizing.request import SizeRequest
from .._core.statistics.plan import Agg, Names, as_names
from .._core.statistics.table import Stated
from .._io.read.cell_files import CellsLike, cells_of, size_of
from .._io.read.scans import FileLike, is_file_like, open_scan
from .._tables.arrow import array_of
from .._tables.frames import result_frame, rows_text, to_pandas
from .._tables.grid_choice import full_record
from .._tables.kinds import TableLike, names_of, record_of, with_index_as_columns
from .._tables.names import find_column
from .._tables.overlap_tables import (
    feature_frame,
    features_of,
    overlap_table,
    overlap_values,
)
from .._tables.zone_tables import zone_table
from .files import features_from, warn_of_rows
from .jobs.binning_runs import bin_shape_files

if TYPE_CHECKING:
    import geopandas
    import pandas as pd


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
    request = SizeRequest(level, grid=grid, like=size_of(like))
    if is_file_like(features):
        with open_scan(features, request.needs_sample) as input:
            table, counts = bin_shape_files(input, request, agg, by, checked_edges(edges))
        warn_of_rows(counts)
        without_cell = counts.without_coordinates
    else:
        table, without_cell = _binned_frame(features, request, agg, by, edges)
    if without_cell:
        warn(f"{rows_text(without_cell, 'feature')} without geometry went into no cell")
    return result_frame(table, as_rhombic_grid(record_of(table)["grid"]), geometry)


def _binned_frame(
    features: TableLike, request: SizeRequest, agg: Agg, by: Names, edges: str | None
) -> tuple[pa.Table, int]:
    """Give the result, and the number of features without geometry."""
    frame, geometries = feature_frame(features, edges)
    recorded = full_record(frame).get("grid")
    prepared = features_of(
        geometries, as_rhombic_grid(request.like.grid if request.like else request.grid or recorded)
    )
    known, level = request.rhombic(lambda known: ideal_size_for_features([prepared], known), recorded)
    plan = OverlapPlan(known, level, checked_overlap_agg(agg), tuple(as_names(by)))
    rows = with_index_as_columns(frame, [*plan.by, *plan.agg])
    arrays = {name: array_of(rows, find_column(names_of(rows), name)) for name in [*plan.by, *plan.agg]}
    binner = FeatureBinner(plan)
    binner.add(prepared, overlap_values(arrays, plan.agg))
    kinds = {name: array.type for name, array in arrays.items()}
    return overlap_table(binner.result(), kinds), binner.without_cell


def to_zones(
    cells: CellsLike,
    zones: TableLike | FileLike,
    *,
    agg: Agg = None,
    grid: GridLike = None,
    columns: Stated = None,
    keep_totals: bool = False,
) -> geopandas.GeoDataFrame:
    """Carry the values of cells into polygons, by their true overlaps.

    Parameters
    ----------
    cells
        A table, path or ``scan`` with a column "cell". If it is split by categories or times, so are the
        zones.
    zones
        Polygons in any CRS: a GeoDataFrame, a GeoSeries, a GeoArrow table, GeoJSON, a path or a ``scan``.
    agg
        Statistics by column. A lone one keeps the column's name, and those of a list get a suffix. A zone
        that covers a tenth of a cell gets a tenth of its "sum". The "mean" of a density, a mean or a rate is
        that of the data behind the cells, and so are the "std" of a std and the "mode" of a mode beside its
        shares. All else goes by area, over the cells that have a value: "area_mean", "min", "max", "shares"
        and so on.
    grid
        The cells' grid, where the table has lost its record.
    columns
        What your own columns are, as in ``{"people": "sum"}``.
    keep_totals
        Give all that a cell holds to the zones that reach into it, in proportion, as is right at a coast.

    Returns
    -------
    GeoDataFrame
        The zones, with the statistics and covered_km2: the zone's area that lies in the cells. Where there
        are no cells, sums and densities are 0 and all else is NaN.

    Examples
    --------
    >>> import geopandas, shapely
    >>> zones = geopandas.GeoSeries([shapely.box(0, 0, 45, 90), shapely.box(45, 0, 90, 90)], crs=4326)
    >>> cells = {"cell": ["c00x"], "fires": [8]}
    >>> to_zones(cells, zones, agg={"fires": "sum"}, grid="n4p2k1")["fires"].round(6).tolist()
    [4.0, 4.0]
    """
    table = cells_of(cells, grid, columns)
    frame, geometries = features_from(zones, grid=table.grid)
    rows, added = zone_table(table, agg, geometries, list(frame.columns), keep_totals)
    values = to_pandas(added)
    return frame.take(rows).assign(**{name: values[name].array for name in values.columns})
