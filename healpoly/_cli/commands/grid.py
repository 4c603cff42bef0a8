"""``healpoly grid``."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .. import options
from ..reporting import progress, show

if TYPE_CHECKING:
    from typing_extensions import Unpack


@click.command("grid")
@options.output_options
@options.size_options
@options.box_option
def grid_command(**given: Unpack[options.Given]) -> None:
    """Write the cells that meet a box, or all cells."""
    from ..._api.grid import GridRequest, run_grid
    from .. import requests

    request = GridRequest(requests.size_of(given), requests.targets_of(given), given["bbox"], progress)
    show(run_grid(request).report)
