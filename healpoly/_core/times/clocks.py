"""Times of day, such as 7:40 and 6:00:05 pm."""

from __future__ import annotations

import re

import numpy as np

from ..text_shapes import Fields, Shaped, is_missing_word

MINUTE = 60 * 10**6  # in microseconds, as are all clocks
DAY = 86_400 * 10**6
NO_CLOCK = -1
NOT_A_CLOCK = "is no time of day: write it as one, as in 18:05"

HALF = r"(?P<half>[ap])\.?m\.?"
_AFTER_HOUR = r":(?P<minute>00)(?::(?P<second>00)(?:[.,](?P<fraction>0+))?)?"
_CLOCK = re.compile(rf"\s*(?P<hour>00?)(?:{_AFTER_HOUR}|(?= ?[ap])) ?(?:{HALF})?\s*")


def read_clocks(texts: Shaped) -> tuple[np.ndarray, np.ndarray]:
    """Give the microseconds since midnight, or ``NO_CLOCK``; and the rows that hold something else."""
    clocks = np.full(len(texts.starts), NO_CLOCK)
    is_missing = np.zeros(len(clocks), bool)
    for shape, rows in texts.by_shape():
        if is_missing_word(shape.decode(errors="replace")):
            is_missing[rows] = True
        elif match := _CLOCK.fullmatch(shape.lower().decode("latin-1")):
            clock, fits = clock_of(Fields(match, texts.letters, texts.starts[rows]))
            clocks[rows] = np.where(fits & (clock < DAY), clock, NO_CLOCK)
    return clocks, (clocks == NO_CLOCK) & ~is_missing


def clock_of(fields: Fields) -> tuple[np.ndarray, np.ndarray]:
    """Give the microseconds since midnight, and whether a clock can show that time. It may show 24:00."""
    hour, minute, second = map(fields.number, ("hour", "minute", "second"))
    fits = (minute < 60) & (second <= 60)
    if "half" in fields.words:
        fits = fits & (hour <= 12)
        hour = hour % 12 + 12 * (fields.words["half"] == "p")
    second = np.minimum(second, 59)  # a leap second stays in its minute
    clock = (hour * 60 + minute) * MINUTE + second * 10**6
    return clock + fields.number("fraction", digits=6), fits & (clock <= DAY)
