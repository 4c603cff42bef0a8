"""``healpoly cover``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("cover")
@click.argument("features")
@options.output_options
@options.size_options
@click.option(
    "--mode",
    type=click.Choice(["center", "overlap", "within"]),
    default="center",
    help="Cells whose centre is inside (the default), that meet the feature, or that lie wholly inside.",
)
@click.option("--compact", is_flag=True, help="Write the fewest cells, of mixed levels.")
@click.option(
    "--ranges",
    is_flag=True,
    help="Write ranges of ids, low and high, for a join in a database: to .csv or .parquet.",
)
@options.edges_option
@options.input_options
def cover_command(
    features: str, mode: str, compact: bool, ranges: bool, edges: str | None, **given: Unpack[options.Given]
) -> None:
    """Write the cells of polygons or lines, with their attributes."""
    from ..._api.cover.files import Form
    from ..._api.cover.run import CoverRequest, run_cover
    from .. import requests

    if ranges and compact:
        raise click.UsageError("Give only one of --compact and --ranges.")
    form: Form = "cells"
    if compact:
        form = "compact"
    if ranges:
        form = "ranges"
    request = CoverRequest(
        requests.scan_of(features, given),
        requests.size_of(given),
        mode,
        form,
        edges,
        targets=requests.targets_of(given),
        progress=progress,
    )
    show(run_cover(request).report)
