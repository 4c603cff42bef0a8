"""What the calls share that take a path or a ``scan`` in place of a table."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, cast

from .._core.errors import HealpolyError, warn
from .._core.hints import Hint
from .._core.index.cells.arrays import Level
from .._core.index.cells.surface_grid import constants_of
from .._core.index.geometry.geometries import Geometries
from .._core.index.grid import GridLike, as_grid
from .._core.metadata.records import KEY
from .._core.sizing.request import SizeRequest
from .._io.read.cell_files import CellsLike, size_of, warn_if_none_chosen
from .._io.read.points import RowCounts
from .._io.read.scans import FileLike, is_file_like, open_scan
from .._io.read.spatial import OTHER_GEOMETRIES
from .._tables.arguments import ColumnLike, holds_values
from .._tables.arrow import array_of
from .._tables.frames import rows_text, to_pandas
from .._tables.geometry import to_shapely
from .._tables.kinds import TableLike
from .._tables.names import unused_name
from .._tables.overlap_tables import feature_frame

if TYPE_CHECKING:
    import geopandas


def level_and_grid(level: Level | None, grid: GridLike, like: CellsLike | None) -> tuple[Level, GridLike]:
    """Give those of ``like``, if there is one. A missing level is left for the call to refuse."""
    if like is None:
        return cast(Level, level), grid
    size = SizeRequest(level, grid=grid, like=size_of(like)).resolved(None)
    return size.level, size.grid


def column_name(given: ColumnLike) -> str | None:
    if holds_values(given):
        raise HealpolyError("a file's columns go by their names: give a name, in place of the values")
    return None if given is None else str(given)


def warn_of_rows(counts: RowCounts) -> None:
    """Say what the command line says of the rows that were not used."""
    if counts.skipped:
        warn(f"skipped {rows_text(counts.skipped, 'invalid row')}")
    if warning := counts.zeros.warning(str(Hint.SKIP_ZEROS)):
        warn(warning)
    warn_if_none_chosen(counts.left_out, counts.read - counts.left_out)


def features_from(
    given: TableLike | FileLike, edges: str | None = None, grid: GridLike = None
) -> tuple[geopandas.GeoDataFrame, Geometries]:
    """Give the features of a table or a file, and their geometries."""
    return _read_whole(given, edges, grid) if is_file_like(given) else feature_frame(given, edges)


def frame_of_file(source: FileLike, grid: GridLike = None, **stated: str | None) -> geopandas.GeoDataFrame:
    """``stated`` has options of the reader that the call has too."""
    return _read_whole(source, None, grid, **stated)[0]


def _read_whole(
    source: FileLike, edges: str | None, grid: GridLike, **stated: str | None
) -> tuple[geopandas.GeoDataFrame, Geometries]:
    import geopandas

    from .._io.read.text.values import with_types
    from .jobs.cover_job import all_features

    counts = RowCounts()
    with open_scan(source, False, **stated) as input:
        record = input.record
        known = as_grid(record.get("grid") if grid is None else grid)
        table, geometries = all_features(input, known, edges, counts)
        if input.first.untyped:
            table = with_types(table, input.first.decimal, exact=())
    warn_of_rows(counts)
    frame, name = to_pandas(table), unused_name("geometry", table.column_names)
    for other, described in (
        json.loads((table.schema.metadata or {}).get(OTHER_GEOMETRIES, "{}")).get("columns", {}).items()
    ):
        shapes = to_shapely(array_of(table, other), described.get("encoding", "wkb").lower())[0]
        frame[other] = geopandas.array.GeometryArray(shapes, crs=described.get("crs", "OGC:CRS84"))
    frame[name] = geopandas.array.GeometryArray(
        geometries.as_shapely(), crs=geometries.crs or constants_of(known).crs
    )
    frame = geopandas.GeoDataFrame(frame, geometry=name, copy=False)
    if record:
        frame.attrs[KEY] = record
    return frame, geometries
