"""Dates and times as people write them, read by their shapes: see ``text_shapes``.

01/02/2020 has two readings. Both are kept until the whole column has shown which it means: see ``DateOrder``.
"""

from __future__ import annotations

import datetime
import functools
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import HealpolyError
from ..hints import Hint
from ..text_shapes import LONGEST_SHAPE, Fields, Shaped, is_missing_word
from .clocks import DAY, clock_of
from .forms import EPOCHS, EXCEL, MONTH_NAMES, ORDERS, PARTS, RANGE, forms_of
from .periods import period_starts, step_of

DAY_FIRST, MONTH_FIRST, EITHER = 1, 2, 3

_NO_TIME = np.iinfo(np.int64).min  # NaT
_EXCEL_DAY_OF_1970 = 25_569  # its days count from 30 December 1899
_DATE_WEST_OF_UTC = re.compile(r"\s*0000-00-00-00:00\s*")

# Some fields of ``Times``, for the rows of one shape.
_Read = dict[str, "np.ndarray | bool"]


NO_TIME_OF_DAY = f"has no time of day: name a {Hint.COLUMN} that has one with {Hint.ARGUMENT('time')}"


class Faults(NamedTuple):
    bad: np.ndarray  # the rows
    cause: str  # what is wrong with the first


class Times(NamedTuple):
    """What each text says. Where both readings fit, it is taken with the day first."""

    first: np.ndarray  # datetime64[us] as the clock showed it; NaT for a text that is no time
    last: np.ndarray  # the same, or the last moment of a year, a month or a range
    offset: np.ndarray  # minutes ahead of UTC
    has_zone: np.ndarray
    has_clock: np.ndarray
    order: np.ndarray  # which readings fit: DAY_FIRST, MONTH_FIRST or EITHER; 0 where that does not matter
    swap: np.ndarray  # the days from this reading to the one with the month first
    missing: np.ndarray  # empty, or a word such as NA
    has_short_year: np.ndarray  # so that its century was assumed

    @property
    def unreadable(self) -> np.ndarray:
        return np.isnat(self.first) & ~self.missing

    @property
    def are_most(self) -> bool:
        """Tell whether most of the texts that are present are times."""
        return 2 * int(self.unreadable.sum()) < int((~self.missing).sum())

    def faults(self, every: str | None, in_utc: bool, why_unreadable: Callable[[int], str]) -> Faults:
        """Give the rows that cannot be used, and what is wrong with the first.

        Hours, and times that are not cut to a period, need one clock: UTC, or that of no zone.
        """
        step = step_of(every) if every else "day"
        spans = np.flatnonzero(self.last > self.first)
        is_long = np.zeros(len(self.first), bool)
        is_long[spans] = period_starts(self.first[spans], step) != period_starts(self.last[spans], step)
        cure = "take a longer period" if every == step and every != "year" else "write it more exactly"
        faults = [(self.unreadable, ""), (is_long, f"does not lie within one {step}: {cure}")]
        if every == "hour-of-day":
            faults.append((~self.has_clock & ~self.missing, NO_TIME_OF_DAY))
        if every in (None, "hour"):
            cause = f"has {'no' if in_utc else 'a'} time zone, unlike others there: write all alike"
            faults.append((self.has_clock & (self.has_zone != in_utc), cause))
        bad = np.any([rows for rows, _ in faults], axis=0)
        if not bad.any():
            return Faults(bad, "")
        row = int(bad.argmax())
        return Faults(bad, next(cause for rows, cause in faults if rows[row]) or why_unreadable(row))

    def short_years(self) -> tuple[int, int] | None:
        """Give the first and the last year that was written with two digits, if there is one."""
        dates = self.first[self.has_short_year]
        dates = dates[~np.isnat(dates)]
        if not len(dates):
            return None
        return dates.min().item().year, dates.max().item().year

    @property
    def are_zoned(self) -> bool:
        return bool(self.has_zone.any()) and not (self.has_clock & ~self.has_zone).any()

    def in_utc(self) -> Times:
        shift = self.offset.astype("timedelta64[m]")
        return self._replace(first=self.first - shift, last=self.last - shift)

    def with_month_first(self) -> Times:
        shift = self.swap.astype("timedelta64[D]")
        return self._replace(first=self.first + shift, last=self.last + shift)


