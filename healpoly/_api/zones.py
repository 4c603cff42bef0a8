"""The verb zones: the values of cells carried into polygons, by their true overlaps."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import pyarrow as pa
import shapely

from .._core.formats import CSV
from .._core.index.geometry.geometries import Geometries
from .._core.index.grid import GridLike
from .._core.overlaps.transfer import COVERED
from .._core.report import Report, RowCounts, rows_text
from .._core.statistics.plan import Agg
from .._core.statistics.table import Stated
from .._io.read.features import all_features
from .._io.read.scans import FileLike, open_scan
from .._io.write.writer import with_geometry
from .._tables.cell_table import CellTable
from .._tables.frames import to_pandas
from .._tables.kinds import TableLike
from .._tables.names import unused_name
from .._tables.storage_types import taken
from .._tables.zone_tables import zone_table
from .shared.cells import CellInput, CellsLike
from .shared.columns import Columns, with_kinds
from .shared.features import features_from
from .shared.targets import Delivery, Targets
from .shared.verb import verb

if TYPE_CHECKING:
    import geopandas


class ZonesRequest(NamedTuple):
    cells: CellInput
    zones: TableLike | FileLike
    agg: Agg
    columns: Columns = None
    keep_totals: bool = False
    edges: str | None = None  # of the zones
    targets: Targets = Targets()


@verb
def run_zones(request: ZonesRequest, report: Report) -> geopandas.GeoDataFrame | None:
    """Give the zones with the cells' values; or write them, if there is a file for them."""
    delivery = Delivery(request.targets, report)
    cells = with_kinds(request.cells.read(report), request.columns)
    if delivery.writes:
        _write_zones(request, cells, delivery, report)
        return None
    zones, geometries = features_from(request.zones, report, request.edges, cells.grid)
    rows, added = _values_by_zone(request, cells, geometries, list(zones.columns), report)
    values = to_pandas(added)
    return zones.take(rows).assign(**{name: values[name].array for name in values.columns})


def _values_by_zone(
    request: ZonesRequest, cells: CellTable, zones: Geometries, own_columns: Sequence[str], report: Report
) -> tuple[np.ndarray, pa.Table]:
    """Give the zone of each row of the result, and its new columns."""
    rows, added = zone_table(cells, request.agg, zones, own_columns, request.keep_totals)
    report.zones_without_cells(added[COVERED].to_numpy())
    return rows, added


def _write_zones(request: ZonesRequest, cells: CellTable, delivery: Delivery, report: Report) -> None:
    """Write the zones in their own CRS. Their columns go from file to file, without a turn through pandas."""
    counts = RowCounts()
    with open_scan(cast(FileLike, request.zones)) as input:
        zones, geometries = all_features(input, cells.grid, request.edges, counts)
        holds_formulas = cells.holds_formulas and input.holds_formulas
    report.reading(counts, input.options.filters)

    rows, added = _values_by_zone(request, cells, geometries, zones.column_names, report)
    arrays = [*taken(zones, rows).columns, *added.columns]
    table = pa.table(arrays, zones.column_names + added.column_names, metadata=zones.schema.metadata)
    kind = ""
    if delivery.format != CSV:
        shapes, kind = _of_one_kind(geometries)
        wkb = pa.array(shapely.to_wkb(shapes, flavor="iso"), pa.binary()).take(rows)
        name = unused_name("geometry", table.column_names)
        table = with_geometry(table, name, wkb, geometries.crs or "OGC:CRS84", edges=geometries.edges)
    with delivery.writer(cells.grid, holds_formulas) as writer:
        writer.write([table], {}, kind)
    delivery.say_written(f"{rows_text(len(table), 'row' if cells.by else 'zone')} to {delivery.output}")


def _of_one_kind(geometries: Geometries) -> tuple[np.ndarray, str]:
    """Make the geometries of one kind, as a layer's must be in most formats."""
    shapes = geometries.as_shapely().copy()
    kinds = shapely.get_type_id(shapes)
    height = " Z" if shapely.has_z(shapes).any() else ""
    if not np.isin(kinds, [-1, shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON]).all():
        return shapes, "Unknown"
    single = kinds == shapely.GeometryType.POLYGON
    if (single | (kinds < 0)).all():
        return shapes, "Polygon" + height
    shapes[single] = [shapely.MultiPolygon([each]) for each in shapes[single]]
    return shapes, "MultiPolygon" + height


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
    request = ZonesRequest(CellInput(cells, grid), zones, agg, columns, keep_totals)
    return run_zones(request).with_warnings()
