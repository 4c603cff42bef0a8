"""``healpoly hotspots``."""

from __future__ import annotations

from pathlib import Path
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
    metavar="FILE",
    help="The study area, as polygons in any CRS. By default the box round the cells.",
)
@cells.reading_options
def hotspots_command(
    source: str,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    radius: float,
    column: str,
    within: str | None,
    **given: Unpack[options.Given],
) -> None:
    """Find clusters of high and of low values, by Getis-Ord Gi*.

    CELLS is a file with a column "cell", as healpoly bin writes.
    """
    from ..._analysis.neighbourhoods import with_hotspots
    from ..._jobs.cures import only_options
    from ..._jobs.surveys import geometries_in
    from ..._reading.reader import Input
    from ..._reading.source import ReadOptions

    targets = cells.Targets(output, plot, overwrite).checked()
    table, holds_formulas = cells.read(source, given)
    area = None
    if within is not None:
        with only_options({}), Input(within, ReadOptions()) as input:
            area = geometries_in(input, table.grid, None)
    table, tested = cells.chosen(table, column)
    remarks: list[str] = []
    result = with_hotspots(table, radius, str(tested), area, remarks.append)
    confidence = result.array("confidence").to_numpy()
    remarks += [
        f"The study area is {result.record['study_area']}" + ("" if within else "; --within sets another"),
        f"At 90% confidence, {(confidence > 0).sum():,} are hot and {(confidence < 0).sum():,} cold",
    ]
    cells.say_written(result, remarks, targets.write(result, source, holds_formulas))
