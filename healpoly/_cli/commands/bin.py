"""``healpoly bin``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..._api.options import EVERY_OR_ALL
from .. import options
from ..reporting import progress, show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("bin")
@click.argument("source", metavar="INPUT")
@options.result_options
@options.size_options
@click.option(
    "--agg",
    multiple=True,
    metavar="COL:STAT,...",
    help="Statistics of a column: count, sum, mean, min, max, std, median, nunique, mode, "
    "shares, shannon, simpson, es50, or a quantile such as p90. May be repeated. Polygons, lines and "
    "rasters take sum, mean, std, min, max, mode, shares, shannon and simpson; "
    "for all bands of a raster, leave out COL.",
)
@click.option("--by", multiple=True, metavar="COL", help="Split each cell by this column's values.")
@click.option(
    "--every",
    type=click.Choice(EVERY_OR_ALL),
    help="Split each cell by period, or by place in a cycle. A raster's time steps are averaged.",
)
@click.option(
    "--time",
    metavar="COL",
    help="The column for --every, where several hold times; or the year, month, day and hour, as Y,M,D.",
)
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
    agg: tuple[str, ...],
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
    from ..._api.bin.request import BinRequest
    from ..._api.bin.run import run_bin
    from .. import requests

    targets = requests.targets_of(given)
    if column and not targets.plot:
        raise click.UsageError("--column chooses what --plot draws: give that too.")
    # A raster's bands need no names.
    bare = [text for text in agg if ":" not in text]
    if bare and len(bare) < len(agg):
        raise click.UsageError(
            "Name a band in every --agg, as in band1:mean, or in none. A table needs a column in each."
        )
    request = BinRequest(
        requests.scan_of(source, {**given, "every": None}),
        holding=None,
        size=requests.size_of(given),
        agg=requests.words_of(",".join(bare)) if bare else requests.statistics_of(agg),
        by=given["by"],
        every=given["every"],
        weights=weights,
        time=time,
        wide=wide,
        edges=edges,
        scheduler=scheduler,
        drawn=column,
        targets=targets,
        progress=progress,
    )
    show(run_bin(request).report)
