"""``healpoly rollup``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import cells, options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("rollup")
@click.argument("binned")
@cells.result_options
@click.option("--level", type=int, help="The coarser level. By default one up.")
@click.option("--drop", multiple=True, metavar="COL", help="Leave out this column. May be repeated.")
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar="COL[:KIND]",
    help="The column that --plot draws; or what a column of your own is: sum, mean, density, min or max.",
)
@cells.reading_options
def rollup_command(
    binned: str,
    targets: cells.Targets,
    drop: tuple[str, ...],
    columns: tuple[str, ...],
    **given: Unpack[options.Given],
) -> None:
    """Combine binned cells into coarser ones, exactly.

    BINNED is a file that healpoly bin wrote.
    """
    from ..._api.rollup import rolled_up
    from ..._core.analyses.rollup import level_above

    fine, holds_formulas = cells.read(binned, given)
    fine = fine._replace(table=fine.table.drop_columns(list(set(map(fine.name_of, drop)))))
    drawn = [text for text in columns if targets.plot and None in cells.named_columns(fine, [text]).values()]
    fine = cells.told(fine, [text for text in columns if text not in drawn])
    coarse = rolled_up(fine, level_above(fine.described()) if given["level"] is None else given["level"])
    cells.say_written(coarse, [], targets.write(coarse, binned, holds_formulas, [None, *drawn][-1]))
