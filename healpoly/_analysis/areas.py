"""Polygons and lines into cells, and cells into zones, by their true overlaps."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._cells.arrays import Level
from .._cells.hierarchy import checked_level, valid_ids
from .._cells.surface_grid import SurfaceGrid
from .._errors import HealpolyError, HealpolyWarning
from .._geometry.geometries import Geometries
from .._grids.areal_sizing import Wanted, wanted_for_features
from .._grids.grids import Grid, GridLike, as_rhombic_grid
from .._grids.sizing import size_near_area
from .._overlaps.features import FeatureBinner
from .._overlaps.summaries import SpreadPlan, checked_spread_agg
from .._overlaps.transfer import CellValues, extent_names, zone_rows
from .._statistics.cell_rows import category_names
from .._statistics.plan import Agg, Names, as_names
from .._tables.arrow import Table, array_of
from .._tables.frames import result_frame, rows_text, to_pandas
from .._tables.grid_choice import full_record, grid_of_table
from .._tables.kinds import TableLike, as_cell_table, names_of, with_index_as_columns
from .._tables.names import find_column
from .._tables.spread_tables import feature_frame, features_of, spread_table, spread_values
from .._tables.values import from_column, to_column

if TYPE_CHECKING:
    import geopandas
    import pandas as pd


def bin_features(
    features: TableLike,
    level: Level | None = None,
    grid: GridLike = None,
    *,
    agg: Agg = None,
    by: Names = None,
    edges: str | None = None,
    geometry: bool = True,
) -> pd.DataFrame:
    """A row for each cell that polygons or lines enter: cell, count, area_km2 or length_km, statistics.

    Parameters
    ----------
    features
        A GeoDataFrame, a GeoSeries or a GeoArrow table, in any CRS; or GeoJSON. Overlapping features add up.
    level, grid
        Without a level, the size is chosen from the features.
    agg
        Statistics by column. "sum" splits each feature's value by area or length, so that the total is kept.
        "mean" and "std" are weighted by area or length, and "min" and "max" are over all that reach into the
        cell. "mode" is the class with the most, and "shares" gives a column for each class.
    by
        A column, or several, whose values split each cell.
    edges
        As for ``Grid.cover``.

    Examples
    --------
    >>> import geopandas, shapely
    >>> towns = geopandas.GeoDataFrame({"people": [100]}, geometry=[shapely.box(-1, 60, 3, 61)], crs=4326)
    >>> bin_features(towns, 0, agg={"people": "sum"})["people_sum"].round(6).tolist()
    [75.0, 25.0]
    """
    frame, geometries = feature_frame(features, edges)
    recorded = full_record(frame).get("grid") if grid is None else grid
    known = as_rhombic_grid(recorded)
    prepared = features_of(geometries, known)
    if level is None:
        wanted = wanted_for_features([prepared], known)
        known, level = chosen_size(wanted, None if recorded is None else known)
    plan = SpreadPlan(known, checked_level(known, level), checked_spread_agg(agg), tuple(as_names(by)))
    rows = with_index_as_columns(frame, [*plan.by, *plan.agg])
    arrays = {name: array_of(rows, find_column(names_of(rows), name)) for name in [*plan.by, *plan.agg]}
    binner = FeatureBinner(plan)
    binner.add(prepared, spread_values(arrays, plan.agg))
    if binner.without_cell:
        warnings.warn(
            f"{rows_text(binner.without_cell, 'feature')} without geometry went into no cell",
            HealpolyWarning,
            stacklevel=2,
        )
    table = spread_table(binner.result(), {name: array.type for name, array in arrays.items()})
    return result_frame(table, known, geometry)


def chosen_size(wanted: Wanted, grid: SurfaceGrid | None) -> tuple[Grid, int]:
    size = size_near_area(wanted.area_km2, wanted.lat, grid)
    return as_rhombic_grid(size.grid), size.level


def to_zones(
    cells: TableLike | pd.Series, zones: TableLike, *, agg: Agg = None, grid: GridLike = None
) -> geopandas.GeoDataFrame:
    """The zones, with the cells' values in each, and covered_km2: the zone's area that lies in the cells.

    Parameters
    ----------
    cells
        A table with a column "cell". If it is split by categories or times, so are the zones.
    zones
        Polygons, as for ``bin_features``.
    agg
        Statistics by column, as for ``bin_features``. A lone one keeps the column's name, and those of a
        list get a suffix. A zone that covers a tenth of a cell gets a tenth of its "sum". Without data a zone
        has NaN, but a sum takes absent cells as 0.

    Examples
    --------
    >>> import geopandas, shapely
    >>> zones = geopandas.GeoSeries([shapely.box(0, 0, 45, 90), shapely.box(100, 0, 120, 10)], crs=4326)
    >>> cells = {"cell": ["c00x"], "fires": [8]}
    >>> to_zones(cells, zones, agg={"fires": "sum"}, grid=Grid())["fires"].round(6).tolist()
    [4.0, 0.0]
    """
    table = as_cell_table(cells)
    values = cell_values(table, grid, agg)
    frame, geometries = feature_frame(zones, None)
    rows, added = zone_table(table, categories_of(table), values, geometries, list(frame.columns))
    columns = to_pandas(added)
    return frame.take(rows).assign(**{name: columns[name].array for name in columns.columns})


def categories_of(table: Table) -> list[str]:
    return category_names(names_of(table), full_record(table).get("by"))


def zone_table(
    table: Table, by: Sequence[str], values: CellValues, zones: Geometries, taken: Sequence[str]
) -> tuple[np.ndarray, pa.Table]:
    """Each row's zone, and its new columns. ``taken`` are the names of the zones' own."""
    categories = {name: to_column(array_of(table, name), name).labelled() for name in by}
    found = zone_rows(values, features_of(zones, values.grid), categories)
    if twice := [name for name in found.columns if name in taken]:
        raise HealpolyError(
            f"the zones have a column {twice[0]!r} already, which would be lost: rename or drop it"
        )
    kinds = {name: array_of(table, name).type for name in by}
    for name, wanted in values.agg.items():
        if "mode" in wanted:
            array = array_of(table, find_column(names_of(table), name))
            kinds[name if name in found.columns else f"{name}_mode"] = array.type
    arrays = {name: from_column(column, kinds.get(name)) for name, column in found.columns.items()}
    return found.zone, pa.table(arrays)


def cell_values(table: Table, grid: GridLike, agg: Agg) -> CellValues:
    known, names = as_rhombic_grid(grid_of_table(table, grid)), names_of(table)
    wanted = checked_spread_agg(agg)
    columns = spread_values({name: array_of(table, find_column(names, name)) for name in wanted}, wanted)
    for extent in {extent for name in wanted for extent in extent_names(name) if extent in names} - set(
        wanted
    ):
        columns[extent] = to_column(array_of(table, extent), extent)
    return CellValues(known, valid_ids(known, table["cell"]), columns, agg)
