"""``healpoly smooth``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("smooth")
@click.argument("source", metavar="CELLS")
@options.result_options
@options.radius_option
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:sum|:mean]",
    help="Smooth and write only this column. May be repeated. By default all counts, sums and means.",
)
@options.cell_options
def smooth_command(
    source: str, radius: float, columns: tuple[str, ...], **given: Unpack[options.Given]
) -> None:
    """Spread each cell's counts and sums over a radius: a heat map.

    CELLS is a file with a column "cell", as healpoly bin writes.
    """
    from ..._api.shared.columns import ColumnTexts
    from ..._api.smooth import SmoothRequest, run_smooth
    from .. import requests

    request = SmoothRequest(
        requests.cells_of(source, given), radius, ColumnTexts(columns), requests.targets_of(given)
    )
    show(run_smooth(request).report)
