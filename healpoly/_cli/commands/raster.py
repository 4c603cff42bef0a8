"""``healpoly raster``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("raster")
@click.argument("source", metavar="CELLS")
@click.option("-o", "--output", required=True, type=Path, metavar="FILE", help="Ends in .tif.")
@options.overwrite_option
@options.carrying_option
@click.option("--like", metavar="RASTER", help="Take this raster's pixels.")
@click.option("--crs", metavar="CRS", help="The pixels' CRS. By default degrees.")
@click.option("--resolution", type=float, help="A pixel's width in that CRS. By default half a cell's.")
@options.meaning_option
@options.cell_options
def raster_command(
    source: str,
    agg: tuple[str, ...],
    columns: tuple[str, ...],
    resolution: float | None,
    **given: Unpack[options.Given],
) -> None:
    """Write cells as a GeoTIFF, by their true overlaps with its pixels."""
    from ..._api.raster import RasterRequest, run_raster
    from ..._api.shared.columns import ColumnTexts
    from .. import requests

    request = RasterRequest(
        requests.cells_of(source, given),
        requests.statistics_of_cells(agg),
        requests.targets_of(given),
        ColumnTexts(columns),
        given["like"],
        given["crs"],
        resolution,
        progress,
    )
    show(run_raster(request).report)
