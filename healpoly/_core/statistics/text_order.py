"""Text that holds times or numbers, whose least and greatest are not those of the alphabet."""

from __future__ import annotations

import re
from decimal import Decimal

import numpy as np

from ..errors import HealpolyError
from ..hints import Hint
from ..times.dates import read_column, read_times
from ..times.time_choice import ISO_DATE
from .columns import Labels

_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,3})?\s*")
_LOOKED_AT = 200  # labels, which show that most text is plain words


def first_word(labels: np.ndarray) -> object:
    """Give the first label that does not read as a number, or the very first if all do."""
    return next((label for label in labels if not _NUMBER.fullmatch(str(label))), labels[0])


def ranks_by_meaning(labels: np.ndarray) -> np.ndarray | None:
    """Give each label's place in order of time or size, and −1 for words such as NA. None for other text."""
    if not len(labels) or not isinstance(labels[0], str):
        return None
    sample = labels[:: len(labels) // _LOOKED_AT + 1]
    seen = read_times(sample)
    numbers = sum(bool(_NUMBER.fullmatch(label)) for label in sample)
    if not seen.are_most and 2 * numbers <= (~seen.missing).sum():
        return None
    times = read_column(labels, str(Hint.THIS_COLUMN)) if seen.are_most else read_times(labels)
    if not times.unreadable.any():
        if times.has_zone.any() and not times.are_zoned:
            raise HealpolyError(
                f"{Hint.THIS_COLUMN} has times with a zone and times without, which have no order: "
                "write all alike"
            )
        keys = times.in_utc().first
    else:
        is_number = np.array([bool(_NUMBER.fullmatch(label)) for label in labels])
        if (strays := ~is_number & ~times.missing).any():
            kind, strays = ("numbers", strays) if 2 * numbers > len(sample) else ("times", times.unreadable)
            word = labels[strays.argmax()]
            raise HealpolyError(
                f"{Hint.THIS_COLUMN} holds {kind} as text, among which {word!r:.60} has no place: "
                f"mend it, or if it stands for no value, {Hint.NAME_MISSING(word[:60])}"
            )
        keys = np.array([Decimal(label if ok else 0) for label, ok in zip(labels, is_number)])
    return np.where(times.missing, -1, np.argsort(np.argsort(keys, kind="stable")))


def with_iso_dates(column: Labels, time_format: str | None) -> Labels:
    """Respell dates such as 12/31/1982 in ISO 8601, so that a part of them still shows what they mean."""
    labels = column.labels
    if not len(labels) or not isinstance(labels[0], str):
        return column
    sample = labels[:: len(labels) // _LOOKED_AT + 1]
    fitting = [each for each in (time_format, None) if read_times(sample, each).are_most]
    if not fitting:
        return column
    times = read_column(labels, str(Hint.THIS_COLUMN), fitting[0])
    labels = labels.copy()
    for row in np.flatnonzero(times.first == times.last).tolist():
        is_number = _NUMBER.fullmatch(labels[row]) and "%" not in (fitting[0] or "")
        if not ISO_DATE.fullmatch(labels[row]) and not is_number:
            moment = (times.first[row] - np.timedelta64(times.offset[row], "m")).item()
            labels[row] = (moment if times.has_clock[row] else moment.date()).isoformat() + "Z" * int(
                times.has_zone[row]
            )
    return Labels.of(column.codes, labels)
