"""What a run says, all on standard error."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Callable, TextIO

import click

from .._core.hints import Hint, worded
from .._io.read.stores.addresses import without_secrets
from .words import COMMAND_LINE

if TYPE_CHECKING:
    from .._core.index.cells.surface_grid import SurfaceGrid
    from .._io.read.points import RowCounts

LAST_REMARKS = "healpoly.remarks"
_PLAIN_SPELLINGS = {"±": "+/-", "°": " deg", "×": "x", "−": "-", "–": "-", "…": "...", "µ": "u"}


def spell_what_cannot_be_encoded(stream: TextIO) -> None:
    """Windows writes to pipes and files in a code page, and cp1250 has no "²"."""
    codecs.register_error("healpoly", _plain_spelling)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="healpoly")


def _plain_spelling(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    plain = _PLAIN_SPELLINGS.get(letter) or unicodedata.normalize("NFKC", letter)
    return plain if plain.isascii() else ascii(letter)[1:-1], error.start + 1


def printable(message: str) -> str:
    """Make the text one line.

    Control characters, as a file's name or a library's message may hold, are spelled out.
    """
    line = " ".join(message.splitlines())
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)


def say(message: str) -> None:
    line = printable(without_secrets(worded(message, COMMAND_LINE)))
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(line, sys.stderr)
    else:
        print(line, file=sys.stderr)


def grid_text(grid: SurfaceGrid, level: int) -> str:
    from .._core.index.cells.fitting import area_text

    return f"Grid {grid}, level {level}: cells of {area_text(grid.area(level))}"


def say_result(grid: SurfaceGrid, level: int, counts: RowCounts | None, without: str, written: str) -> None:
    """Say the result and the notes at the end, so that a run that fails says only why."""
    from .._tables.frames import rows_text

    say(grid_text(grid, level))
    if counts and counts.skipped:
        say(f"Skipped {rows_text(counts.skipped, 'invalid row')}")
    if counts and counts.without_coordinates:
        say(f"{rows_text(counts.without_coordinates)} without coordinates {without}")
    say((f"Read {rows_text(counts.read)}. " if counts else "") + f"Wrote {written}")
    chosen = counts.read - counts.left_out if counts else 0
    say_left_out(counts.left_out if counts else 0, chosen)
    if counts and chosen and counts.skipped + counts.without_coordinates >= chosen:
        say(
            f"WARNING: NO ROW WAS PLACED. Of {rows_text(chosen)}, none has usable coordinates: "
            "check the columns (--lon, --lat) and their CRS (--crs)"
        )
    elif counts and 2 * counts.skipped > chosen:
        say("WARNING: MOST ROWS WERE SKIPPED. Run without --skip-invalid to see why")
    if counts and (warning := counts.zeros.warning(str(Hint.SKIP_ZEROS))):
        say(f"Warning: {warning}")


def say_left_out(left_out: int, kept: int, of: str = "") -> None:
    """Keep the remark for the end of a run that succeeds."""
    from .._tables.frames import rows_text

    if left_out:
        context = click.get_current_context()
        given = " and ".join(
            Hint.ARGUMENT(name) for name in ("where", "bbox", "skip_zeros") if context.params.get(name)
        )
        warning = "" if kept else ". WARNING: NO ROW WAS CHOSEN. Check the values' spelling and case"
        remark = f"Left out {rows_text(left_out)}{of and f' of {of}'} by {given}, and kept {kept:,}{warning}"
        context.meta.setdefault(LAST_REMARKS, []).append(remark)


@contextmanager
def progress(total: float, unit: str = "B") -> Iterator[Callable[[float], object]]:
    """Show a bar on a terminal, once a run has lasted half a second."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total or None, unit=unit, unit_scale=True, delay=0.5, leave=False) as bar:
        yield bar.update
