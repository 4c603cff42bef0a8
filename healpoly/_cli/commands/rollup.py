"""``healpoly rollup``."""

from __future__ import annotations

from pathlib import Path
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
@cells.reading_options
def rollup_command(
    binned: str,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    drop: tuple[str, ...],
    **given: Unpack[options.Given],
) -> None:
    """Combine binned cells into coarser ones, exactly.

    BINNED is a file that healpoly bin wrote.
    """
    from ..._analysis.rollup import rolled_up
    from ..._errors import HealpolyError
    from ..._tables.names import find_column, listing

    targets = cells.Targets(output, plot, overwrite).checked()
    fine, holds_formulas = cells.read(binned, given)
    dropped = {find_column(fine.table.column_names, name) for name in drop}
    level = given["level"]
    if level is None:
        levels = fine.grid.level(fine.cells[fine.cells != 0])
        level = int(levels.min() if len(levels) else fine.record.get("level", 1)) - 1
        if level < 0:
            raise HealpolyError("the cells are of level 0, and their grid has none coarser: bin larger cells")
    kept = [name for name in fine.table.column_names if name not in dropped]
    if refused := [name for name in kept if name not in ("cell", *fine.by) and not _may_combine(name)]:
        raise HealpolyError(
            f"{listing(refused)} cannot be combined from finer cells: give --drop for each, "
            f"or --by for a category, or bin the points at level {level}"
        )
    coarse = rolled_up(fine._replace(table=fine.table.select(kept)), level)
    cells.say_written(coarse, [], targets.write(coarse, binned, holds_formulas))


def _may_combine(name: str) -> bool:
    from ..._statistics.cell_rows import Meaning
    from ..._statistics.partials import NEED_TALLY

    return Meaning.of(name).statistic not in ("", *NEED_TALLY)
