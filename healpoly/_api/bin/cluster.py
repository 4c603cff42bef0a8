"""Bin files on a Dask cluster."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Callable, TypeVar

from ..._core.errors import HealpolyError, warn, warnings_to
from ..._core.index.cells.surface_grid import SurfaceGrid
from ..._core.sizing.automatic import PointSample
from ..._core.statistics.plan import Plan
from ..._io.read.reader import Input
from ..shared.samples import add_source
from .point_files import FileBinner, Task, bin_source, tasks_of

if TYPE_CHECKING:
    from ..._io.rasters.choosing import TileBinner
    from ..._io.rasters.opening import Tile

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
_TASKS_PER_THREAD = 4


def bin_on_cluster(input: Input, plan: Plan, advance: Callable[[float], object], address: str) -> FileBinner:
    binned = _on_cluster(input, plan, _bin_alone, _merged, advance, address)
    binned.holds_formulas = input.holds_formulas
    for doubt in binned.doubts:
        warn(doubt)
    return binned


def sample_on_cluster(
    input: Input, grid: SurfaceGrid, advance: Callable[[float], object], address: str
) -> PointSample:
    return _on_cluster(input, Plan.checked(grid, 0), _sample_alone, PointSample.merged, advance, address)


def _on_cluster(
    input: Input,
    plan: Plan,
    work: Callable[[tuple[Input, _Opaque]], _Result],
    merged: Callable[[Sequence[_Result]], _Result],
    advance: Callable[[float], object],
    address: str,
) -> _Result:
    """The workers read the files, which must lie at the same paths there."""
    if input.files[0].is_piped or input.files[0].copy_of:
        raise HealpolyError("a cluster cannot read standard input: save it where the workers can reach it")
    remote = input.again()
    remote.files = [file if file.stored else file._replace(path=file.path.absolute()) for file in input.files]

    def jobs(_: int) -> list[tuple[Input, _Opaque]]:
        import dask

        shared = dask.delayed(remote, traverse=False)  # so that the list of files is sent once
        return [(shared, _Opaque(task, plan)) for task in tasks_of(remote.files)]

    return _computed(jobs, work, merged, lambda share: advance(share * input.size), address)


def bin_tiles_on_cluster(
    tiles: Sequence[Tile], empty: TileBinner, advance: Callable[[float], object], address: str
) -> TileBinner:
    """Each task takes a tile, or some of its windows. ``advance`` is told the part that is done."""

    def jobs(threads: int) -> list[Callable[[], TileBinner]]:
        shares = -(-_TASKS_PER_THREAD * threads // len(tiles))
        return [
            functools.partial(_bin_share, _from_anywhere(tile), empty, share)
            for tile in tiles
            for share in (slice(first, None, shares) for first in range(shares))
        ]

    return _computed(jobs, _called, _merged_rasters, advance, address)


def _from_anywhere(tile: Tile) -> Tile:
    return tile._replace(given=tile.given.absolute()) if isinstance(tile.given, Path) else tile


def _computed(
    jobs_for: Callable[[int], Sequence[_Job]],
    work: Callable[[_Job], _Result],
    merged: Callable[[Sequence[_Result]], _Result],
    advance: Callable[[float], object],
    address: str,
) -> _Result:
    """``jobs_for`` is told the cluster's number of threads."""
    try:
        import dask
        import distributed

        from .merge_tree import tree
    except ImportError:
        raise HealpolyError('a cluster needs Dask: install healpoly with the extra "dask"') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HealpolyError(f"no Dask scheduler answers at {address} ({error}): check the address") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise HealpolyError(
                f"the scheduler at {address} has had no worker for a minute: start one"
            ) from None
        parts = [dask.delayed(work)(job) for job in jobs_for(sum(client.nthreads().values()))]
        done = [dask.delayed(bool)(part) for part in parts]
        total, *marks = client.compute([tree(parts, merged), *done])
        try:
            for _ in distributed.as_completed(marks, with_results=True, loop=client.loop):
                advance(1 / len(parts))
            return total.result()
        except distributed.KilledWorker:
            raise HealpolyError("the same task killed several workers: give them more memory") from None


class _Opaque:
    """Dask would look inside tuples and dataclasses for tasks of its own."""

    def __init__(self, task: Task, plan: Plan) -> None:
        self.task, self.plan = task, plan


def _bin_alone(job: tuple[Input, _Opaque]) -> FileBinner:
    shared, part = job
    binned = FileBinner(part.plan)
    with warnings_to(binned.doubts.append), shared.again() as input, input.opened(*part.task) as source:
        bin_source(source, 0, binned, input.options, lambda _: None)
    binned.binner.accumulator.summary()
    return binned


def _sample_alone(job: tuple[Input, _Opaque]) -> PointSample:
    shared, part = job
    sample = PointSample()
    with shared.again() as input, input.opened(*part.task) as source:
        add_source(sample, source, part.plan.grid, input.options, 0, lambda _: None)
    return sample


def _merged(parts: Sequence[FileBinner]) -> FileBinner:
    total = FileBinner(parts[0].binner.plan)
    for part in parts:
        total.absorb(part)
    return total


def _called(job: Callable[[], _Result]) -> _Result:
    return job()


def _bin_share(tile: Tile, empty: TileBinner, share: slice) -> TileBinner:
    from .tiles import bin_tiles

    binner = bin_tiles([tile], type(empty)(empty.plan, empty.spare, empty.every), lambda _: None, share)
    binner.summaries.total()
    return binner


def _merged_rasters(parts: Sequence[TileBinner]) -> TileBinner:
    total = type(parts[0])(parts[0].plan, parts[0].spare, parts[0].every)
    for part in parts:
        total.absorb(part)
    total.summaries.total()
    return total
