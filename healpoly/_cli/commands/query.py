"""``healpoly query``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("query")
@click.argument("indexed")
@options.output_options
@options.choice_options
@click.option(
    "--within", metavar="FILE", help="A file of polygons, in any CRS. The options below describe it."
)
@options.edges_option
@click.option("--grid", "grid_name", metavar="NAME", help="Stop unless INDEXED is on this grid.")
@options.file_options
def query_command(
    indexed: str, within: str | None, edges: str | None, **given: Unpack[options.Given]
) -> None:
    """Write the rows of an indexed file that lie in a region.

    INDEXED is Parquet from healpoly index --sort.
    """
    from ..._api.query.run import QueryRequest, run_query
    from .. import requests

    if (given["bbox"] is None) == (within is None):
        raise click.UsageError("Give one of --bbox and --within.")
    # The conditions are for the index, and the reader's other options for the file of --within.
    of_index: options.Given = {
        "where": given["where"],
        "time_format": given["time_format"],
        "types": given["types"],
    }
    request = QueryRequest(
        requests.scan_of(indexed, of_index),
        given["bbox"],
        None if within is None else requests.scan_of(within, {**given, "where": (), "types": {}}),
        edges,
        given["grid_name"],
        targets=requests.targets_of(given),
    )
    show(run_query(request).report)
