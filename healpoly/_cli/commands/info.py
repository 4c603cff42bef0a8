"""``healpoly info``."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import click

from ..._api.options import SizeRequest
from ..._core.errors import in_words
from .. import options
from ..reporting import printable, show
from ..words import COMMAND_LINE

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ..._api.scan import Scan


@click.command("info")
@click.argument("subjects", nargs=-1, metavar="[CELL|FILE]...")
@options.grid_option
@options.area_option
@options.width_option
@options.latitude_option
@options.choice_options
def info_command(subjects: tuple[str, ...], **given: Unpack[options.Given]) -> None:
    """List the levels, or tell all about some cells or a file of them.

    A CELL is an id or a token.
    """
    from ..._api.info.run import InfoRequest, run_info

    size = SizeRequest(None, options.area_of(given), given["grid_name"], given["latitude"])
    asked = [_file(text, given) if _names_a_file(text) else text for text in subjects]
    outcome = run_info(InfoRequest(asked, size))
    for line in outcome.result:
        click.echo(printable(in_words(line, COMMAND_LINE)))
    show(outcome.report)


def _names_a_file(text: str) -> bool:
    """An id or a token has only letters and digits."""
    if re.fullmatch(r"(?i)\s*([0-9]*|c[0-9]+x[0-9]*)\s*", text):
        return False
    return not text.isalnum() or os.path.exists(text)


def _file(path: str, given: options.Given) -> Scan:
    from .. import requests, words

    return requests.scan_of(path, given, words.OF_CELLS)
