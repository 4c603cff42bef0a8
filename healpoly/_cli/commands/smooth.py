"""``healpoly smooth``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import cells, options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("smooth")
@click.argument("source", metavar="CELLS")
@cells.result_options
@cells.radius_option
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:sum|:mean]",
    help="Smooth and write only this column. May be repeated. By default all counts, sums and means.",
)
@cells.reading_options
def smooth_command(
    source: str,
    targets: cells.Targets,
    radius: float,
    columns: tuple[str, ...],
    **given: Unpack[options.Given],
) -> None:
    """Spread each cell's counts and sums over a radius: a heat map.

    CELLS is a file with a column "cell", as healpoly bin writes.
    """
    from ..._api.neighbourhoods import smoothed

    table, holds_formulas = cells.read(source, given)
    chosen, remarks = cells.named_columns(table, columns), list[str]()
    result = smoothed(table, radius, chosen or None, remarks.append)
    cells.say_written(
        result, remarks, targets.write(result, source, holds_formulas, next(iter(chosen), None))
    )
