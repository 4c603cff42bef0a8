"""The least and the greatest of text. They go by the alphabet only for words and codes."""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from ..errors import HealpolyError, warn
from ..hints import Hint
from ..text_shapes import Shaped, is_missing_word
from ..times.clocks import read_clocks
from ..times.dates import century_doubt, read_column, read_times, why_no_time
from ..times.time_choice import ISO_DATE
from ..values.findings import Findings
from ..values.kinds import VALUES_LOOKED_AT, Holds, holding, look_like_dates, read_truths
from ..values.numbers import PLAIN_NUMBER
from ..values.reader import ValueReader
from .columns import Labels


def first_word(labels: np.ndarray) -> object:
    """Give the first label that does not read as a number, or the very first if all do."""
    return next((label for label in labels if not PLAIN_NUMBER.fullmatch(str(label))), labels[0])


def ranks_by_meaning(labels: np.ndarray, by_end: bool = False) -> np.ndarray | None:
    """Give each label's place in order of time or size, and −1 for words such as NA. None for other text.

    A year or a range goes by its start, or else ``by_end``.
    """
    if not len(labels) or not isinstance(labels[0], str):
        return None
    sample = _sample_of(labels).tolist()
    holds = holding(sample)
    if holds in (Holds.WORDS, Holds.NOTHING):
        return None
    if holds is Holds.UNREAD:
        example = next(text for text in sample if any(map(str.isdigit, text)))
        cause = why_no_time(example, None) if look_like_dates(sample) else "is no number: write it as one"
        raise HealpolyError(
            f"{Hint.THIS_COLUMN} has no least and greatest, since {example!r:.60} {cause}; "
            f"or for the order of the alphabet, {Hint.AS_TEXT}"
        )

    if holds is Holds.TIMES:
        keys, is_stray = _times(labels, by_end)
    elif holds is Holds.NUMBERS:
        keys, is_stray = _numbers(labels)
    elif holds is Holds.CLOCKS:
        keys, is_stray = read_clocks(Shaped.of(labels))
    else:
        keys, is_stray = read_truths(Shaped.of(labels))
    if is_stray.any():
        word = labels[is_stray.argmax()]
        raise HealpolyError(
            f"{Hint.THIS_COLUMN} holds {holds.value} as text, among which {word!r:.60} has no place: "
            f"mend it, or if it stands for no value, {Hint.NAME_MISSING(word[:60])}; "
            f"or for the order of the alphabet, {Hint.AS_TEXT}"
        )
    is_missing = np.array([is_missing_word(label) or label == "NaT" for label in labels])
    return np.where(is_missing, -1, np.argsort(np.argsort(keys, kind="stable")))


def _sample_of(labels: np.ndarray) -> np.ndarray:
    return labels[:: len(labels) // VALUES_LOOKED_AT + 1]


def _times(labels: np.ndarray, by_end: bool) -> tuple[np.ndarray, np.ndarray]:
    times = read_column(labels, str(Hint.THIS_COLUMN))
    if times.has_zone.any() and not times.are_zoned:
        raise HealpolyError(
            f"{Hint.THIS_COLUMN} has times with a zone and times without, which have no order: "
            "write all alike"
        )
    times = times.in_utc()
    return times.last if by_end else times.first, times.unreadable


def _numbers(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    is_plain = [bool(PLAIN_NUMBER.fullmatch(label)) for label in labels]
    if all(plain or is_missing_word(label) for plain, label in zip(is_plain, labels)):
        # Long ids differ in more digits than a float has.
        keys = np.array([Decimal(label if plain else 0) for plain, label in zip(is_plain, labels)])
        return keys, np.zeros(len(labels), bool)
    reading = ValueReader("of text", Findings()).amounts(Shaped.of(labels))
    return reading.values, reading.bad


def with_iso_dates(column: Labels, subject: str, time_format: str | None) -> Labels:
    """Respell dates such as 12/31/1982 in ISO 8601, so that a part of them still shows what they mean."""
    labels = column.labels
    if not len(labels) or not isinstance(labels[0], str):
        return column
    sample = _sample_of(labels)
    fitting = [each for each in (time_format, None) if read_times(sample, each).are_most]
    if not fitting:
        return column
    times = read_column(labels, subject, fitting[0])
    if years := times.short_years():
        warn(century_doubt(subject, *years))
    labels = labels.copy()
    for row in np.flatnonzero(times.first == times.last).tolist():
        is_number = PLAIN_NUMBER.fullmatch(labels[row]) and "%" not in (fitting[0] or "")
        if not ISO_DATE.fullmatch(labels[row]) and not is_number:
            moment = (times.first[row] - np.timedelta64(times.offset[row], "m")).item()
            labels[row] = (moment if times.has_clock[row] else moment.date()).isoformat() + "Z" * int(
                times.has_zone[row]
            )
    return Labels.of(column.codes, labels)
