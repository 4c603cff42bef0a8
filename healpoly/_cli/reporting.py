"""What a run says, all on standard error."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable


def say(message: str) -> None:
    """One line. Control characters, as a file's name or a library's message may hold, are spelled out."""
    line = " ".join(message.splitlines())
    line = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
    if "tqdm" in sys.modules:
        sys.modules["tqdm"].tqdm.write(line, sys.stderr)
    else:
        print(line, file=sys.stderr)


def grid_text(grid: Any, level: int) -> str:
    from .._grids.fitting import area_text

    return f"Grid {grid}, level {level}: cells of {area_text(grid.area(level))}"


def say_result(grid: Any, level: int, counts: Any, without: str, written: str) -> None:
    """Said at the end, so that a run that fails says only why."""
    from .._tables.frames import rows_text

    say(grid_text(grid, level))
    if counts and counts.skipped:
        say(f"Skipped {rows_text(counts.skipped, 'invalid row')}")
    if counts and counts.without_coordinates:
        say(f"{rows_text(counts.without_coordinates)} without coordinates {without}")
    say((f"Read {rows_text(counts.read)}. " if counts else "") + f"Wrote {written}")


@contextmanager
def progress(total: float, unit: str = "B") -> Iterator[Callable[[float], Any]]:
    """A bar on a terminal, once a run has lasted half a second."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total or None, unit=unit, unit_scale=True, delay=0.5, leave=False) as bar:
        yield lambda amount: bar.update(int(amount))
