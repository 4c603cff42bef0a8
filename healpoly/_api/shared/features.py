"""An input of points, lines or polygons that is taken whole: zones, a region, an outline."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import pyarrow as pa

from ..._core.index.cells.surface_grid import SurfaceGrid, constants_of
from ..._core.index.geometry.geometries import Geometries, GeometryLike, checked_edges
from ..._core.index.grid import GridLike, as_grid
from ..._core.metadata.records import KEY
from ..._core.report import Report, RowCounts
from ..._io.read.scans import FileLike, is_file_like, open_scan
from ..._io.read.spatial import OTHER_GEOMETRIES
from ..._tables.arrow import array_of
from ..._tables.frames import to_pandas
from ..._tables.geometry import to_shapely
from ..._tables.kinds import TableLike
from ..._tables.names import unused_name
from ..._tables.overlap_tables import feature_frame
from .verb import verb

if TYPE_CHECKING:
    import geopandas


def features_from(
    given: TableLike | FileLike, report: Report, edges: str | None = None, grid: GridLike = None
) -> tuple[geopandas.GeoDataFrame, Geometries]:
    """Give the features of a table or a file, and their geometries."""
    if is_file_like(given):
        return features_in_file(given, report, edges, grid)
    return feature_frame(given, edges)


def geometries_from(
    given: GeometryLike | FileLike, report: Report, grid: GridLike = None, edges: str | None = None
) -> Geometries:
    """Give the geometries of a file, or of whatever holds them in memory."""
    if not is_file_like(given):
        return Geometries.of(given, edges)
    from ..._io.read.features import all_geometries  # which loads shapely

    counts = RowCounts()
    with open_scan(given) as input:
        geometries = all_geometries(input, as_grid(grid), checked_edges(edges), counts)
    report.reading(counts, input.options.filters, input.files[0].label())
    return geometries


def geometries_in_file(path: FileLike, grid: SurfaceGrid, edges: str | None) -> Geometries:
    """Read a file for a method of a grid, which lies in the core and cannot do that itself."""

    @verb
    def run(source: FileLike, report: Report) -> Geometries:
        return geometries_from(source, report, grid, edges)

    return run(path).with_warnings()


def features_in_file(
    source: FileLike, report: Report, edges: str | None = None, grid: GridLike = None, **stated: str | None
) -> tuple[geopandas.GeoDataFrame, Geometries]:
    """Read a file as a GeoDataFrame. ``stated`` has those options of the reader that the call has too."""
    from ..._io.read.features import all_features  # which loads shapely
    from ..._tables.text_types import with_types

    counts = RowCounts()
    with open_scan(source, False, **stated) as input:
        record = input.record
        grid = as_grid(record.get("grid") if grid is None else grid)
        table, geometries = all_features(input, grid, checked_edges(edges), counts)
        if input.first.untyped:
            table = with_types(table, input.first.decimal, exact=(), kept=input.text_columns)
    report.reading(counts, input.options.filters)
    frame = _geo_frame(table, geometries, grid)
    if record:
        frame.attrs[KEY] = record
    return frame, geometries


def _geo_frame(attributes: pa.Table, geometries: Geometries, grid: SurfaceGrid) -> geopandas.GeoDataFrame:
    """Put the geometries beside their attributes, among which may be further columns of geometry."""
    import geopandas

    frame = to_pandas(attributes)
    others = json.loads((attributes.schema.metadata or {}).get(OTHER_GEOMETRIES, "{}"))
    for name, description in others.get("columns", {}).items():
        shapes, _ = to_shapely(array_of(attributes, name), description.get("encoding", "wkb").lower())
        frame[name] = geopandas.array.GeometryArray(shapes, crs=description.get("crs", "OGC:CRS84"))
    name = unused_name("geometry", attributes.column_names)
    crs = geometries.crs or constants_of(grid).crs
    frame[name] = geopandas.array.GeometryArray(geometries.as_shapely(), crs=crs)
    return geopandas.GeoDataFrame(frame, geometry=name, copy=False)
