"""Polygons and lines into cells, and cells into zones, by their true overlaps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from .._cells.arrays import Level
from .._errors import HealpolyError, warn
from .._geometry.geometries import Geometries
from .._grids.areal_sizing import wanted_for_features
from .._grids.grids import GridLike, as_rhombic_grid
from .._grids.size_request import SizeRequest
from .._overlaps.features import FeatureBinner
from .._overlaps.summaries import SpreadPlan, checked_spread_agg
from .._overlaps.transfer import OF_ZONES, CellValues, zone_rows
from .._statistics.plan import Agg, Names, as_names, checked_agg
from .._statistics.table import Stated
from .._tables.arrow import array_of
from .._tables.cell_table import CellTable
from .._tables.frames import result_frame, rows_text, to_pandas
from .._tables.grid_choice import full_record
from .._tables.kinds import TableLike, names_of, with_index_as_columns
from .._tables.names import find_column
from .._tables.spread_tables import (
    feature_frame,
    features_of,
    refuse_what_does_not_spread,
    spread_table,
    spread_values,
)
from .._tables.values import from_column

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
    request, recorded = SizeRequest(level, grid=grid), full_record(frame).get("grid")
    prepared = features_of(geometries, as_rhombic_grid(recorded if grid is None else grid))
    known, level = request.rhombic(lambda known: wanted_for_features([prepared], known), recorded)
    plan = SpreadPlan(known, level, checked_spread_agg(agg), tuple(as_names(by)))
    rows = with_index_as_columns(frame, [*plan.by, *plan.agg])
    arrays = {name: array_of(rows, find_column(names_of(rows), name)) for name in [*plan.by, *plan.agg]}
    binner = FeatureBinner(plan)
    binner.add(prepared, spread_values(arrays, plan.agg))
    if binner.without_cell:
        warn(f"{rows_text(binner.without_cell, 'feature')} without geometry went into no cell")
    table = spread_table(binner.result(), {name: array.type for name, array in arrays.items()})
    return result_frame(table, known, geometry)


def to_zones(
    cells: TableLike | pd.Series,
    zones: TableLike,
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
        A table with a column "cell". If it is split by categories or times, so are the zones.
    zones
        Polygons in any CRS: a GeoDataFrame, a GeoSeries, a GeoArrow table or GeoJSON.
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
    table = CellTable.of(cells, grid, columns)
    frame, geometries = feature_frame(zones, None)
    rows, added = zone_table(table, agg, geometries, list(frame.columns), keep_totals)
    values = to_pandas(added)
    return frame.take(rows).assign(**{name: values[name].array for name in values.columns})


def zone_table(
    cells: CellTable, agg: Agg, zones: Geometries, taken: Sequence[str], keep_totals: bool
) -> tuple[np.ndarray, pa.Table]:
    """Give each row's zone, and its new columns. ``taken`` are the names of the zones' own."""
    values = cell_values(cells, agg)
    found = zone_rows(values, features_of(zones, values.grid), keep_totals)
    if twice := [name for name in found.columns if name in taken]:
        raise HealpolyError(
            f"the zones have a column {twice[0]!r} already, which would be lost: rename or drop it"
        )
    kinds = {name: cells.array(name).type for name in cells.by}
    for name in (name for name, wanted in values.agg.items() if "mode" in wanted):
        kinds[values.result_name(name, "mode")] = cells.array(values.stored[name]).type
    arrays = {name: from_column(column, kinds.get(name)) for name, column in found.columns.items()}
    return found.zone, pa.table(arrays)


def cell_values(cells: CellTable, agg: Agg) -> CellValues:
    wanted = checked_agg(agg, OF_ZONES)
    stored = {name: cells.name_of(name) for name in wanted}
    refuse_what_does_not_spread({name: cells.array(own) for name, own in stored.items()}, wanted)
    return CellValues(as_rhombic_grid(cells.grid), cells.described(), agg, warn, stored)
