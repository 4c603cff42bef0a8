"""A whole run of binning on files: a first look to settle the size, and then the work."""

from __future__ import annotations

from typing import Callable

import pyarrow as pa

from ..._core.errors import warn
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.metadata.records import say_assumed
from ..._core.sizing.automatic import IdealSize, ideal_size_for_points
from ..._core.sizing.request import SizeRequest
from ..._core.statistics.plan import Agg, Names, Plan, as_names
from ..._io.read.points import RowCounts, has_only_ids
from ..._io.read.reader import Input
from . import bin_job, samples


def is_read_twice(request: SizeRequest, plan: Plan) -> bool:
    return request.needs_sample or (plan.every is not None and plan.time is None)


def bin_point_files(
    input: Input,
    request: SizeRequest,
    plan: Plan,
    advance: Callable[[float], object] = lambda _: None,
    scheduler: str | None = None,
) -> bin_job.Binned:
    """The ``request`` sets the grid and the level of the ``plan``. ``advance`` is told the bytes done."""
    if scheduler:
        from . import cluster

    def sampling(grid: SurfaceGrid) -> IdealSize:
        if scheduler:
            return ideal_size_for_points(cluster.sample_on_cluster(input, grid, advance, scheduler), grid)
        return ideal_size_for_points(samples.sample_points(input, grid, advance), grid)

    if plan.every is not None and plan.time is None:
        plan = plan._replace(time=samples.time_column(input))
    recorded, of_ids = input.record.get("grid"), has_only_ids(input.first, input.options)
    size = request.resolved(sampling, recorded, of_ids)
    if of_ids and not (request.grid or recorded or request.like):
        say_assumed(warn)
    plan = plan._replace(grid=size.grid, level=size.level)
    if scheduler:
        return cluster.bin_on_cluster(input, plan, advance, scheduler)
    return bin_job.bin_files(input, plan, advance)


def bin_shape_files(
    input: Input,
    request: SizeRequest,
    agg: Agg,
    by: Names,
    edges: str | None,
    advance: Callable[[float], object] = lambda _: None,
) -> tuple[pa.Table, RowCounts]:
    from ..._core.overlaps.summaries import OverlapPlan, checked_overlap_agg
    from .feature_job import bin_feature_files, ideal_size_for_input

    statistics, counts = checked_overlap_agg(agg), RowCounts()
    grid, level = request.rhombic(
        lambda known: ideal_size_for_input(input, known, edges), input.record.get("grid")
    )
    plan = OverlapPlan(grid, level, statistics, tuple(dict.fromkeys(as_names(by))))
    return bin_feature_files(input, plan, edges, counts, advance), counts
