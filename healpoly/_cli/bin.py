"""``healpoly bin``."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from . import options
from .reporting import progress, say_result

if TYPE_CHECKING:
    from typing_extensions import Unpack

_PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


@click.command("bin")
@click.argument("points")
@options.output_options
@options.size_options
@click.option(
    "--agg",
    multiple=True,
    metavar="COL:STAT,...",
    help="Statistics of a column: count, sum, mean, min, max, std, median, nunique, mode. May be repeated.",
)
@click.option("--by", multiple=True, metavar="COL", help="Split each cell by this column's values.")
@click.option("--plot", type=Path, metavar="FILE", help="Also draw a map: .png, .pdf, .svg or .jpg.")
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster, whose workers can read the files."
)
@options.input_options
def bin_command(
    points: str,
    output: Path,
    overwrite: bool,
    agg: tuple[str, ...],
    by: tuple[str, ...],
    plot: Path | None,
    scheduler: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Count and summarise points by cell.

    POINTS is a file, a folder, a quoted glob, or - for standard input.
    """
    from .._jobs import bin_job
    from .._statistics.plan import Plan
    from .._tables.frames import rows_text
    from .._tables.kinds import record_of
    from .._writing.staging import check_target, staged
    from .reporting import say

    options.check_output(output, overwrite)
    if plot:
        if plot.suffix.lower() not in _PICTURES:
            raise click.UsageError(f"End the plot's name in {', '.join(_PICTURES)}.")
        check_target(plot, overwrite)
    with options.open_input(points, given, for_points=True) as input, progress(input.size) as advance:
        grid, level = options.grid_and_level(given, input)
        plan = Plan.checked(grid, level, _statistics(agg), by)
        if scheduler:
            from .._jobs.cluster import bin_on_cluster

            binned = bin_on_cluster(input, plan, advance, scheduler)
        else:
            binned = bin_job.bin_files(input, plan, advance)
    table = binned.table()

    with ExitStack() as outputs:
        writer = outputs.enter_context(options.writing(output, overwrite, grid, not binned.holds_formulas))
        writer.write_cells([table], record_of(table))
        if plot:
            from .._plots.counts import plot_counts

            cells, counts = table["cell"].to_numpy(), table["count"].to_numpy()
            title = "Standard input" if points == "-" else Path(points).name
            plot_counts(outputs.enter_context(staged(plot, overwrite)), grid, level, cells, counts, title)
    written = f"{rows_text(len(table), 'row' if by else 'cell')} to {output}" + (
        f", and a map to {plot}" if plot else ""
    )
    say_result(grid, level, binned.counts, "went into no cell", written)
    if binned.tallied > 1_000_000:
        say(
            "The median, nunique and mode keep each distinct value of each cell: "
            f"{binned.tallied:,} were held in memory"
        )


def _statistics(texts: tuple[str, ...]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for text in texts:
        name, colon, statistics = text.rpartition(":")
        if not colon:
            raise click.UsageError(f"--agg {text!r} names no statistic: write it as mag:mean,max.")
        wanted.setdefault(name, []).extend(each.strip().lower() for each in statistics.split(","))
    return wanted