class AmbiguousDatesError(HealpolyError):
    """Every date so far fits both readings. A later one may still show which is meant."""


class DateOrder:
    """Whether a column has the day or the month first, by all of its rows that have been seen."""

    def __init__(self, examples: dict[int, str] | None = None) -> None:
        self.examples = dict(examples or {})  # a text for each value of ``Times.order``

    def note(self, times: Times, text_at: Callable[[int], object]) -> None:
        for order in {DAY_FIRST, MONTH_FIRST, EITHER} - set(self.examples):
            if (rows := times.order == order).any():
                self.examples[order] = f"{text_at(int(rows.argmax()))!r:.60}"

    def absorb(self, other: DateOrder) -> None:
        self.examples = {**other.examples, **self.examples}

    @property
    def is_shown(self) -> bool:
        return DAY_FIRST in self.examples or MONTH_FIRST in self.examples

    def is_month_first(self, subject: str) -> bool:
        """Refuse a column that fits both readings, or neither. ``subject`` is what errors call it."""
        hint = f"say which with {Hint.TIME_FORMAT('dmy')} or {Hint.TIME_FORMAT('mdy')}"
        if DAY_FIRST in self.examples and MONTH_FIRST in self.examples:
            raise HealpolyError(
                f"{subject} has the day first in {self.examples[DAY_FIRST]}, and the month "
                f"first in {self.examples[MONTH_FIRST]}: write all alike, or {hint}"
            )
        if EITHER in self.examples and not self.is_shown:
            raise AmbiguousDatesError(
                f"the dates in {subject}, such as {self.examples[EITHER]}, may have the day "
                f"or the month first: {hint}"
            )
        return MONTH_FIRST in self.examples


def why_no_time(text: object, time_format: str | None) -> str:
    """Say what is wrong with a text that is no time, and name a format only if that reads it."""
    if time_format == PARTS:
        return "is no year, month, day and hour, in that order: mend it"
    orders = [order for order in ORDERS if not read_times([text], order).unreadable[0]]
    if orders and time_format in ORDERS:
        return (
            f"is no date under {Hint.TIME_FORMAT(time_format)}: it is one under {Hint.TIME_FORMAT(orders[0])}"
        )
    if orders and time_format is None:
        formats = " or ".join(map(Hint.TIME_FORMAT, orders))
        return f"is not a date in ISO 8601, and has a year of two digits: name its form with {formats}"
    return (
        "is not a date or time in ISO 8601 or another known form: name its form, "
        f"as in {Hint.TIME_FORMAT('%d.%m.%y')}, {Hint.TIME_FORMAT('epoch')} or {Hint.TIME_FORMAT(EXCEL)}"
    )


def century_doubt(subject: str, first: int, last: int) -> str:
    """Say which years were taken for those of two digits."""
    years = str(first) if first == last else f"{first} to {last}"
    return (
        f"the two-digit years of {subject} were taken for {years}, in the latest century that puts no date "
        "more than a year ahead: if that is wrong, write them in full"
    )


def read_column(texts: Sequence[object] | np.ndarray, subject: str, time_format: str | None = None) -> Times:
    """Read all of a column at once, with the day or the month first as its values show."""
    times, order = read_times(texts, time_format), DateOrder()
    order.note(times, texts.__getitem__)
    return times.with_month_first() if order.is_month_first(subject) else times


def read_times(texts: Iterable[object], time_format: str | None = None) -> Times:
    """Read Python's strings. None is missing, and a number is read as it is written."""
    return read_shaped(Shaped.of(texts), time_format)


