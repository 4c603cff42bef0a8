"""What a run says, all on standard error."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable, TextIO

from .._api.options import without_secrets
from .._core.hints import worded
from .._core.report import Report, Tone
from .words import COMMAND_LINE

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


def show(report: Report) -> None:
    """Say a run's remarks. Doubts come last, where they are not missed, and alarms at the very end."""
    for remark in sorted(report.remarks, key=lambda remark: (remark.is_alarm, remark.tone is Tone.DOUBT)):
        if remark.tone is Tone.DOUBT and not remark.is_alarm:
            say(f"Warning: {remark.text}")
        else:
            say(remark.text[0].upper() + remark.text[1:])


@contextmanager
def progress(total: float, unit: str) -> Iterator[Callable[[float], object]]:
    """Show a bar on a terminal, once a run has lasted half a second."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total or None, unit=unit, unit_scale=True, delay=0.5, leave=False) as bar:
        yield bar.update
