"""``healpoly hotspots``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("hotspots")
@click.argument("source", metavar="CELLS")
@options.result_options
@options.radius_option
@click.option(
    "--column", default="count", metavar="COL[:sum|:mean]", help="The column to test. By default count."
)
@click.option(
    "--within",
    metavar="FILE|occupied",
    help="The study area: polygons in any CRS, or the cells that have a row. By default the box round them.",
)
@options.cell_options
def hotspots_command(
    source: str, radius: float, column: str, within: str | None, **given: Unpack[options.Given]
) -> None:
    """Find clusters of high and of low values, by Getis-Ord Gi*.

    CELLS is a file with a column "cell", as healpoly bin writes.
    """
    from ..._api.hotspots import HotspotsRequest, run_hotspots
    from ..._api.shared.columns import ColumnTexts
    from .. import requests

    request = HotspotsRequest(
        requests.cells_of(source, given),
        radius,
        columns=ColumnTexts([column]),
        within=within if within == "occupied" else requests.side_file(within),
        targets=requests.targets_of(given),
    )
    show(run_hotspots(request).report)
