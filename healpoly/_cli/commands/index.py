"""``healpoly index``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("index")
@click.argument("points")
@options.output_options
@options.size_options
@click.option(
    "--sort", is_flag=True, help="Order the rows by cell. As .parquet, that is what healpoly query reads."
)
@click.option(
    "--column", default="cell", metavar="NAME", help="The new column, such as origin. By default cell."
)
@options.input_options
def index_command(points: str, sort: bool, column: str, **given: Unpack[options.Given]) -> None:
    """Add each point's cell as a column.

    POINTS is a file, a folder, a quoted glob, or - for standard input.
    """
    from ..._api.index.run import IndexRequest, run_index
    from .. import requests

    request = IndexRequest(
        requests.scan_of(points, given),
        requests.size_of(given),
        column,
        sort=sort,
        targets=requests.targets_of(given),
        progress=progress,
    )
    show(run_index(request).report)
