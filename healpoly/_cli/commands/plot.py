"""``healpoly plot``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, cast

import click

from ..._core.engine.when_to_compile import all_work_of_process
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
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:sum|:mean]",
    help="By default the hot spots, the count, or the first statistic. Repeat it to say what several "
    "columns of your own are; the last is drawn.",
)
@cells.reading_options
@all_work_of_process(0)
def plot_command(
    source: str,
    output: Path | None,
    overwrite: bool,
    columns: tuple[str, ...],
    **given: Unpack[options.Given],
) -> None:
    """Draw a file of cells, as a picture or as a zoomable page."""
    stem = Path(source).stem if source != "-" and Path(source).exists() else ""
    targets = cells.Targets.checked(
        None, output or Path(f"{stem or 'map'}.png"), overwrite, cast(dict, given)
    )
    table, column = cells.read(source, given).cells, None
    for text in columns:
        table, column = cells.chosen(table, text)
    cells.say_written(table, [], targets.write(table, source, False, column))
