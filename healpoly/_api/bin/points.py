"""Bin points: those of files, of a table in memory, or of a lazy frame."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from ..._core.engine.when_to_compile import all_work_of_process
from ..._core.errors import warn
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.index.geometry.crs import crs_text
from ..._core.index.grid import Grid
from ..._core.metadata.binned import warn_if_binned
from ..._core.metadata.records import say_assumed
from ..._core.report import Report
from ..._core.sizing.automatic import IdealSize
from ..._core.sizing.request import SizeRequest
from ..._core.statistics.plan import Agg, Plan, as_names
from ..._io.read.points import has_only_ids
from ..._io.read.reader import Input
from ..._io.read.scans import FileLike, is_file_like, open_scan
from ..._tables.arguments import ColumnLike, column_name, holds_values, with_values
from ..._tables.arrow import Table
from ..._tables.kinds import as_table, is_dask, is_lazy_polars, names_of, record_of
from ..._tables.names import unused_name
from ..._tables.table_binner import Place, TableBinner
from ..shared.samples import sample_points, time_column
from ..shared.verb import BYTES, Advance
from .point_files import FileBinner, bin_files
from .request import Binned, BinRequest, Holding
from .table_size import size_for_table

if TYPE_CHECKING:
    import dask.dataframe as dd
    import polars


_MANY_TALLIED = 1_000_000


def bin_any_points(request: BinRequest, size: SizeRequest, report: Report) -> Binned | dd.DataFrame:
    """Bin a table, or files that must hold points."""
    if not is_file_like(request.source):
        return _bin_table(request, size, report)
    plan = plan_for_files(request)
    place = Place(column_name(request.lon), column_name(request.lat), request.crs)
    with open_points(request.source, size, plan, place) as input:
        return bin_point_input(input, request, size, plan, report)


def plan_for_files(request: BinRequest) -> Plan:
    """Check the request before any file is read. The plan's grid and level are settled later."""
    return Plan.checked(
        Grid(),
        0,
        cast(Agg, request.agg),
        [str(column_name(key)) for key in as_names(request.by)],
        weights=column_name(request.weights),
        every=request.every,
        time=_time_names(request.time),
        wide=request.wide,
        time_format=request.time_format,
    )


def _time_names(time: ColumnLike | Sequence[str]) -> str | list[str] | None:
    if isinstance(time, (list, tuple)):
        return [str(column_name(part)) for part in time]
    return column_name(time)


def is_read_twice(size: SizeRequest, plan: Plan) -> bool:
    """Tell whether a first look must settle the size or the column of times."""
    return size.needs_sample or (plan.every is not None and plan.time is None)


def open_points(
    source: FileLike, size: SizeRequest, plan: Plan, place: Place
) -> AbstractContextManager[Input]:
    """Open files of points, with those of the reader's options that a call has too."""
    return open_scan(
        source,
        is_read_twice(size, plan),
        for_points=True,
        of_cells=True,
        lon=place.lon,
        lat=place.lat,
        crs=crs_text(place.crs),
        time_format=plan.time_format,
    )


def bin_point_input(
    input: Input, request: BinRequest, size: SizeRequest, plan: Plan, report: Report
) -> Binned:
    """Bin open files, and report on their rows."""
    passes = 2 if size.needs_sample else 1
    with (
        all_work_of_process(input.rough_row_count()),
        request.progress(passes * input.size, BYTES) as advance,
    ):
        binned = bin_point_files(input, size, plan, advance, request.scheduler)
        binner = binned.settled()
        table = binner.table()

    if request.only_counts:
        warn_if_binned(input.first.schema.names, input.record, report.doubt)
    report.reading(binned.counts, input.options.filters)
    binner.report_rows(report)
    if plan.every and binned.counts.read:
        report.fact(f"Each {plan.every.replace('-', ' ')} is that of column {binner.time_name()!r}")
    if binned.tallied > _MANY_TALLIED:
        report.fact(
            "Quantiles, the median, nunique and mode keep each distinct value of each cell: "
            f"{binned.tallied:,} were held in memory"
        )
    is_fixed = size.grid or size.like or "grid" in input.record or has_only_ids(input.first, input.options)
    return Binned(table, Holding.POINTS, binned.counts.read, binned.holds_formulas, may_refit=not is_fixed)


def bin_point_files(
    input: Input,
    size: SizeRequest,
    plan: Plan,
    advance: Advance = lambda _: None,
    scheduler: str | None = None,
) -> FileBinner:
    """Settle the plan's grid, level and column of times, and then bin. ``advance`` is told the bytes done."""
    if scheduler:
        from . import cluster

    def sampling(grid: SurfaceGrid) -> IdealSize:
        if scheduler:
            return cluster.sample_on_cluster(input, grid, advance, scheduler).ideal_size(grid)
        return sample_points(input, grid, advance).ideal_size(grid)

    if plan.every is not None and plan.time is None:
        plan = plan._replace(time=time_column(input))
    if isinstance(plan.time, str):  # a condition on it then takes 2014 for a year
        input.options = replace(input.options, time=plan.time)
    by_spelling = tuple(name for name in plan.agg if input.options.keeps_text(str(name)))
    plan = plan._replace(time_format=input.options.time_format, by_spelling=by_spelling)
    recorded = input.record.get("grid")
    are_ids = has_only_ids(input.first, input.options)
    grid, level = size.resolved(sampling, recorded, are_ids)
    if are_ids and not (size.grid or recorded or size.like):
        say_assumed(warn)
    plan = plan._replace(grid=grid, level=level)
    if scheduler:
        return cluster.bin_on_cluster(input, plan, advance, scheduler)
    return bin_files(input, plan, advance)


def _bin_table(request: BinRequest, size: SizeRequest, report: Report) -> Binned | dd.DataFrame:
    table = cast(Table, request.source)
    categories = as_names(request.by)
    arguments = {"lon": request.lon, "lat": request.lat, "weights": request.weights, "time": request.time}
    arguments.update({f"by[{place}]": category for place, category in enumerate(categories)})
    stream = None
    if is_lazy_polars(table):
        from .on_polars import Stream

        stream = Stream.of(cast("polars.LazyFrame", table), arguments)
        table = stream.outline()
    elif not is_dask(table):
        table = as_table(table)
    if request.only_counts:
        warn_if_binned(names_of(table), record_of(table), report.doubt)

    # From here on, a Series that stood for a column is one.
    table, (lon, lat, weights, time, *category_columns) = with_values(table, arguments)
    place = Place(lon, lat, request.crs)
    agg = cast(Agg, request.agg)
    names = _category_names(categories, agg or ())
    plan = Plan.checked(
        *size_for_table(table, place, size, stream.sample if stream else None),
        agg,
        names,
        weights=weights,
        every=request.every,
        time=time,
        wide=request.wide,
        time_format=request.time_format,
    )
    binner = TableBinner(plan, place, dict(zip(names, category_columns)))

    if is_dask(table):
        from .on_dask import bin_partitions

        return bin_partitions(table, binner, request.geometry)
    if stream:
        stream.add_to(binner)
    else:
        binner.add(table)
    binner.report_rows(report)
    return Binned(binner.table(), Holding.POINTS)


def _category_names(keys: Sequence[ColumnLike], summarised: Iterable[str]) -> list[str]:
    """A Series keeps its name, unless that is taken."""
    taken = [*summarised, *(str(key) for key in keys if not holds_values(key))]
    names = []
    for key in keys:
        if holds_values(key):
            key = unused_name(str(getattr(key, "name", None) or "category"), taken)
            taken.append(key)
        names.append(cast(str, key))
    return names
