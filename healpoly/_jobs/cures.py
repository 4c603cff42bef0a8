"""The reader's errors name the options of ``healpoly bin``. Where those are lacking, the cure is another."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from .._errors import HealpolyError, hinted

# For each option: where a message names it, and what to do without it.
_WITHOUT = [
    ("--all-layers", r", repeat that, or give --all-layers", ""),
    ("--layer", r"choose one with --layer", "save the one that is meant as a file of its own"),
    ("--encoding", r"name its (code page|encoding) with --encoding", "save it as UTF-8"),
    ("--skip-invalid", r" \(--skip-invalid leaves such rows out\)", "; mend or remove that row"),
    ("--skip-invalid", r"leave such rows out with --skip-invalid", "remove that row"),
    ("--lon", r"Name them with --lon .* --lon-lat", "Put its shapes in a column named WKT"),
    ("--lon", r", or its columns' positions .* --lat 2", ""),
]


@contextmanager
def only_options(spellings: Mapping[str, str]) -> Iterator[None]:
    """``spellings`` has the reader's options that are on offer, each with its name here."""
    try:
        yield
    except HealpolyError as error:
        message = hinted(error)
        for option, mention, cure in _WITHOUT:
            spelled = spellings.get(option)
            message = (
                re.sub(rf" {option}\b", f" {spelled}", message) if spelled else re.sub(mention, cure, message)
            )
        HealpolyError.__init__(error, message)
        raise
