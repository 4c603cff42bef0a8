"""``healpoly rollup``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..._api.options import EVERY_OR_ALL
from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("rollup")
@click.argument("binned")
@options.result_options
@click.option(
    "--level",
    type=int,
    help="The coarser level. By default one up; or the same, where --every merges periods.",
)
@click.option("--drop", multiple=True, metavar="COL", help="Leave out this column. May be repeated.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:KIND]",
    help="The column that --plot draws; or what a column of your own is: sum, mean, density, min or max.",
)
@options.options_of_cells
@click.option(
    "--every",
    type=click.Choice(EVERY_OR_ALL),
    help="Merge the periods into longer ones, a cycle, or all into one. A model's time steps are averaged.",
)
def rollup_command(
    binned: str, drop: tuple[str, ...], columns: tuple[str, ...], **given: Unpack[options.Given]
) -> None:
    """Combine binned cells into coarser ones, exactly.

    BINNED is a file that healpoly bin wrote.
    """
    from ..._api.rollup import RollupRequest, run_rollup
    from ..._api.shared.columns import ColumnTexts
    from .. import requests

    request = RollupRequest(
        requests.cells_of(binned, {**given, "every": None}),
        given["level"],
        ColumnTexts(columns),
        drop,
        requests.targets_of(given),
        given["every"],
    )
    show(run_rollup(request).report)
