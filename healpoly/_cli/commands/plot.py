"""``healpoly plot``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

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
    help="Ends in .png, .pdf, .svg or .jpg. By default a .png of the same name, in this folder.",
)
@options.overwrite_option
@click.option(
    "--column", metavar="COL[:sum|:mean]", help="By default the hot spots, the count, or the first statistic."
)
@cells.reading_options
def plot_command(
    source: str, output: Path | None, overwrite: bool, column: str | None, **given: Unpack[options.Given]
) -> None:
    """Draw a column of a file of cells, with a small map for each category."""
    stem = Path(source).stem if source != "-" and Path(source).exists() else ""
    targets = cells.Targets(None, output or Path(f"{stem or 'map'}.png"), overwrite).checked()
    table, column = cells.chosen(cells.read(source, given).cells, column)
    cells.say_written(table, [], targets.write(table, source, False, column))
