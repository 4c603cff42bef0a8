"""The one way into a query, and its public function."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from ..._core.errors import HealpolyError
from ..._core.formats import CSV
from ..._core.index.geometry.geometries import GeometryLike, checked_edges
from ..._core.index.geometry.shapes import Box, checked_box
from ..._core.index.grid import GridLike
from ..._core.metadata.records import recorded_grid
from ..._core.report import Report, RowCounts, rows_text
from ..._core.sizing.automatic import Size
from ..._io.read.points import count_unseen
from ..._io.read.scans import FileLike
from ..._tables.frames import finished, geo_frame, to_pandas
from ..shared.features import geometries_from
from ..shared.targets import Delivery, Targets
from ..shared.verb import verb
from .indexed_file import IndexedFile
from .region import Region

if TYPE_CHECKING:
    import pandas as pd


class QueryRequest(NamedTuple):
    indexed: FileLike
    bbox: Sequence[float] | None = None
    within: GeometryLike | FileLike = None  # in place of a box
    edges: str | None = None
    grid: GridLike = None  # refuse a file on any other
    geometry: bool = True
    targets: Targets = Targets()


@verb
def run_query(request: QueryRequest, report: Report) -> pd.DataFrame | None:
    """Give the rows in the region; or stream them into the output, if there is one."""
    delivery = Delivery(request.targets, report)
    with closing(IndexedFile(request.indexed)) as file:
        if delivery.writes and delivery.format != CSV:
            file.require_geometry("write a .csv")
        elif not delivery.writes and request.geometry:
            file.require_geometry("pass geometry=False")
        recorded_grid(file.record, request.grid)
        tables = file.rows_in(_region(request, file, report))
        if delivery.writes:
            rows = _write(tables, file, delivery, report)
            frame = None
        else:
            frame = _frame(pa.concat_tables(tables), file, request.geometry)
            rows = len(frame)
    # Rows outside the region are not read, so only the conditions count as leaving any out.
    counts = RowCounts(read=rows)
    count_unseen(file, counts)
    counts.findings.saw_all_rows = False
    counts.findings.forget_unlike()
    report.reading(counts, ["where"])
    return frame


def _region(request: QueryRequest, file: IndexedFile, report: Report) -> Region:
    if file.options.bbox and (request.bbox is not None or request.within is not None):
        raise HealpolyError("the scan has a bbox, and the query a region: give only one")
    bbox = file.options.bbox or request.bbox
    if (bbox is None) == (request.within is None):
        raise HealpolyError("give one of bbox and within")
    if bbox is not None:
        return Region(file.grid, _checked_box(bbox, request.edges))
    geometries = geometries_from(request.within, report, file.grid, request.edges)
    return Region(file.grid, geometries.on_surface(file.grid))


def _checked_box(bbox: Sequence[float], edges: str | None) -> Box:
    if not hasattr(bbox, "__len__") or isinstance(bbox, (dict, str)):
        raise HealpolyError(f"a {type(bbox).__name__} is no box: pass a geometry as within=")
    if checked_edges(edges) == "geodesic":
        raise HealpolyError("a box's sides are meridians and parallels: for geodesic edges give a polygon")
    return checked_box(bbox)


def _frame(table: pa.Table, file: IndexedFile, geometry: bool) -> pd.DataFrame:
    if geometry:
        return geo_frame(table, file.record)
    plain = table.drop_columns(file.geometry.name) if file.geometry else table
    return finished(to_pandas(plain), file.grid, file.record, geometry=False)


def _write(tables: Iterator[pa.Table], file: IndexedFile, delivery: Delivery, report: Report) -> int:
    """Give the number of rows written."""
    if delivery.format == CSV:
        from ..index.files import with_degrees_for_geometry

        tables = (with_degrees_for_geometry(table, file.schema, file.grid) for table in tables)
    with delivery.writer(file.grid) as writer:
        rows = writer.write(tables, file.record, "Point")
        file.close()  # the output may be about to replace it
    report.size(Size(file.grid, file.record["level"]))
    groups = f"{file.row_groups_read:,} of {rows_text(file.row_groups, 'row group')}"
    delivery.say_written(f"{rows_text(rows)} to {delivery.output}, reading {groups}")
    return rows


def query(
    path: FileLike,
    bbox: Sequence[float] | None = None,
    within: GeometryLike | FileLike = None,
    geometry: bool = True,
    *,
    edges: str | None = None,
) -> pd.DataFrame:
    """Give the rows of an indexed file whose point lies in a region, its boundary included.

    Parameters
    ----------
    path
        A file from ``write_index`` or ``healpoly index --sort``, its s3://, gs:// or https:// address, or a
        ``scan`` of it with conditions. Only the footer and the row groups that can match are read.
    bbox
        West, south, east and north, in degrees. An east below the west crosses the antimeridian.
    within
        Instead of a box: a shapely geometry or GeoJSON in degrees, or a GeoSeries, a GeoDataFrame, a path
        or a ``scan`` in any CRS.
    geometry
        False gives a plain DataFrame without the geometry column, in about half the time.
    edges
        "planar", the default, where the edges of ``within`` are straight in its CRS; "geodesic" where they
        take the shortest way.

    Returns
    -------
    GeoDataFrame
        The rows with all their columns, in the order of the file.

    Examples
    --------
    >>> import healpoly, tempfile
    >>> towns = {"name": ["Brussels", "Oslo"], "lon": [4.35, 10.75], "lat": [50.85, 59.91]}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     healpoly.write_index(towns, f"{folder}/towns.parquet", level=20)
    ...     query(f"{folder}/towns.parquet", bbox=(2, 49, 7, 52))["name"].tolist()
    ['Brussels']
    """
    request = QueryRequest(path, bbox, within, edges, geometry=geometry)
    return run_query(request).with_warnings()
