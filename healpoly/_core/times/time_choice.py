"""Which column tells when a row happened, where the user has named none."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Union

from ..errors import HealpolyError
from ..hints import Hint
from .dates import read_times

ROWS_LOOKED_AT = 1000

ISO_DATE = re.compile(r"\s*[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[^aApP]*)?\s*")

_NUMBER = re.compile(r"\s*-?[0-9]+(\.[0-9]*)?\s*")
# Numbers such as 2020 count as times only under such a name. Under "time", 1344 is a time of day.
_OF_A_DATE = re.compile(r"(?i)date|datum|fecha|year|jahr|jaar|ann[eé]e|año|^(data|an?no)$")
_OF_A_TIME = re.compile(r"(?i)time|zeit|epoch|^ts$|creat|_at$")
_OF_THE_RECORD = re.compile(
    r"(?i)modif|updat|interpreted|parsed|crawled|identified|edited|georeferenced|upload"
)
# The names of columns that make a time together, in their order.
_PARTS = (
    r"year|yr|jahr|jaar|ann[eé]e|año|an?no",
    r"month|mo|monat|maand|mois|mes|mese",
    r"day|tag|dag|jour|d[ií]a",
    "hour|hr",
)

TimeColumns = Union[str, tuple[str, ...]]  # one, or those of the year, the month, the day and the hour


class _Rank(NamedTuple):
    """The greatest is the likeliest."""

    is_of_the_event: bool  # and not of the record, as lastInterpreted is
    needs_format: bool  # the one that the user gave
    is_iso: bool
    has_days: bool
    is_named_date: bool  # which decides only between years or months: eventDate comes before year


def is_named_for_time(name: str) -> bool:
    return any(pattern.search(name) for pattern in (_OF_A_DATE, _OF_A_TIME, _OF_THE_RECORD))


def parts_among(names: Sequence[str]) -> tuple[str, ...]:
    """Give the columns named year, month, day and hour, as far as they follow each other; or none."""
    parts: list[str] = []
    for pattern in _PARTS:
        found = [name for name in names if re.fullmatch(pattern, str(name), re.IGNORECASE)]
        if len(found) != 1:
            break
        parts += found
    return tuple(parts) if len(parts) > 1 else ()


def has_days_among(samples: Mapping[str, Sequence[object] | None], time_format: str | None) -> bool:
    """Tell whether one column has the days of the events by itself."""
    ranks = (_rank(str(name), values, time_format) for name, values in samples.items())
    return any(rank and rank.has_days and rank.is_of_the_event for rank in ranks)


def time_column_among(
    samples: Mapping[str, Sequence[object] | None], time_format: str | None, hint: str
) -> tuple[str, str]:
    """Give the column's name, and a warning or "".

    ``samples`` has the first values of each column of text or numbers, and None for one whose type is a time.
    ``hint`` tells how to name a column.
    """
    ranks = {
        name: rank for name, values in samples.items() if (rank := _rank(str(name), values, time_format))
    }
    if not ranks:
        raise HealpolyError(
            f"no {Hint.COLUMN} holds times, or dates in a known form: {hint}, "
            f"or give their form, as in {Hint.TIME_FORMAT('%d.%m.%y')}, {Hint.TIME_FORMAT('epoch')} "
            f"or {Hint.TIME_FORMAT('excel')}"
        )
    best = max(ranks.values())
    first, *equals = [name for name in ranks if ranks[name] == best]
    if not best.is_of_the_event:  # a column that is named for dates may be meant, though it could not be read
        equals += [n for n in samples if _OF_A_DATE.search(str(n)) and not _OF_THE_RECORD.search(str(n))]
    if equals:
        raise HealpolyError(
            f"several {Hint.COLUMN}s hold times, {', '.join(map(repr, [first, *equals]))}: {hint}"
        )
    rivals = [repr(n) for n, rank in ranks.items() if n != first and rank.is_of_the_event and rank.has_days]
    if not rivals and best.is_of_the_event:
        return first, ""
    doubt = f"and not from {', '.join(rivals)}" if rivals else "which may tell when a row was edited"
    return first, f"the times are from {Hint.COLUMN} {first!r}, {doubt}. For another, {hint}"


def _rank(name: str, values: Sequence[object] | None, time_format: str | None) -> _Rank | None:
    is_of_the_event = not _OF_THE_RECORD.search(name)
    if values is None:
        return _Rank(is_of_the_event, False, True, True, False)
    times = read_times(values)
    needs_format = bool(time_format) and not times.are_most
    times = read_times(values, time_format) if needs_format else times
    if not times.are_most:
        return None
    texts = [str(value) for value, is_read in zip(values, ~times.unreadable & ~times.missing) if is_read]
    has_days = bool((times.first == times.last).any())
    is_named = _OF_A_DATE.search(name) or (has_days and _OF_A_TIME.search(name))
    if not is_named and all(_NUMBER.fullmatch(text) for text in texts):
        return None
    is_iso = 2 * sum(bool(ISO_DATE.fullmatch(text)) for text in texts) > len(texts)
    return _Rank(is_of_the_event, needs_format, is_iso, has_days, not has_days and "date" in name.lower())
