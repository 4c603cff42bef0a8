"""``healpoly plot``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from .. import cells, options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("plot")
@click.argument("source", metavar="CELLS")
@click.option(
    "-o",
    "--output",
    type=Path,
    metavar="FILE",
    help=f"{cells.MAP_HELP} By default a .png of the same name, in this folder.",
)
@cells.map_options
@options.overwrite_option
@click.option(
    "--column", metavar="COL[:sum|:mean]", help="By default the hot spots, the count, or the first statistic."
)
@cells.reading_options
def plot_command(
    source: str, output: Path | None, overwrite: bool, column: str | None, **given: Unpack[options.Given]
) -> None:
    """Draw a file of cells, as a picture or as a zoomable page."""
    stem = Path(source).stem if source != "-" and Path(source).exists() else ""
    targets = cells.Targets.checked(
        None, output or Path(f"{stem or 'map'}.png"), overwrite, cast(dict, given)
    )
    table, column = cells.chosen(cells.read(source, given).cells, column)
    cells.say_written(table, [], targets.write(table, source, False, column))
