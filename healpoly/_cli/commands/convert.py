"""``healpoly convert``."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..._core.engine.when_to_compile import all_work_of_process
from .. import cells, options

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("convert")
@click.argument("source", metavar="CELLS")
@options.output_options
@cells.meaning_option
@cells.reading_options
@all_work_of_process(0)
def convert_command(
    source: str, output: Path, overwrite: bool, columns: tuple[str, ...], **given: Unpack[options.Given]
) -> None:
    """Write a file of cells in another format.

    Model output on HEALPix, say, as a GeoPackage.
    """
    targets = cells.Targets.checked(output, None, overwrite, {})
    table, holds_formulas = cells.read(source, given)
    cells.say_written(table, [], targets.write(cells.told(table, columns), source, holds_formulas))
