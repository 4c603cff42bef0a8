"""The sorted file of points that ``query`` searches."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, cast

import pyarrow as pa
import pyarrow.parquet as pq

from .._core.errors import HealpolyError, warn
from .._core.index.cells.arrays import Level
from .._core.index.cells.hierarchy import checked_level
from .._core.index.geometry.crs import CrsLike, crs_text
from .._core.index.grid import GridLike, as_grid
from .._core.metadata.records import recorded_grid
from .._io.read.cell_files import CellsLike
from .._io.read.points import RowCounts
from .._io.read.scans import FileLike, is_file_like, open_scan
from .._io.write.formats import PARQUET
from .._io.write.writer import check_output, writing
from .._tables.frames import warn_without_coordinates
from .._tables.kinds import TableOrLazy, as_table, is_dask, is_lazy_polars
from .files import level_and_grid, warn_of_rows
from .jobs.index_job import write_indexed

if TYPE_CHECKING:
    import dask.dataframe as dd
    import polars


def write_index(
    points: TableOrLazy | FileLike,
    path: str | os.PathLike[str],
    level: Level | None = None,
    grid: GridLike = None,
    *,
    overwrite: bool = False,
    like: CellsLike | None = None,
    lon: str | None = None,
    lat: str | None = None,
    crs: CrsLike | None = None,
) -> None:
    """Write points with their cells, sorted, as the GeoParquet file that ``query`` reads.

    It is what ``healpoly index --sort`` writes, and the points need not fit in memory.

    Parameters
    ----------
    points
        A table, a path or a ``scan``. A table is first saved beside ``path``, for the time of the call.
    path
        Ends in .parquet.
    level, grid
        The cells' level, such as 20, and their grid. By default the grid is ``Grid()``.
    overwrite
        Replace an existing file.
    like
        In place of ``level`` and ``grid``: a table or file of cells, whose own to take.
    lon, lat, crs
        The columns of the coordinates, and their CRS. By default the geometry is used, or columns with the
        usual names, in degrees.
    """
    if check_output(Path(path), overwrite) != PARQUET:
        raise HealpolyError(f"an index is a Parquet file: end {Path(path).name} in .parquet")
    level, grid = level_and_grid(level, grid, like)
    counts = RowCounts()
    with (
        writing(Path(path), overwrite, as_grid(grid), warn) as writer,
        tempfile.TemporaryDirectory(dir=writer.path.parent) as scratch,
    ):
        source = points if is_file_like(points) else _saved(points, Path(scratch) / "points.parquet")
        with open_scan(source, lon=lon, lat=lat, crs=crs_text(crs), for_points=True) as input:
            if source is not points:
                input.files = [file._replace(copy_of="the table") for file in input.files]
            known = recorded_grid(input.record, grid)
            write_indexed(
                input, checked_level(known, level), True, writer._replace(grid=known), counts, lambda _: None
            )
    warn_of_rows(counts)
    warn_without_coordinates(counts.without_coordinates, "got no cell")


def _saved(points: TableOrLazy, path: Path) -> Path:
    """Each library writes its own table, which keeps its types and its index."""
    if is_lazy_polars(points):
        cast("polars.LazyFrame", points).sink_parquet(path)
    elif is_dask(points):
        cast("dd.DataFrame", points).to_parquet(path, write_index=False)
    elif isinstance(table := as_table(points), pa.Table):
        pq.write_table(table, path)
    else:
        table.to_parquet(path)
    return path
