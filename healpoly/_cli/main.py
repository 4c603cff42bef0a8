"""The ``healpoly`` command, and how it ends."""

from __future__ import annotations

import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from .. import __version__
from .._kernels.errors import HealpolyError
from .bin import bin_command
from .cover import cover_command
from .grid import grid_command
from .index import index_command
from .info import info_command
from .query import query_command
from .reporting import say


@click.group(
    commands=[bin_command, index_command, cover_command, grid_command, query_command, info_command],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="healpoly")
def healpoly() -> None:
    """Equal-area, hierarchical cells for the Earth.

    \b
    healpoly bin quakes.csv -o quakes.gpkg --area 10000km2 --agg mag:max --plot quakes.png
    """


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    sys.exit(run(arguments))


def run(arguments: Sequence[str] | None) -> int:
    """A user's mistake gets one line and a non-zero status."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"Warning: {message}")
            healpoly.main(arguments, "healpoly", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "healpoly"
        return _fail(f"{error.format_message()} See {command} --help.", 2)
    except click.Abort:
        return _fail("interrupted; nothing was written", 130)
    except HealpolyError as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory: take a coarser level, or leave out median, nunique and mode", 1)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        return _fail(f"{error.filename}: {cause}" if error.filename else cause, 1)
    return 0


def _fail(message: str, status: int) -> int:
    say(f"Error: {message}")
    return status


def _terminate(number: int, _: Any) -> None:
    """Leave as an exception does, so that unfinished output is cleared away."""
    sys.exit(128 + number)
