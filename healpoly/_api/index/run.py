"""The one way into indexing, and its public functions."""

from __future__ import annotations

import functools
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..._core.engine.when_to_compile import all_work_of_process
from ..._core.errors import HealpolyError
from ..._core.formats import PARQUET, format_of
from ..._core.index.cells.arrays import Level
from ..._core.index.geometry.crs import CrsLike, crs_text
from ..._core.index.grid import Grid, GridLike
from ..._core.report import Report, RowCounts, rows_text
from ..._core.sizing.automatic import Size
from ..._core.sizing.request import AUTO, SizeRequest
from ..._io.paths import output_path
from ..._io.read.reader import Input
from ..._io.read.scans import FileLike, is_file_like, open_scan
from ..._tables.arguments import ColumnLike, column_name
from ..._tables.grid_choice import full_record
from ..._tables.kinds import TableOrLazy, as_table, is_dask, is_lazy_polars
from ..shared.cells import CellsLike
from ..shared.features import features_in_file
from ..shared.samples import sample_points
from ..shared.sizes import WantedSize, stated_size
from ..shared.targets import Delivery, Targets
from ..shared.verb import BYTES, Progress, no_progress, verb
from .tables import indexed_table

if TYPE_CHECKING:
    import dask.dataframe as dd
    import polars


_Table = TypeVar("_Table", bound=TableOrLazy)


class IndexRequest(NamedTuple):
    points: TableOrLazy | FileLike
    size: WantedSize
    column: str = "cell"  # the new one
    lon: ColumnLike = None
    lat: ColumnLike = None
    crs: CrsLike | None = None
    sort: bool = False  # the rows of the output by cell
    targets: Targets = Targets()
    progress: Progress = no_progress


@verb
def run_index(request: IndexRequest, report: Report) -> TableOrLazy | None:
    """Give the points with their cells; or stream them into the output, if there is one."""
    delivery = Delivery(request.targets, report)
    size = request.size.request()
    if delivery.writes:
        _write(request, size, delivery, report)
        return None
    if size.like is None:
        return _indexed(request, cast(Level, size.level), size.grid, report)
    grid, level = stated_size(size)
    return _indexed(request, level, grid, report)


def _indexed(request: IndexRequest, level: Level, grid: GridLike, report: Report) -> TableOrLazy:
    """Without a ``grid``, the table's own is taken. A lazy table stays lazy."""
    points, column = request.points, request.column
    if is_file_like(points):
        frame, _ = features_in_file(points, report, None, grid, **_reader_options(request))
        return indexed_table(frame, level, grid, column, report)
    if is_dask(points):
        from .on_dask import index_partitions

        grid = full_record(points).get("grid") if grid is None else grid
        index = functools.partial(index_points, level=level, grid=grid, crs=request.crs, column=column)
        return index_partitions(cast("dd.DataFrame", points), index, request.lon, request.lat)
    if is_lazy_polars(points):
        from .on_polars import index_lazily

        lazy = cast("polars.LazyFrame", points)
        return index_lazily(lazy, level, grid, request.lon, request.lat, request.crs, column)
    return indexed_table(points, level, grid, column, report, request.lon, request.lat, request.crs)


def _reader_options(request: IndexRequest) -> dict[str, str | None]:
    return {"lon": column_name(request.lon), "lat": column_name(request.lat), "crs": crs_text(request.crs)}


def _write(request: IndexRequest, size: SizeRequest, delivery: Delivery, report: Report) -> None:
    from .files import write_indexed

    counts = RowCounts()
    with delivery.writer(Grid()) as writer, ExitStack() as reading:
        input = _opened(request, size, writer.path.parent, reading)
        grid, level = stated_size(size, input.record.get("grid"), lambda: _latitudes(input))
        writer = writer._replace(grid=grid, guard_formulas=not input.holds_formulas)
        passes = 3 if request.sort else 1  # a row is sorted twice
        with (
            all_work_of_process(passes * input.rough_row_count()),
            request.progress(input.size, BYTES) as advance,
        ):
            rows = write_indexed(input, level, request.sort, writer, counts, advance, request.column)
        report.reading(counts, input.options.filters)
        report.lost(counts.without_coordinates, "row", "without coordinates got no cell")
    report.size(Size(grid, level))
    delivery.say_written(f"{rows_text(rows)} to {delivery.output}", counts.read)


def _opened(request: IndexRequest, size: SizeRequest, scratch: Path, cleanup: ExitStack) -> Input:
    """Open the points as files. A table is first saved in ``scratch``, so that it goes the same way."""
    source = request.points
    if not is_file_like(source):
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(dir=scratch))
        source = _saved(source, Path(folder, "points.parquet"))
    options = _reader_options(request)
    input = cleanup.enter_context(open_scan(source, size.latitude == AUTO, for_points=True, **options))
    if source is not request.points:
        input.files = [file._replace(copy_of="the table") for file in input.files]
    return input


def _latitudes(input: Input) -> np.ndarray:
    return sample_points(input, Grid(), lambda _: None).lat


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


def index_points(
    table: _Table | FileLike,
    level: Level | None = None,
    grid: GridLike = None,
    lon: ColumnLike = None,
    lat: ColumnLike = None,
    crs: CrsLike | None = None,
    *,
    like: CellsLike | None = None,
    column: str = "cell",
) -> _Table:
    """Give a copy of the table with each point's cell, as an int64 column.

    Parameters
    ----------
    table
        A pandas, geopandas, Arrow, Polars or Dask table; or a path or ``scan``, which is read whole.
    level
        The cells' level, from 0 to the grid's ``max_level``.
    grid
        A grid or its name. By default the one that the table records, or else ``Grid()``.
    lon, lat, crs
        The coordinate columns, by name or as Series, and their CRS. By default the geometry is used, or
        columns with the usual names, in degrees.
    like
        In place of ``level`` and ``grid``: a table or file of cells, whose own to take.
    column
        The new column's name, such as "origin" where a row has several places.

    Returns
    -------
    table
        Of the same kind: lazy for Dask and for a LazyFrame, and a GeoDataFrame for a file. Rows without
        coordinates get cell 0, and a ``HealpolyWarning`` counts them, except in a LazyFrame.

    Examples
    --------
    >>> import pandas as pd
    >>> index_points(pd.DataFrame({"lon": [4.35], "lat": [50.85]}), level=8)
        lon    lat                cell
    0  4.35  50.85  394553150557650944
    """
    request = IndexRequest(table, WantedSize.of_level(level, grid, like), column, lon, lat, crs)
    return cast(_Table, run_index(request).with_warnings())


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
    if format_of(output := output_path(path)) != PARQUET:
        raise HealpolyError(f"an index is a Parquet file: end {output.name} in .parquet")
    size = WantedSize.of_level(level, grid, like)
    targets = Targets.of_call(path, overwrite)
    request = IndexRequest(points, size, lon=lon, lat=lat, crs=crs, sort=True, targets=targets)
    run_index(request).with_warnings()
