"""``healpoly hotspots``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import cells, options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("hotspots")
@click.argument("source", metavar="CELLS")
@cells.result_options
@cells.radius_option
@click.option(
    "--column", default="count", metavar="COL[:sum|:mean]", help="The column to test. By default count."
)
@click.option(
    "--within",
    metavar="FILE|occupied",
    help="The study area: polygons in any CRS, or the cells that have a row. By default the box round them.",
)
@cells.reading_options
def hotspots_command(
    source: str,
    targets: cells.Targets,
    radius: float,
    column: str,
    within: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Find clusters of high and of low values, by Getis-Ord Gi*.

    CELLS is a file with a column "cell", as healpoly bin writes.
    """
    from ..._api.neighbourhoods import with_hotspots
    from ..._core.analyses.study_area import OCCUPIED

    table, holds_formulas = cells.read(source, given)
    area = within if within in (None, OCCUPIED) else cells.shapes_in(str(within), table.grid)
    table, tested = cells.chosen(table, column)
    remarks: list[str] = []
    result = with_hotspots(table, radius, str(tested), area, remarks.append)
    confidence = result.array("confidence").to_numpy()
    remarks += [
        f"The study area is {result.record['study_area']}" + ("" if within else "; --within sets another"),
        f"At 90% confidence, {(confidence > 0).sum():,} are hot and {(confidence < 0).sum():,} cold",
    ]
    cells.say_written(result, remarks, targets.write(result, source, holds_formulas))