def read_shaped(texts: Shaped, time_format: str | None) -> Times:
    count = len(texts.starts)
    kinds = (np.int16, bool, bool, np.int8, np.int16, bool, bool)
    moments = (np.full(count, _NO_TIME) for _ in range(2))
    times = Times(*moments, *(np.zeros(count, kind) for kind in kinds))
    for shape, rows in texts.by_shape():
        if is_missing_word(shape.decode(errors="replace")) or shape.strip().lower() == b"nat":
            times.missing[rows] = True
        elif len(shape) <= LONGEST_SHAPE:
            read = _read_shape(
                shape.lower().decode("latin-1"), texts.letters, texts.starts[rows], time_format
            )
            for name, values in read.items():
                getattr(times, name)[rows] = values
    return times._replace(first=times.first.view("datetime64[us]"), last=times.last.view("datetime64[us]"))


def _read_shape(shape: str, letters: np.ndarray, starts: np.ndarray, time_format: str | None) -> _Read:
    """Give nothing if the shape is not that of a time."""

    def fields_of(start: int, stop: int) -> Fields | None:
        matches = (form.fullmatch(shape, start, stop) for form in forms_of(time_format))
        return next((Fields(match, letters, starts) for match in matches if match), None)

    span = RANGE.fullmatch(shape)
    fields = fields_of(*span.span(1)) if span and span[1] + span[2] != "000000" else None
    if span and fields:
        read = _moments(fields, time_format)
        if span[2].startswith("0000"):
            fields = fields_of(*span.span(2))
        else:
            ends = [name for name in ("day", "month") if name in fields.spans][: len(span[2]) // 2]
            fields.spans.update(
                {n: (span.end(2) - 2 - 3 * i, span.end(2) - 3 * i) for i, n in enumerate(ends)}
            )
        if not fields:
            return {}
        last = _moments(fields, time_format)["last"]
        return {**read, "first": np.where(last >= read["first"], read["first"], _NO_TIME), "last": last}
    fields = fields_of(0, len(shape))
    if fields and _DATE_WEST_OF_UTC.fullmatch(shape) and "%H" not in (time_format or ""):
        _drop_clock_if_zone(fields)
    return _moments(fields, time_format) if fields else {}


def _drop_clock_if_zone(fields: Fields) -> None:
    """In 2020-01-05-05:00, the end may be a clock. It is a zone if all rows have one that exists."""
    if ((fields.number("hour") <= 12) & (fields.number("minute") % 30 == 0)).all():
        for name in ("hour", "minute"):
            del fields.words[name], fields.spans[name]


def _moments(fields: Fields, time_format: str | None) -> _Read:
    words, number = fields.words, fields.number
    if "epoch" in words:
        return _counted(fields, str(time_format))

    year = _full_year(fields, time_format) if "short_year" in words else number("year")
    days, fits, read = _days(fields, year, time_format)
    clock, is_clock = clock_of(fields)
    fits = fits & is_clock & (year > 0)
    first = last = np.where(fits, days * DAY + clock, _NO_TIME)
    if "week" in words and "weekday" not in words:
        last = np.where(fits, first + 7 * DAY - 1, _NO_TIME)
    elif not {"day", "one", "day_of_year", "weekday"} & set(words):
        months = np.minimum(_month(fields), 12) if {"month", "name"} & set(words) else 12
        last = np.where(fits, _month_starts()[year * 12 + months] * DAY - 1, _NO_TIME)
    if "order" in read:
        read["order"] *= fits
    offset = (number("zone_hours") * 60 + number("zone_minutes")) * (-1 if words.get("sign") == "-" else 1)
    return {
        **read,
        "first": first,
        "last": last,
        "offset": offset,
        "has_zone": "zone" in words,
        "has_clock": "hour" in words,
        "has_short_year": "short_year" in words,
    }


def _counted(fields: Fields, time_format: str) -> _Read:
    """Read seconds or milliseconds since 1970 in UTC, or Excel's days, which have no zone."""
    is_excel = time_format == EXCEL
    unit = DAY if is_excel else EPOCHS[time_format]
    whole = np.minimum(fields.number("epoch"), 2**62 // unit)  # far beyond any year, and cannot overflow
    fraction = fields.number("fraction", digits=6) * unit // 10**6
    first = (whole * unit + fraction) * (-1 if "sign" in fields.words else 1)
    if is_excel:  # to the nearest second, or 0.083333 would be just before two o'clock
        first = (first + 500_000) // 10**6 * 10**6 - _EXCEL_DAY_OF_1970 * DAY
    month_starts = _month_starts()
    first = np.where((first >= month_starts[12] * DAY) & (first < month_starts[-1] * DAY), first, _NO_TIME)
    return {"first": first, "last": first, "has_zone": not is_excel, "has_clock": True}


def _full_year(fields: Fields, time_format: str | None) -> np.ndarray:
    """Take the latest century that puts the date no more than a year into the future."""
    today = datetime.date.today()
    next_year = today.year + 1
    year = next_year - (next_year - fields.number("short_year")) % 100
    latest_day, _ = _day_number(np.array(next_year), np.array(today.month), np.array(today.day))
    days, _, _ = _days(fields, year, time_format)
    return np.where(days > latest_day, year - 100, year)


def _days(fields: Fields, year: np.ndarray, time_format: str | None) -> tuple[np.ndarray, np.ndarray, _Read]:
    """Give the days since 1970, whether the calendar has them, and what is known of their other reading."""
    words, number = fields.words, fields.number
    if "one" in words:
        one, other = number("one"), number("other")
        day_first, fits_day_first = _day_number(year, other, one)
        month_first, fits_month_first = _day_number(year, one, other)
        if time_format == "dmy":
            return day_first, fits_day_first, {}
        if time_format == "mdy":
            return month_first, fits_month_first, {}
        days = np.where(fits_day_first, day_first, month_first)
        order = (fits_day_first * DAY_FIRST + fits_month_first * MONTH_FIRST) * (one != other)
        swap = (month_first - days) * fits_month_first
        return days, fits_day_first | fits_month_first, {"order": order, "swap": swap}
    if "week" not in words and "day_of_year" not in words:
        return (*_day_number(year, _month(fields), number("day", 1)), {})

    new_year, next_new_year = _month_starts()[year * 12], _month_starts()[year * 12 + 12]
    if "day_of_year" in words:
        days = new_year + number("day_of_year") - 1
        return days, (days >= new_year) & (days < next_new_year), {}
    # In ISO 8601, a week belongs to the year of its Thursday. 1 January 1970 was one.
    thursday = new_year + -new_year % 7 + 7 * (number("week") - 1)
    weekday = number("weekday", 1)
    fits = (thursday >= new_year) & (thursday < next_new_year) & (weekday >= 1) & (weekday <= 7)
    return thursday + weekday - 4, fits, {}


def _month(fields: Fields) -> np.ndarray:
    name = fields.words.get("name", "")
    named = next(number for number, month in enumerate(MONTH_NAMES, 1) if month.startswith(name))
    return fields.number("month", named)


def _day_number(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the days since 1970, and whether the calendar has that day."""
    place = year * 12 + np.clip(month, 1, 12) - 1
    days = _month_starts().take(place) + (day - 1)
    return days, (month >= 1) & (month <= 12) & (day >= 1) & (days < _month_starts()[1:].take(place))


@functools.cache
def _month_starts() -> np.ndarray:
    """Give the days since 1970 at which each month of the years 0 to 9999 starts, and the one after."""
    months = np.arange(10_000 * 12 + 1, dtype=np.int64) - 1970 * 12
    return months.view("datetime64[M]").astype("datetime64[D]").view(np.int64)
