"""The ``healpoly`` command, and how it ends."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import NoReturn

import click

from .. import __version__
from .._core.errors import HealpolyError, UsageError, hinted
from .commands.bin import bin_command
from .commands.combine import combine_command
from .commands.convert import convert_command
from .commands.cover import cover_command
from .commands.grid import grid_command
from .commands.hotspots import hotspots_command
from .commands.index import index_command
from .commands.info import info_command
from .commands.plot import plot_command
from .commands.query import query_command
from .commands.raster import raster_command
from .commands.rollup import rollup_command
from .commands.smooth import smooth_command
from .commands.sql import sql_command
from .commands.zones import zones_command
from .memory import explain_memory
from .overview import CommandsByTask
from .reporting import say, spell_what_cannot_be_encoded


@click.group(
    cls=CommandsByTask,
    commands=[
        bin_command,
        combine_command,
        rollup_command,
        smooth_command,
        hotspots_command,
        plot_command,
        zones_command,
        raster_command,
        convert_command,
        index_command,
        cover_command,
        grid_command,
        query_command,
        sql_command,
        info_command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="healpoly")
def healpoly() -> None:
    """Equal-area, hierarchical cells for the Earth.

    \b
    healpoly bin quakes.csv --plot quakes.png
    healpoly bin quakes.csv -o quakes.gpkg --area 10000km2 --agg mag:max --plot quakes.png
    """


for _command in healpoly.commands.values():
    explain_memory(_command)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        spell_what_cannot_be_encoded(stream)
    # Searching the imported modules for garbage takes a third of a short run, much of it on leaving.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    sys.exit(run(arguments))


def run(arguments: Sequence[str] | None) -> int:
    """A user's mistake gets one line and a non-zero status."""
    try:
        with _ended_by_signals(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"Warning: {hinted(message)}")
            healpoly.main(arguments, "healpoly", standalone_mode=False, windows_expand_args=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message(), err=True)
        return 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "healpoly"
        return _fail(f"{error.format_message()} See {command} --help.", 2)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted; nothing was written", 130)
    except HealpolyError as error:
        return _fail(hinted(error), 2 if isinstance(error, UsageError) else 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        return _fail(f"{error.filename}: {cause}" if error.filename else cause, 1)
    return 0


def _fail(message: str, status: int) -> int:
    say(f"Error: {message}")
    return status


@contextmanager
def _ended_by_signals() -> Iterator[None]:
    """Ctrl-C and SIGTERM leave as exceptions do, so that unfinished output is cleared away."""
    raised: list[BaseException] = []

    def leave(number: int, _: FrameType | None) -> None:
        raised.append(KeyboardInterrupt() if number == signal.SIGINT else SystemExit(128 + number))
        raise raised[-1]

    earlier = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) not in (signal.SIG_IGN, None):
                earlier[number] = signal.signal(number, leave)
    try:
        yield
    except Exception:
        if raised:  # a library may put an error of its own in the signal's place
            raise raised[0] from None
        raise
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
