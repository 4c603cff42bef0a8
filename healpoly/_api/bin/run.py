"""The one way into binning. It tells what the input holds, has that binned, and delivers the result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Callable, cast

import pyarrow as pa

from ..._core.engine.when_to_compile import all_work_of_process
from ..._core.errors import NotPointsError, UsageError
from ..._core.hints import Hint
from ..._core.index.grid import as_grid
from ..._core.report import Report
from ..._core.sizing.automatic import Size
from ..._core.sizing.request import SizeRequest
from ..._io.read.scans import FileLike, Scan, as_scan, open_scan
from ..._io.read.source import ReadOptions
from ..._io.read.stores.objects import StoredObject
from ..._tables.cell_table import CellTable
from ..._tables.conditions import Where
from ..._tables.kinds import record_of
from ..shared.cells import title_of
from ..shared.targets import Delivery
from ..shared.verb import verb
from .points import bin_any_points, bin_point_input, is_read_twice, plan_for_files
from .request import Binned, BinRequest, Holding

if TYPE_CHECKING:
    import dask.dataframe as dd


_OPTIONS_OF_RASTERS = ("crs", "bbox", "where", "missing")  # among the reader's
_LARGEST_REFITTED = 1e11  # m²: few grids come near a larger area, and a cell then spans many latitudes


@verb
def run_bin(request: BinRequest, report: Report) -> pa.Table | dd.DataFrame:
    """Give the binned table with its record; for a Dask frame, a lazy frame."""
    delivery = Delivery(request.targets, report)
    size = request.size.request()
    binned: Binned | dd.DataFrame
    if request.holding is None:
        binned = _bin_files(request, size, report)
    elif request.holding is Holding.POINTS:
        binned = bin_any_points(request, size, report)
    else:
        binned = _binner_of_areas(request.holding)(request, size, report)
    if not isinstance(binned, Binned):
        return binned
    if delivery.writes:
        # Rows that did not repay the loading of numba leave too few cells to repay it.
        is_of_point_files = binned.holding is Holding.POINTS and binned.rows_read is not None
        with all_work_of_process(binned.rows_read or 0) if is_of_point_files else nullcontext():
            _deliver(binned, request, size, delivery, report)
    return binned.table


def _binner_of_areas(holding: Holding) -> Callable[[BinRequest, SizeRequest, Report], Binned]:
    """Their modules are slow to load, and points do without them."""
    if holding is Holding.RASTER:
        from .rasters import bin_rasters

        return bin_rasters
    from .features import bin_any_features

    return bin_any_features


def _bin_files(request: BinRequest, size: SizeRequest, report: Report) -> Binned:
    """Bin files as whatever they turn out to hold."""
    from ..._io.rasters.opening import rasters_unless_tables

    scan = as_scan(cast(FileLike, request.source))
    if paths := rasters_unless_tables(scan.path):
        return _binner_of_areas(Holding.RASTER)(_for_rasters(request, scan, paths), size, report)
    if not isinstance(request.agg or {}, Mapping):
        raise UsageError(
            f"{Hint.ARGUMENT('agg')} needs a column and a statistic, as in mag:mean,max. "
            "Only a raster needs no column, and this input is read as a table."
        )

    statistics = cast("Mapping[str, Sequence[str]]", request.agg or {})
    are_shapes = bool(request.edges)
    # Polygons may come from a pipe without edges, if only their shares tell that they could be some.
    has_shares = any("shares" in asked for asked in statistics.values())
    plan = plan_for_files(request._replace(agg=None) if are_shapes else request)
    read_twice = are_shapes or has_shares or is_read_twice(size, plan)
    with open_scan(scan, read_twice, for_points=not are_shapes, of_cells=True) as input:
        if not are_shapes:
            try:
                return bin_point_input(input, request, size, plan, report)
            except NotPointsError:
                if not all(file.can_be_reread for file in input.files):
                    edges = Hint.ARGUMENT("edges")
                    raise UsageError(f"For polygons or lines from a pipe, give {edges} planar.") from None
        from .features import bin_feature_input

        _refuse_given(request, ("every", "time", "wide", "weights", "scheduler"), Holding.FEATURES)
        with input.again() as from_the_start:
            return bin_feature_input(from_the_start, request, size, report)


def _for_rasters(request: BinRequest, scan: Scan, paths: Sequence[Path | StoredObject]) -> BinRequest:
    """Move the reader's options that rasters have into the request, and refuse all that they lack."""
    _refuse_given(request, ("time", "wide", "weights", "by", "edges"), Holding.RASTER)
    _refuse_given(
        scan.options, [name for name in vars(scan.options) if name not in _OPTIONS_OF_RASTERS], Holding.RASTER
    )
    options = scan.options
    return request._replace(
        source=list(paths),
        crs=options.crs,
        bbox=options.bbox,
        where=cast(Where, options.where),
        missing=options.missing,
    )


def _refuse_given(holder: BinRequest | ReadOptions, names: Sequence[str], holding: Holding) -> None:
    for name in names:
        if getattr(holder, name):
            raise UsageError(f"{Hint.ARGUMENT(name)} does not apply to {holding.value}: leave it out.")


def _deliver(
    binned: Binned, request: BinRequest, size: SizeRequest, delivery: Delivery, report: Report
) -> None:
    record = record_of(binned.table)
    grid = as_grid(record["grid"])
    cells = CellTable(binned.table, grid, record, had_geometry=False, holds_formulas=binned.holds_formulas)
    # Unless a column is named, a map of points by category shows them all together.
    adds_up = binned.holding is Holding.POINTS and not (request.drawn or request.every)
    delivery.write_cells(cells, title_of(request.source), request.drawn, adds_up, binned.rows_read)
    if size.needs_sample:
        report.automatic_size(Size(grid, record["level"]))
    elif binned.may_refit and size.latitude is None:
        _say_if_stretched(cells, record["level"], report)


def _say_if_stretched(cells: CellTable, level: int, report: Report) -> None:
    area = cells.grid.area(level)
    if area >= _LARGEST_REFITTED:
        return
    sample = cells.cells[:: len(cells.cells) // 10_000 + 1]
    _, latitudes = cells.grid.center(sample)
    rounded_km2 = float(f"{area:.3g}") / 1e6
    report.stretch(cells.grid, latitudes, f"for squarer ones, {Hint.SQUARER_CELLS(f'{rounded_km2:.10g}')}")
