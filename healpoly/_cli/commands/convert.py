"""``healpoly convert``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from ..._api.options import all_work_of_process
from .. import options
from ..reporting import show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("convert")
@click.argument("source", metavar="CELLS")
@options.output_options
@options.meaning_option
@options.cell_options
@all_work_of_process(0)
def convert_command(source: str, columns: tuple[str, ...], **given: Unpack[options.Given]) -> None:
    """Write a file of cells in another format.

    Model output on HEALPix, say, as a GeoPackage.
    """
    from ..._api.convert.files import ConvertRequest, run_convert
    from ..._api.shared.columns import ColumnTexts
    from .. import requests

    request = ConvertRequest(
        requests.cells_of(source, given), ColumnTexts(columns), requests.targets_of(given)
    )
    show(run_convert(request).report)
