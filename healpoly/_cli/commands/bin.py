"""``healpoly bin``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..._core.times.periods import PERIODS
from .. import cells, options
from ..reporting import progress, say
from . import bin_areas

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..._core.statistics.plan import Plan
    from ..._io.read.reader import Input
    from ..._tables.cell_table import CellTable

_OF_RASTERS = ("level", "area", "width", "latitude", "like", "grid_name", "crs", "bbox", "where", "missing")
_LARGEST_REFITTED = 1e11  # m²: few grids come near a larger area, and a cell then spans many latitudes


@click.command("bin")
@click.argument("source", metavar="INPUT")
@cells.result_options
@options.size_options
@click.option(
    "--agg",
    multiple=True,
    metavar="COL:STAT,...",
    help="Statistics of a column: count, sum, mean, min, max, std, median, nunique, mode, "
    "shannon, simpson, es50, or a quantile such as p90. May be repeated. Polygons, lines and rasters take "
    "sum, mean, std, min, max, "
    "mode, shares, shannon and simpson; for all bands of a raster, leave out COL.",
)
@click.option("--by", multiple=True, metavar="COL", help="Split each cell by this column's values.")
@click.option(
    "--every",
    type=click.Choice(PERIODS),
    help="Split each cell by period. A raster's time steps are averaged.",
)
@click.option("--time", metavar="COL", help="The column for --every, where several hold times.")
@click.option("--wide", is_flag=True, help="A column for each category or period, in place of a row.")
@click.option("--weights", metavar="COL", help="Count each row as often as this column says.")
@click.option(
    "--column", metavar="COL", help="The column that --plot draws, such as mag_max. By default count."
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, whose workers can read the files."
)
@options.edges_option
@options.input_options
def bin_command(
    source: str,
    targets: cells.Targets,
    agg: tuple[str, ...],
    every: str | None,
    time: str | None,
    wide: bool,
    weights: str | None,
    column: str | None,
    scheduler: str | None,
    edges: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Count and summarise points, polygons, lines or rasters by cell.

    INPUT is a file, a folder, a quoted glob, or - for standard input. Without --level, --area or --width,
    a size is chosen from the data.
    """
    from ..._api.jobs.binning_runs import is_read_twice
    from ..._core.engine.when_to_compile import all_work_of_process
    from ..._core.errors import NotPointsError
    from ..._core.index.grid import Grid
    from ..._core.statistics.plan import Plan
    from ..._io.rasters.opening import rasters_unless_tables

    request = bin_areas.Request(source, targets, agg, column, options.size_request(given), given)
    if column and not targets.plot:
        raise click.UsageError("--column chooses what --plot draws: give that too.")
    of_points = {"every": every, "time": time, "wide": wide, "weights": weights}
    if paths := rasters_unless_tables(source):
        of_tables = {name: value for name, value in given.items() if name not in _OF_RASTERS}
        bin_areas.refuse_options({**of_points, **of_tables, "edges": edges, "every": None}, "a raster")
        return bin_areas.bin_rasters(request, paths, every, scheduler)

    statistics = options.statistics(agg)
    of_shapes = bool(edges) or any("shares" in each for each in statistics.values())
    plan = Plan.checked(
        Grid(),
        0,
        {} if of_shapes else statistics,
        given["by"],
        weights=weights,
        every=every,
        time=time,
        wide=wide,
    )
    read_twice = of_shapes or is_read_twice(request.size, plan)
    with options.open_input(source, given, not of_shapes, of_cells=True, read_twice=read_twice) as input:
        try:
            if not of_shapes:
                with all_work_of_process(input.rough_row_count()):
                    return _bin_points(request, input, plan, scheduler)
        except NotPointsError:
            if not all(file.can_be_reread for file in input.files):
                raise click.UsageError("For polygons or lines from a pipe, give --edges planar.") from None
        bin_areas.refuse_options({**of_points, "scheduler": scheduler}, "polygons or lines")
        return bin_areas.bin_shapes(request, input, edges)


def _bin_points(request: bin_areas.Request, input: Input, plan: Plan, scheduler: str | None) -> None:
    from ..._api.jobs.binning_runs import bin_point_files
    from ..._io.read.points import has_only_ids
    from ..._tables.table_binner import without_weight_text

    size = request.size
    with progress(input.size * (2 if size.needs_sample else 1)) as advance:
        binned = bin_point_files(input, size, plan, advance, scheduler)
    is_fixed = size.grid or size.like or "grid" in input.record or has_only_ids(input.first, input.options)
    input.close()  # the output may be about to replace it
    adds_up = not (request.column or plan.every)
    result = request.finish(binned.table(), binned.counts, binned.holds_formulas, adds_up)
    if plan.every:
        say(f"Each {plan.every} is that of column {binned.binner.plan.time!r}")
    if unweighted := binned.binner.accumulator.rows_without_weight:
        say(without_weight_text(unweighted))
    if not (is_fixed or size.needs_sample) and size.latitude is None:
        _say_if_stretched(result, binned.binner.plan.level)
    if binned.tallied > 1_000_000:
        say(
            "Quantiles, the median, nunique and mode keep each distinct value of each cell: "
            f"{binned.tallied:,} were held in memory"
        )


def _say_if_stretched(result: CellTable, level: int) -> None:
    from ..._core.sizing.automatic import stretch_of, stretch_text

    some = result.cells[:: len(result.cells) // 10_000 + 1]
    if result.grid.area(level) < _LARGEST_REFITTED and (
        stretch := stretch_of(result.grid, result.grid.center(some)[1])
    ):
        area = float(f"{result.grid.area(level):.3g}")
        text = f"{area / 1e6:.10g}km2" if area >= 1e5 else f"{area:.10g}m2"
        say(stretch_text(stretch, f"for squarer ones, give --area {text} --latitude auto as the size"))
