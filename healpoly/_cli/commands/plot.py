"""``healpoly plot``."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..._api.options import all_work_of_process
from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("plot")
@click.argument("source", metavar="CELLS")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    help=f"{options.MAP_HELP} By default a .png of the same name, in this folder.",
)
@options.map_options
@options.overwrite_option
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:sum|:mean]",
    help="By default the hot spots, the count, or the first statistic. Repeat it to say what several "
    "columns of your own are; the last is drawn.",
)
@options.cell_options
@all_work_of_process(0)
def plot_command(source: str, columns: tuple[str, ...], **given: Unpack[options.Given]) -> None:
    """Draw a file of cells, as a picture or as a zoomable page."""
    from ..._api.plot import PlotRequest, run_plot
    from ..._api.shared.columns import ColumnTexts
    from .. import requests

    stem = Path(source).stem if source != "-" and os.path.exists(os.path.expanduser(source)) else ""
    picture = given["output"] or Path(f"{stem or 'map'}.png")
    targets = requests.targets_of({**given, "output": None, "plot": picture})
    request = PlotRequest(requests.cells_of(source, given), columns=ColumnTexts(columns), targets=targets)
    show(run_plot(request).report)
